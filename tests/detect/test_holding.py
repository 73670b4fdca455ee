"""An alarm of any kind ends only because latency recovered."""

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.outputs.status.history import History
from qadstream.state.moment import Moment
from tests.detect.service import ALL, Service, changes, paging
from tests.harness import ROOT

SLOW = {"median": 500, "sigma": 0.5}


def firing(**monitor):
    service = Service(**monitor)
    service.skip(40)
    assert service.run(8, **SLOW)[-1] == ALL
    return service


def assert_it_resolves(service):
    after = service.run(5) + service.run(25, every=5)
    assert (after[-1], paging(after)) == ((), [True, False])


@pytest.mark.parametrize("usual", [None, lambda random: random.poisson(0.3, 50), lambda _: [5] * 50])
def test_when_every_request_takes_exactly_the_time_out(usual):
    service = Service()
    service.skip(40, usual)
    assert changes(service.run(60, lambda _: [30_000] * 50)[30:]) == [ALL]
    assert service.run(15, usual)[-1] == ()


@pytest.mark.parametrize("how", [Service.reload, Service.restart])
@pytest.mark.parametrize(
    "keys",
    [
        {"window": "15m"},
        {"window": {"size": 4000}},
        {"anomalies": {"baseline": "6h"}},
        {"anomalies": {"warm_up": "6h"}},
        {"scaled_qad": []},
        {"scaled_qad": [0.95, 0.9]},
        {"scaled_qad": [0.8, 0.95]},
    ],
    ids=str,
)
def test_through_a_change_of_config(how, keys):
    service = firing(scaled_qad=[0.9, 0.95])
    how(service, **keys)
    assert service.exported() == dict.fromkeys(ALL, 1)
    assert changes(service.run(20, **SLOW)) == [ALL]
    assert service.scrape().get("baseline_ready") == 1
    assert_it_resolves(service)


@pytest.mark.parametrize("how", [Service.reload, Service.restart])
def test_when_the_only_estimator_that_saw_it_is_removed(how):
    def slow_tail(random):
        return 100 * random.lognormal(0, 0.2, 50) + 3000 * (random.random(50) < 0.08)

    service = Service(scaled_qad=0.95, anomalies={"dispersion_up": 2})
    service.skip(40)
    assert service.run(10, slow_tail)[-1] == ALL[:2]
    how(service, scaled_qad=[])
    service.restart()
    assert changes(service.run(20, slow_tail)) == [ALL[:2]]
    assert_it_resolves(service)


def test_a_new_estimator_has_no_ratio_until_it_has_a_baseline():
    service = Service()
    service.skip(40)
    service.reload(scaled_qad=0.95)
    assert len(service.scrape().all("dispersion_change_ratio")) == 3
    assert changes(service.run(10)) == [()]
    assert 0.6 < service.scrape().get("dispersion_change_ratio", estimator="qad_0.95") < 1.1


def test_a_window_by_size_through_a_drop_in_traffic_and_a_long_restart():
    service = firing(window={"size": 600})
    assert changes(service.run(60, count=1, **SLOW)) == [ALL]
    service.restart(minutes=10)
    assert service.exported() == dict.fromkeys(ALL, 1)
    assert changes(service.run(10, **SLOW)) == [ALL]
    assert_it_resolves(service)


def test_through_a_lull_which_the_status_page_counts_as_the_same_incident():
    service = firing()
    service.restart()  # The history is new, so it needs the alarms' starts.
    history, engine = History(), service.bench.engine
    service.bench.followers.append(lambda snapshot: finish(history.follow(snapshot, engine)))
    for minutes, count in ((1, 50), (12, 0), (10, 50)):
        assert changes(service.run(minutes, count=count, **SLOW)) == [ALL]
        assert service.exported() == dict.fromkeys(ALL, 1)
    episodes = history.past("m0", 0, ()).episodes
    assert (episodes.alerts, len(episodes.latest)) == (1, len(ALL))


def with_a_tail(share, count, factor=30, median=100):
    def draw(random):
        return median * random.lognormal(0, 0.2, count) * np.where(random.random(count) < share, factor, 1)

    return draw


@pytest.mark.parametrize(("share", "count"), [(0.06, 4), (0.1, 1)])
def test_when_traffic_falls_until_the_newest_requests_can_all_be_quick_by_luck(share, count):
    service = Service()
    service.skip(40)
    assert paging(service.run(10, with_a_tail(share, 50))) == [False, True]
    for _ in range(3):
        assert paging(service.run(40, with_a_tail(share, count))) == [True]
        service.restart()
    assert paging(service.run(60, count=count)) == [True, False]


def test_when_a_subtle_tail_is_joined_by_a_mild_slowdown_of_all_requests():
    service = Service()
    service.skip(40, count=100)
    assert paging(service.run(20, with_a_tail(0.2, 100, 1.8))) == [False, True]
    assert paging(service.run(20, with_a_tail(0.2, 100, 1.8, median=130))) == [True]
    assert_it_resolves(service)


def test_but_it_ends_when_only_a_mild_slowdown_is_left():
    assert paging(firing().run(10, median=140)) == [True, False]


def test_until_the_series_expires_and_not_after_a_recovered_return():
    service = firing()
    assert changes(service.run(20, count=0)) == [ALL, None]
    assert changes(service.run(20)) == [()]


def test_a_trickle_does_not_hold_it_for_ever():
    service = firing()
    service.tick = 60
    seen = service.run(130, count=1)
    assert (seen[60], seen[-1]) == (ALL[1:], ())


@pytest.mark.parametrize("restart", [False, True])
def test_traffic_that_returns_after_eight_days_is_judged_by_its_past(restart):
    service = Service()
    service.skip(40)
    service.tick = 6 * 3600
    assert changes(service.run(8 * 24 * 60, count=0)) == [None]
    if restart:
        service.restart()
    service.tick = 10
    assert service.run(2, **SLOW)[-1] == ALL


def test_switching_a_kind_off_ends_it_alone():
    service = firing()
    service.reload(anomalies={"degraded": "off", "median_up": "off"})
    assert changes(service.run(5, **SLOW)) == [("dispersion_up",)]


def test_an_incident_in_format_1_goes_on_and_is_not_learned():
    """Never regenerate the file. Its series has gone from 100 ms to 500 ms."""
    service = Service(window="1m", scaled_qad=[0.9, 0.95])
    service.open((ROOT / "tests/data/state-v1-incident").read_bytes(), Moment(1200.0, 1200.0, "", 0.0))
    assert changes(service.run(150, median=500)) == [ALL[1:]]  # Past their usual two hours.
    assert service.scrape().all("usual_median_seconds") == []  # So the older alert goes on paging.
    assert service.run(10)[-1] == ()
    assert service.assessment.gauges["usual_median"] == pytest.approx(0.1, rel=0.05)
    assert service.run(2, median=500)[-1] == ALL
