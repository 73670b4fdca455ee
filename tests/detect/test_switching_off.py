"""A kind that is turned off keeps its baselines, as an expired series does."""

import pytest

from qadstream.detect.detectors import BASELINES_KEPT_FOR
from qadstream.engine.transfer import export_series
from tests.detect.service import ALL, Service, changes

SLOW = {"median": 500, "sigma": 0.5}
WAYS_OFF = ["off", {"degraded": "off"}, {"degraded": "on", "dispersion_up": "off", "median_up": "off"}]


def warmed_up(**monitor):
    service = Service(suspects="pod", **monitor)
    service.skip(40)
    return service


def expire(service):
    assert service.run(20, count=0, every=30)[-1] is None
    service.run(1)


@pytest.mark.parametrize("off", WAYS_OFF, ids=str)
@pytest.mark.parametrize("how", [Service.reload, Service.restart])
@pytest.mark.parametrize("meanwhile", [lambda service: service.skip(30), Service.restart, expire])
def test_a_slowdown_pages_at_once_when_it_is_back_on(off, how, meanwhile):
    service = warmed_up()
    how(service, anomalies=off)
    meanwhile(service)
    how(service, anomalies="on")
    assert service.scrape().get("usual_median_seconds") == pytest.approx(0.1, rel=0.05)
    assert service.run(5, **SLOW)[-1] == ALL


@pytest.mark.parametrize("how", [Service.reload, Service.restart])
def test_alarms_end_and_nothing_is_exported_or_learned_meanwhile(how):
    service = warmed_up()
    assert service.run(8, **SLOW)[-1] == ALL
    how(service, anomalies="off")
    assert changes(service.run(120, **SLOW, every=6)) == [()]
    assert (service.exported(), service.assessment) == ({}, (False, False, (), {}))
    how(service, anomalies="on")
    assert service.run(3, **SLOW)[-1] == ALL
    assert service.assessment.gauges["usual_median"] == pytest.approx(0.1, rel=0.05)


def test_the_time_that_it_was_off_is_no_part_of_the_warm_up():
    service = Service()
    service.run(1)
    service.reload(anomalies="off")
    service.skip(60)
    service.reload(anomalies="on")
    service.run(5)
    assert (service.assessment.can_page, service.assessment.gauges["baseline_ready"]) == (False, 0)


@pytest.mark.parametrize(("share", "is_kept"), [(0.49, True), (0.51, False)])
def test_they_go_after_eight_days_even_through_a_restart(share, is_kept):
    service = warmed_up(expire_after="30d")
    service.reload(anomalies="off")
    for _ in range(2):
        service.bench.snapshot(service.now)
        service.now += share * BASELINES_KEPT_FOR
        service.bench.snapshot(service.now)
        service.restart()
    (series,) = export_series(service.bench.engine.monitors[0], service.now)
    assert any(series.baselines.values()) == is_kept
    service.reload(anomalies="on")
    service.run(1)
    assert service.assessment.can_page == is_kept
