"""`over_threshold`, through the engine on a stepped clock."""

import logging
import re

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from benchmarks.alerts.cases import Case, Requests
from benchmarks.alerts.cases import Service as Routes
from benchmarks.alerts.trial import incidents_by_service
from qadstream.collector import RobustSummary
from qadstream.config.document import ConfigError
from qadstream.outputs.notices import WarningLog
from tests.daemon.test_controls import accept, maintain
from tests.detect.service import Service, paging
from tests.harness import config_of

LIMITS = {"sqad": "50ms", "p99": "1s"}
EVERY = {
    "median": "200ms",
    "sthdme": "200ms",
    "othdme": "200ms",
    "mad": "50ms",
    "oqad": "50ms",
    "p99.9": "2s",
} | LIMITS


def limited(thresholds=LIMITS, **keys):
    return Service(thresholds=thresholds, **{"anomalies": "off"} | keys)


def over(seen):
    return paging(seen, "over_threshold")


def incidents(service):
    return service.bench.engine.incidents.listed()


def pages(series, seconds, **keys):
    """Takes each series' times and values, and returns each one's incidents."""
    services = [Routes.of(Case("", seconds, Requests(*each).stretch)) for each in series]
    return incidents_by_service(services, anomalies="off", **keys)


def test_it_pages_once_with_no_baseline_and_ends_after_the_recovery():
    service = limited()
    assert over(service.run(3, sigma=0.8)) == [False, True]
    sqad = service.scrape().get("sqad_seconds")
    assert service.scrape().get("threshold_seconds", estimator="sqad") == 0.05
    assert service.scrape().get("threshold_ratio", estimator="sqad") == pytest.approx(sqad / 0.05)
    assert (service.exported(), service.scrape().get("incident")) == ({"over_threshold": 1}, 1)
    assert over(service.run(30, sigma=0.8)) == [True]
    assert over(service.run(18)) == [True, False]
    (incident,) = incidents(service)
    assert (incident["kinds"], incident["ending"]) == (["over_threshold"], "recovered")
    assert re.fullmatch(r"m0: SQAD is [\d.]+ ms, over its limit of 50 ms\.", incident["first_summary"])
    assert "over its limit" in incident["summary"]


@pytest.mark.parametrize("estimator", EVERY)
def test_each_estimator_takes_a_limit_in_a_window_of_either_kind(estimator):
    for window in ("5m", {"size": 15_000}):
        service = limited({estimator.upper(): EVERY[estimator]}, window=window)
        assert over(service.run(6, count=500)) == [False]
        assert over(service.run(6, median=600, sigma=0.7, count=500)) == [False, True]


def test_a_summary_inside_a_service_takes_thresholds():
    registry, now = CollectorRegistry(), [0]
    summary = RobustSummary("api", registry=registry, clock=lambda: now[0], thresholds={"median": "50ms"})
    for now[0] in range(0, 200, 2):
        summary.observe(0.2)
        paged = registry.get_sample_value("qadstream_incident", {"monitor": "api"})
    assert paged == 1


def test_huge_values_leave_the_scrape_whole():
    service = limited(EVERY, unit="s")
    assert over(service.run(4, lambda random: random.uniform(0, 1.7e308, 50))) == [False, True]
    assert all(np.isfinite(each.value) for each in service.scrape().all("threshold_ratio"))


def test_one_outlier_one_stall_or_a_step_down_never_fire_it():
    random, series = np.random.default_rng(0), []
    for run in range(120):
        times = np.sort(random.uniform(0, 1500, random.poisson(1500 * 10 ** random.uniform(-1, 1.3))))
        values, start = random.lognormal(3.5, 0.2, len(times)), random.uniform(0, 900)
        start *= run > 20
        end = start + random.uniform(1, 70)
        is_stalled = (start < times) & (times < end)
        values[random.integers(len(values), size=1)] = 1e9
        if run % 3 == 0:
            values[is_stalled] = 30_000
        elif run % 3 == 1:  # All that waited end together.
            values[is_stalled] += 1000 * (end - times[is_stalled])
            times[is_stalled] = end
        else:
            values[times < start] += 130
        series.append((times, values))
    assert [at for at, own in enumerate(pages(series, 1500, thresholds=EVERY)) if own] == []


@pytest.mark.parametrize("window", ["5m", {"size": 1000}, {"duration": "5m", "size": 1000}])
def test_neither_does_a_stall_that_fills_a_window_or_a_lone_burst(window):
    times = np.arange(0, 900, 0.02)
    series = [(times, np.where(abs(times - 315) < 15, 3000.0, 50)), (times[5000:5030], np.full(30, 3000.0))]
    series[1] = tuple(np.append(each, last) for each, last in zip(series[1], (899, 50), strict=True))
    assert pages(series, 900, thresholds={"p99": "1s"}, window=window) == [[], []]


def test_a_window_by_size_that_each_batch_replaces_can_fire():
    assert over(limited(window={"size": 50}).run(2, median=3000)) == [False, True]


def test_a_handful_of_samples_never_fire_it():
    service = limited(EVERY, min_samples=1)
    for _ in range(5):
        assert over(service.run(1.5, median=9000, sigma=1, count=1) + service.run(5, count=0)) == [False]


