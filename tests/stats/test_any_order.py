"""A calibrated QAD of any order, from the function to the scrape."""

import math

import numpy as np
import pytest

import qadstream as qs
from qadstream.calibration.runner import Runner
from qadstream.config.document import ConfigError
from qadstream.outputs.advice import recommend
from qadstream.outputs.rows import json_row
from qadstream.stats.constants import STANDARD_ORDERS, sigma_factor
from tests.harness import Bench, config_of, invoke

ORDERS = [0.51, 0.6, 0.75, 0.9, 0.95, 0.975, 0.99]


@pytest.mark.parametrize("n", [5, 6, 11, 50, 100, 101, 140, 1000])
def test_the_bias_is_within_its_promise(n):
    def totals(samples):
        return np.array([sigma_factor(p, n) * samples.qad(p).sum() for p in ORDERS])

    means = Runner(seed=99).mean(n, (500_000 if n < 100 else 5_000_000) // n, totals)
    assert means == pytest.approx(1, abs=0.01 if n < 100 else 0.002)


@pytest.mark.parametrize("n", [2, 30, 500])
def test_the_standard_orders_give_the_standard_estimators(n):
    x, window = np.random.default_rng(n).normal(size=n), qs.Window(size=n)
    window.extend(x)
    for name, p in STANDARD_ORDERS.items():
        assert qs.scaled_qad(x, p) == window.scaled_qad(p) == getattr(qs, name)(x)
    assert qs.scaled_qad(x, 0.99) == window.scaled_qad(0.99) > 0


def test_too_few_values_give_nan_and_other_orders_are_refused():
    assert math.isnan(qs.scaled_qad([1], 0.9))
    for p in (0.49, 0.995, math.nan):
        with pytest.raises(ValueError, match=r"0\.5 to 0\.99"):
            qs.scaled_qad([], p)
    with pytest.raises(ConfigError, match=r"scaled_qad.*0\.5 to 0\.99"):
        config_of({"scaled_qad": [0.999]})


def test_a_monitor_exports_its_own_order_and_width_with_their_warnings():
    bench, x = Bench({"scaled_qad": [0.8, 0.95], "thdme": 0.2}), [5] * 90 + list(range(10, 20))
    bench.feed(x)
    scrape = bench.scrape()
    assert scrape.get("scaled_qad_seconds", p="0.95") == pytest.approx(qs.scaled_qad(x, 0.95) / 1000)
    assert scrape.get("thdme_seconds", width="0.2") == pytest.approx(qs.thdme(x, 0.2) / 1000)
    assert [scrape.get("degenerate", estimator=name) for name in ("qad_0.8", "qad_0.95")] == [1, 0]
    assert scrape.get("unstable", estimator="qad_0.95") == 0
    row = json_row(0, bench.config.monitors[0], bench.reading())
    assert (row["scaled_qad"]["0.8"], row["thdme"]) == (0, {"0.2": 0.005})


def test_a_higher_order_catches_one_slow_replica_in_ten():
    def fires(keys):
        bench, draw, seen = Bench(keys), np.random.default_rng(3), []
        for now in range(10, 4500, 10):
            x = draw.lognormal(4, 0.4, 50)
            bench.feed(np.where((draw.random(50) < 0.1) & (now > 3600), 2.8 * x, x), now)
            seen += [now] if "dispersion_up" in bench.reading(now).anomalies else []
        return seen

    assert 3600 < fires({"scaled_qad": 0.95})[0] < 4000
    assert not fires({})


DRAW = np.random.default_rng(0)
NORMAL = DRAW.normal(100, 5, 2000)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (NORMAL, ["Use OQAD", "a light tail"]),
        (DRAW.pareto(1, 2000) + 1, ["Use SQAD", "beyond three MADs"]),
        (np.where(DRAW.random(2000) < 0.31, NORMAL * 9, NORMAL), ["Use MAD", "unsettles SQAD"]),
        (np.where(DRAW.random(2000) < 0.77, 0, NORMAL), ["Use OQAD", "tie at the median"]),
        ([0] * 900 + list(range(1, 101)), ["'scaled_qad: [0.95]'", "90.0%"]),
        ([7] * 100, ["'floor'", "100.0%"]),
        ([1, 2, 3] * 4, ["too few"]),
    ],
)
def test_the_recommendation_follows_ties_gaps_and_tail(x, words):
    bench = Bench()
    bench.feed(x)
    sentence = recommend(bench.reading().statistics, len(x))
    assert all(word in sentence for word in words), sentence


def test_stats_recommends():
    assert "Use OQAD" in invoke("stats", "-", stdin="ms\n" + "\n".join(map(str, NORMAL))).stdout
