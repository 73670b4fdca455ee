"""`dispersion_up` and `median_up` on their own."""

import math

import pytest

from benchmarks.alerts.traffic import incident_case
from benchmarks.alerts.trial import pages
from tests.detect.service import Service, changes


def without_degraded(anomalies=None, **monitor):
    return Service(anomalies={"degraded": "off"} | (anomalies or {}), **monitor)


def test_nothing_fires_until_the_baseline_is_ready():
    service = without_degraded()
    assert changes(service.run(20) + service.run(9, sigma=1)) == [()]
    scrape = service.bench.scrape(service.now)
    assert (scrape.get("baseline_ready"), scrape.all("dispersion_change_ratio")) == (0, [])
    service.run(2)
    assert service.bench.scrape(service.now).get("baseline_ready") == 1


def test_an_incident_fires_once_holds_and_resolves_once():
    service = without_degraded()
    assert changes(service.run(40)) == [()]
    during = service.run(90, sigma=0.6)
    assert changes(during) == [(), ("dispersion_up",)]
    assert during.count(()) <= 24
    scrape = service.bench.scrape(service.now)
    assert [each.value for each in scrape.all("anomaly")] == [1, 0]
    assert 2 < scrape.get("dispersion_change_ratio", estimator="sqad") < 3.5
    assert changes(service.run(20)) == [("dispersion_up",), ()]


def test_a_lasting_change_becomes_the_new_normal_and_a_further_one_fires():
    service = without_degraded()
    service.skip(40)
    seen = service.run(150, median=300)
    assert (seen[6 * 120], seen[6 * 130 :]) == (("dispersion_up", "median_up"), [()] * 120)
    assert service.run(6, median=900)[-1] == ("dispersion_up", "median_up")


@pytest.mark.parametrize("seconds", [10, 30, 50])
def test_one_stall_never_fires(seconds):
    service = without_degraded()
    service.skip(40)
    assert changes(service.run(seconds / 60, median=30_000) + service.run(10)) == [()]


@pytest.mark.parametrize("constant", [0, 5])
def test_a_zero_baseline_gives_finite_ratios_and_still_sees_jitter(constant):
    service = without_degraded()
    assert changes(service.run(40, lambda _: [constant] * 50)) == [()]
    assert service.changes_of_spread() == [0, 0, 0]
    assert "dispersion_up" in service.run(6, lambda random: constant + random.integers(0, 9, 50))[-1]
    assert list(map(math.isfinite, service.changes_of_spread())) == [True] * 3


def test_one_tick_of_a_coarse_clock_is_no_anomaly():
    service = without_degraded()
    service.skip(40, lambda random: 1 + (random.random(50) < 0.1))
    assert changes(service.run(10, lambda random: 1 + (random.random(50) < 0.9))) == [()]


def test_slight_jitter_on_a_coarse_clock_is_one():
    service = without_degraded()
    service.skip(40, lambda random: 1 + random.poisson(0.6, 50))
    assert "dispersion_up" in service.run(7, lambda r: 1 + r.poisson(0.6, 50) + r.integers(0, 4, 50))[-1]


def test_a_change_below_the_floor_is_no_anomaly():
    service = without_degraded(floor="200ms")
    assert changes(service.run(40) + service.run(10, sigma=0.6)) == [()]


@pytest.mark.parametrize("window", ["1m", {"size": 300}])
def test_times_scale_with_the_window(window):
    service = without_degraded(window=window)
    service.run(8)
    assert service.run(1.5, sigma=0.8)[-1] == ("dispersion_up",)


def test_the_rules_can_be_tuned_or_switched_off():
    tuned = without_degraded(
        anomalies={"dispersion_up": "off", "median_up": 1.1, "for": "10s", "warm_up": "10m"}
    )
    tuned.run(11)
    assert tuned.run(5, median=130)[-1] == ("median_up",)
    assert [each.labels["kind"] for each in tuned.bench.scrape(tuned.now).all("anomaly")] == ["median_up"]
    off = Service(anomalies=False)
    off.run(1)
    assert off.assessment == (False, False, (), {})


def test_the_benchmarks_incidents_are_caught():
    cases = [incident_case(seed) for seed in range(4)]
    for case, found in zip(cases, pages(cases), strict=True):
        assert case.caught_after(found["dispersion_up"])[0] < 300
