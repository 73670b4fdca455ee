"""Everything that says whether a series pages says the same."""

import json
from itertools import product

import pytest

from qadstream.engine.snapshot import Change
from tests.access_logs import traffic
from tests.detect.service import Service
from tests.harness import fetch
from tests.offline.learn.conftest import Host

CHOICES = [
    dict(zip(("degraded", "dispersion_up", "median_up"), each, strict=True))
    for each in product(("on", "off"), (1.25, "off"), (1.5, "off"))
    if each != ("off", "off", "off")
]


@pytest.mark.parametrize("anomalies", CHOICES, ids=str)
def test_learn_and_the_agent_agree_on_which_series_can_page(tmp_path, start, anomalies):
    host = Host(tmp_path)
    host.monitor["anomalies"] = anomalies
    expired = traffic(host.now - 9000, host.now - 6000, path="/search")
    host.log.write_text(expired + traffic(host.now - 6000, host.now - 3000))
    can_page = anomalies["degraded"] == "on" or anomalies["dispersion_up"] != "off"
    said = host.learn().stderr
    assert f"{2 * can_page} of 2 series can page" in said

    daemon = start(**host.keys)
    status = json.loads(fetch(f"{daemon.url}/api/status")[2])
    assert (status["total"], status["can_page"]) == (1, can_page)
    assert ("1 of 1 series can page now" in daemon.log) == can_page
    assert ["never pages" in text for text in (said, daemon.log, str(status))] == [not can_page] * 3


@pytest.mark.parametrize("anomalies", CHOICES, ids=str)
def test_one_alarm_at_most_pages_and_only_on_a_series_that_can(anomalies):
    service, events = Service(anomalies=anomalies, window="1m"), []
    service.bench.followers.append(lambda snapshot: events.extend(snapshot.events))
    service.run(8)
    service.run(3, median=500, sigma=0.5)
    on = [kind for kind, choice in anomalies.items() if choice != "off"]
    assert sorted(each.alarm.kind for each in events if each.change is Change.STARTED) == on
    expected = [kind for kind in on if kind != "median_up"][:1]
    assert [each.kind for each in service.assessment.alarms if each.pages] == expected
    assert service.assessment.can_page == bool(expected)


@pytest.mark.parametrize(("degraded", "hours"), [("on", 24), ("off", 2)])
def test_the_fallback_pages_for_a_day_if_degraded_is_only_not_ready(degraded, hours):
    service = Service(tick=60, anomalies={"degraded": "off"})
    service.run(40)
    service.run(8, sigma=0.8)
    service.reload(anomalies={"degraded": degraded})  # It cannot warm up while the other alarm fires.
    paged = 0
    while service.run(10, sigma=0.8) and any(each.pages for each in service.assessment.alarms):
        paged += 10
    assert paged == pytest.approx(60 * hours, abs=20)
