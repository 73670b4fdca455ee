"""The comparison of two stretches of requests, through the public function."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qadstream
from benchmarks.compare import coverage, recorded
from qadstream import compare
from qadstream.stats.comparison import LATENCY
from qadstream.stats.intervals import BLOCKS, standard_errors
from tests.harness import real_file

OPPOSITE = {"worse": "better", "better": "worse", "same": "same", "unsure": "unsure"}
SIDES = st.lists(st.sampled_from([0, 1, 2, 1e-300, 1e300, math.nan]) | st.floats(0, 1e6), max_size=60)


def calm(seed, count=3000, sigma=0.4):
    return np.random.default_rng(seed).lognormal(4, sigma, count)


def test_the_figures_are_the_estimators_own():
    before, after = calm(0, 90), calm(1, 700)
    found = compare(before, after)
    for name in ("median", "sthdme", "sqad", "oqad"):
        estimate = getattr(qadstream, name)
        assert getattr(found, name)[:3] == (
            estimate(before),
            estimate(after),
            estimate(after) / estimate(before),
        )
    assert found.p99.after == pytest.approx(np.quantile(after, 0.99))


@pytest.mark.parametrize(
    ("change", "verdict", "by"),
    [
        (lambda x: x, "same", "median"),
        (lambda x: 1.03 * x, "same", "median"),
        (lambda x: 1.4 * x, "worse", "median"),
        (lambda x: x / 1.4, "better", "sthdme"),
        (recorded.twice_the_spread, "worse", "sqad"),
        (lambda x: np.where(np.arange(len(x)) % 30, x, 30_000), "worse", "p99"),
        (lambda x: np.where(np.arange(len(x)) % 50, x, np.nan), "worse", "failed"),
        (lambda x: np.where(np.arange(len(x)) < 2000, x, np.nan), "worse", "failed"),
        (lambda x: x * np.nan, "worse", "failed"),
        (lambda x: np.append(x, [1e6, np.nan]), "same", "sqad"),
    ],
)
def test_each_change_gets_its_verdict(change, verdict, by):
    found = compare(calm(0), change(calm(1)))
    assert (found.verdict, getattr(found, by).verdict, found.more_samples) == (verdict, verdict, None)


def test_a_quicker_median_does_not_excuse_a_wider_spread():
    assert compare(calm(0), 0.7 * calm(1, sigma=1)).verdict == "worse"


def test_one_slow_spell_is_not_sure():
    after = calm(1)
    after[1000:1200] *= 5
    assert stats.mannwhitneyu(after, calm(0), alternative="greater").pvalue < 0.01
    assert compare(calm(0), after).verdict == "unsure"


def test_a_tolerance_on_the_typical_latency_lifts_that_of_the_spread():
    before, after = calm(0), 1.4 * calm(1)
    assert compare(before, after, tolerance=0.5).verdict == "same"
    assert compare(before, after, tolerance=0.5, spread_tolerance=0.1).verdict == "worse"


def test_a_median_that_tips_over_a_step_of_the_clock_is_no_rise():
    before, after = (
        np.round(median * calm(seed, 20_000) / math.e**4) for seed, median in enumerate((2.45, 2.55))
    )
    found = compare(before, after)
    assert (found.median.ratio, found.verdict) == (1.5, "unsure")
    assert compare(before, 2 * before).verdict == "worse"


def test_constant_latencies_are_the_same():
    found = compare([5] * 500, [5] * 500)
    assert (found.verdict, found.sqad[:3]) == ("same", (0, 0, 1))


@pytest.mark.parametrize("slower", [1, 1.25])
def test_the_samples_that_unsure_asks_for_mostly_settle_it(slower):
    verdicts = []
    for seed in range(60):
        before, after = calm(seed, 100_000), slower * calm(100 + seed, 100_000)
        if more := compare(before[:100], after[:100]).more_samples:
            verdicts.append(compare(before[: 100 + more], after[: 100 + more]).verdict)
    assert len(verdicts) > 30
    assert verdicts.count("unsure") < len(verdicts) / 2


@settings(max_examples=200, derandomize=True, deadline=None)
@given(SIDES, SIDES)
def test_any_two_sides_give_ordered_intervals_which_a_swap_inverts(before, after):
    found, swapped = compare(before, after), compare(after, before)
    assert (found.verdict == "unsure") or found.more_samples is None
    for name in (*LATENCY, "failed"):
        own, other = getattr(found, name), getattr(swapped, name)
        assert 0 <= own.low <= own.high
        assert math.isnan(own.ratio) or own.low <= own.ratio <= own.high
        assert other.verdict == OPPOSITE[own.verdict]


@pytest.mark.parametrize("bad", [-1, math.inf])
def test_a_value_with_no_ratio_is_refused(bad):
    with pytest.raises(ValueError, match="finite and not negative"):
        compare([1, 2], [1, bad])


@pytest.mark.parametrize("risk", [0.3, 0.05, 1e-3, 1e-5])
def test_the_multiple_of_the_error_is_students(risk):
    assert standard_errors(risk) == pytest.approx(stats.t.isf(risk / 2, BLOCKS - 1), rel=0.02)


@pytest.mark.parametrize("shape", coverage.SHAPES)
def test_the_intervals_hold_the_truth(shape):
    assert min(coverage.coverage(shape, 1500, 100, in_spells=False)) >= 0.93
    assert min(coverage.coverage(shape, 1500, 100, in_spells=True)[:4]) >= 0.9


@pytest.mark.parametrize(
    ("change", "bounds"), list(zip(recorded.CHANGES, [(0, 0.05), (0.8, 1), (0.6, 1)], strict=True))
)
def test_real_calm_is_seldom_worse_unless_it_is_made_so(change, bounds):
    pairs, worse, _ = recorded.times_worse(real_file("boutique-faults.csv.gz"), change)
    assert bounds[0] <= worse / pairs <= bounds[1]
