"""The page, its keys and its metrics."""

import json
import warnings

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from qadstream.collector import RobustSummary
from qadstream.config.document import ConfigError
from qadstream.outputs.advice import advice
from tests.detect.service import ALL, Service, changes, paging
from tests.harness import config_of, invoke


def test_a_step_is_one_page_from_its_start_to_its_end():
    service = Service()
    assert changes(service.run(60, median=30)) == [()]
    assert service.scrape().all("slow_ratio") == service.scrape().all("slow_limit_seconds") == []
    during, scrape = service.run(25, median=530), service.scrape()
    assert ["degraded" in each for each in during] == [False] * 5 + [True] * 145
    assert scrape.get("usual_median_seconds") == pytest.approx(0.03, rel=0.02)
    assert (scrape.get("slow_ratio"), 0.06 < scrape.get("slow_limit_seconds") < 0.3) == (1, True)
    assert ["degraded" in each for each in service.run(30, median=30)] == [True] * 11 + [False] * 169
    assert service.scrape().all("slow_ratio") == []


def test_the_slow_share_and_limit_describe_the_newest_requests():
    service, sent = Service(), []

    def slow_replica(random):
        sent.append(100 * random.lognormal(0, 0.2, 50) * np.where(random.random(50) < 0.25, 8, 1))
        return sent[-1]

    service.skip(40)
    service.run(10, slow_replica)
    share, limit = (service.assessment.gauges[name] for name in ("slow_ratio", "slow_limit"))
    assert share == np.mean(np.array(sent[-12:]) > 1000 * limit)
    (sentence, *_) = advice(service.bench.config.monitors[0], service.bench.reading(service.now))
    newest = np.array(sent[-6:])
    level = np.quantile(newest[newest > 1000 * limit], 0.5, method="higher")
    assert sentence.startswith(f"{share:.0%} of requests are slow, now {level:.0f} ms where ")


@pytest.mark.parametrize(("keys", "minutes"), [({}, 7.5), ({"warm_up": "20m"}, 20), ({"warm_up": "1m"}, 1)])
def test_the_usual_median_appears_once_it_is_ready(keys, minutes):
    service = Service(anomalies=keys)
    service.run(minutes)
    assert (service.exported()["degraded"], service.scrape().all("usual_median_seconds")) == (0, [])
    service.run(1 / 6)
    assert service.scrape().get("usual_median_seconds") == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        ("on", ALL),
        ("off", ()),
        ({"degraded": "off"}, ALL[1:]),
        ({"median_up": "off"}, ALL[:2]),
        ({"dispersion_up": "off", "median_up": "off"}, ()),
        ({"dispersion_up": "off", "median_up": "off", "degraded": "on"}, ALL[:1]),
    ],
)
def test_which_kinds_are_on(keys, kinds):
    service = Service(anomalies=keys, window="1m")
    service.run(10)
    assert service.run(3, median=900)[-1] == kinds
    assert tuple(service.exported()) == kinds
    assert bool(service.scrape().all("baseline_ready")) == bool({*kinds} - {"degraded"})


@pytest.mark.parametrize("keys", [{"floor": "50ms"}, {"anomalies": {"ignore_below": "50ms"}}])
def test_a_rise_that_stays_small_is_no_anomaly_of_any_kind(keys):
    service = Service(**keys)
    assert changes(service.run(40, median=2) + service.run(10, median=20)) == [()]
    assert "degraded" in service.run(2, median=90)[-1]


def test_ignore_below_holds_when_the_spread_is_on_the_quick_side():
    service = Service(anomalies={"ignore_below": "1s"})
    assert changes(service.run(40, median=30) + service.run(10, median=600, sigma=0.05)) == [()]


def test_a_ramp_in_the_second_hour_pages():
    service = Service(tick=30)
    seen = service.run(60)
    for minute in range(90):
        seen += service.run(1, median=100 * 10 ** (minute / 90))
    assert paging(seen) == [False, True]


def test_a_request_of_exactly_ignore_below_is_not_slow():
    service = Service(unit="s", anomalies={"ignore_below": "30ms"})
    assert changes(service.run(40, median=0.001) + service.run(10, lambda _: [0.03] * 50)) == [()]


@pytest.mark.parametrize(
    ("keys", "words"), [({"ignore_below": 50}, "write 50ms"), ({"degraded": 2}, "neither on nor off")]
)
def test_a_bad_key_names_its_cure(keys, words):
    with pytest.raises(ConfigError, match=words):
        config_of({"anomalies": keys})