def test_a_limit_that_is_surely_passed_pages_once_however_the_requests_come():
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, 3600, 18_000))
    calm, slow = random.lognormal(3.5, 0.2, len(times)), random.lognormal(8, 0.2, len(times))
    series = [
        (times, np.where(random.random(len(times)) < 0.03, slow, calm)),
        (times, np.where(times % 120 < 20, slow, calm)),
        (np.ceil(times / 60) * 60, slow),
        (times[::5], np.where(random.random(len(times)) < 0.05, slow, calm)[::5]),
        (times[::50], slow[::50]),
    ]
    found = pages(series, 3600, thresholds={"p99": "1s"})
    assert [[(each["paged"] < 700, each["end"]) for each in own] for own in found] == [[(True, None)]] * 5


def test_an_estimate_that_hovers_about_its_limit_does_not_flap():
    random, times = np.random.default_rng(0), np.arange(0, 6 * 3600, 0.5)
    series = [(times, random.normal(500, sigma, len(times))) for sigma in np.linspace(44, 60, 33)]
    counts = [len(own) for own in pages(series, 6 * 3600, thresholds={"sqad": "50ms"})]
    assert counts[:8] == [0] * 8
    assert counts[-12:] == [1] * 12
    assert max(counts) <= 2


def test_it_ends_when_the_estimate_stays_just_within_its_limit():
    service = limited({"median": "100ms"})
    service.run(5, median=150)
    assert over(service.run(8, median=92)) == [True]
    assert "back within its limit of 100 ms" in incidents(service)[0]["current_summary"]
    assert over(service.run(10, median=92)) == [True, False]


@pytest.mark.parametrize(("median", "expected"), [(100, [True, False]), (3000, [True])])
def test_a_trickle_ends_it_only_if_it_is_well(median, expected):
    service = limited({"p99": "1s"}, min_samples=50)
    service.run(5, median=3000)
    assert over(service.run(20, median=median, count=1)) == expected


def test_beside_degraded_it_is_in_the_same_page():
    service = limited(anomalies="on")
    service.skip(40)
    service.run(10, sigma=1)
    (incident,) = incidents(service)
    assert incident["kinds"] == ["degraded", "over_threshold"]
    assert "over its limit" in incident["summary"]
    assert re.search(
        r"requests are slow.*\. SQAD is [\d.]+ ms, over its limit of 50 ms", incident["current_summary"]
    )


def test_it_does_not_hide_that_the_other_pages_are_not_ready():
    services = limited(), limited(anomalies="on")
    for each in services:
        each.run(1)
    assert [each.assessment.can_page for each in services] == [True, False]


def test_it_holds_through_a_restart_and_ends_with_its_key():
    service = limited()
    service.run(5, sigma=0.8)
    service.restart(minutes=1)
    assert over(service.run(2, sigma=0.8)) == [True]
    service.reload(thresholds={})
    assert over(service.run(1, sigma=0.8)) == [False]
    assert ([each["ending"] for each in incidents(service)], service.exported()) == (
        ["no longer watched"],
        {},
    )


def test_accept_silences_it_until_the_series_has_recovered():
    service = limited()
    service.run(5, sigma=0.8)
    accept(service)
    service.restart()
    assert over(service.run(60, sigma=0.8) + service.run(10)) == [False]
    assert over(service.run(10, sigma=0.8)) == [False, True]


def test_what_happened_in_a_maintenance_does_not_fire_it_afterwards():
    service = limited()
    service.run(1)
    maintain(service, 10)
    assert over(service.run(10, median=5000) + service.run(10)) == [False]


@pytest.mark.parametrize("floor", ["0", "1ms"])
def test_ties_that_blind_a_threshold_are_logged_with_an_estimator_that_works(caplog, floor):
    service, log = limited(floor=floor), WarningLog()
    with caplog.at_level(logging.INFO):
        for tied in (30, 38, 38):
            service.run(
                5, lambda random, tied=tied: np.append(np.full(tied, 3.0), random.uniform(4, 900, 50 - tied))
            )
            log.log_changes(service.bench.snapshot(service.now))
    assert [each.partition(": ")[2] for each in caplog.messages if "threshold" in each] == [
        "MAD and SQAD are degenerate (zero) because 76.0% of the samples equal 3 ms, so no threshold on SQAD "
        "can fire; put one on OQAD, which still works"
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"thresholds": {"sqda": "50ms"}}, "thresholds.sqda: 'sqda' is no estimator; did you mean 'sqad'"),
        ({"thresholds": {"p999": "1s"}}, "write it like p95 or p99.9"),
        ({"thresholds": {"sqad": 50}}, "50 has no unit; write 50ms"),
        ({"thresholds": {"sqad": "50ms"}, "unit": "bytes"}, "50ms is a time but the unit is bytes"),
        ({"thresholds": {"sqad": "0ms"}}, "a limit of 0 would fire all the time"),
        ({"anomalies": {"regressed": "on"}}, "regressed needs the monitor's key 'release'"),
    ],
)
def test_a_bad_key_names_its_cure(keys, message):
    with pytest.raises(ConfigError) as raised:
        config_of(keys)
    assert message in "".join(raised.value.lines)