@pytest.mark.parametrize(("sustain", "ticks"), [("40m", 240), ("10m", 60), ("2m", 12), ("20s", 6)])
def test_for_is_how_long_a_change_must_last(sustain, ticks):
    service = Service(anomalies={"for": sustain}, tick=10 if ticks > 6 else 10 / 3)
    service.skip(40)
    assert ["degraded" in each for each in service.run(41, median=900)].index(True) + 1 == ticks


@pytest.mark.parametrize(("keys", "hours"), [({}, 24), ({"accept_after": "2h"}, 2)])
def test_a_lasting_change_becomes_usual_and_a_further_one_pages(keys, hours):
    service = Service(anomalies=keys, tick=150)
    service.skip(60)
    assert paging(service.run(hours * 60 - 5, median=900)) == [True]
    assert paging(service.run(90, median=900)) == [True, False]
    assert service.assessment.gauges["usual_median"] == pytest.approx(0.9, rel=0.05)
    assert paging(service.run(30, median=5000))[-1]


def test_a_series_under_min_samples_pages_too():
    service = Service(tick=60)
    service.run(180, count=1)
    assert service.exported() == {"degraded": 0}
    assert paging(service.run(10, median=3000, count=1)) == [False, True]
    assert (service.exported(), service.scrape().all("median_seconds")) == ({"degraded": 1}, [])


@pytest.mark.parametrize("seconds", [10, 30, 50])
def test_a_stall_never_pages(seconds):
    service = Service()
    service.skip(20, count=5000)
    assert paging(service.run(seconds / 60, median=30_000, count=5000) + service.run(10)) == [False]


@pytest.mark.parametrize(("usual", "tick"), [(0, 1), (1, 1), (1000, 1000)])
def test_one_tick_of_a_coarse_clock_is_no_page(usual, tick):
    service = Service()
    service.skip(40, lambda random: usual + tick * (random.random(50) < 0.01))
    assert paging(service.run(10, lambda random: usual + tick * (random.random(50) < 0.9))) == [False]
    assert paging(service.run(2, lambda _: [usual + 20 * tick] * 50)) == [False, True]


@pytest.mark.parametrize(
    ("usual", "raised"), [(-100, 300), (-100, 0), (0, 50), (1e-30, 1e-20), (1e20, 1e300), (1e-30, 1e30)]
)
def test_values_that_are_no_times_may_have_any_sign_and_size(usual, raised):
    service = Service(unit="none")
    with warnings.catch_warnings(action="error"):
        assert paging(service.run(40, median=usual) + service.run(10, median=raised)) == [False, True]
        assert paging(service.run(10, median=usual)) == [True, False]


def test_a_fall_by_hundreds_of_powers_of_ten_is_quiet():
    service = Service(unit="none")
    with warnings.catch_warnings(action="error"):
        assert paging(service.run(20, median=1e30) + service.run(10, median=1e-300)) == [False]


@pytest.mark.parametrize("window", ["10s", {"size": 500}])
def test_times_scale_with_the_window(window):
    service = Service(window=window, tick=0.2)
    service.run(1, count=10)
    assert paging(service.run(2.4 / 60, median=900, count=10)) == [False, True]


def test_replay_names_it(tmp_path):
    values = np.random.default_rng(0).lognormal(3, 0.2, 3600) * np.repeat([1, 9, 1], 1200)
    (file := tmp_path / "a.csv").write_text(
        "time,latency_ms\n" + "".join(f"{1_800_000_000 + at},{x:.2f}\n" for at, x in enumerate(values))
    )
    result = invoke("replay", file, "--output", "jsonl", "--report", tmp_path / "report.html")
    assert paging([json.loads(line)["anomalies"] for line in result.stdout.splitlines()]) == [
        False,
        True,
        False,
    ]
    assert "of requests are slow" in (tmp_path / "report.html").read_text()


def test_a_robust_summary_pages_though_it_is_scraped_only_once_a_minute():
    registry, now, seen = CollectorRegistry(), 0, []
    summary = RobustSummary("api", registry=registry, clock=lambda: now)
    for now, value in enumerate(
        np.random.default_rng(0).lognormal(-3, 0.2, 3600) * np.repeat([1, 9, 1], 1200)
    ):
        summary.observe(value)
        if now % 60 == 0:
            seen.append(
                registry.get_sample_value("qadstream_anomaly", {"monitor": "api", "kind": "degraded"})
            )
    assert seen[1:] == [0] * 20 + [1] * 21 + [0] * 18


@pytest.mark.parametrize("sigma", [0.05, 0.6])
@pytest.mark.parametrize(("factor", "pages"), [(1.55, [False]), (2.2, [False, True])])
def test_a_mild_slowdown_of_all_requests_is_no_page(sigma, factor, pages):
    service = Service()
    assert paging(service.run(40, sigma=sigma) + service.run(15, sigma=sigma, median=100 * factor)) == pages
