"""The paper's results, reproduced."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import qadstream as qs
from qadstream.stats.constants import OQAD_P, SQAD_P
from qadstream.theory import asymptotic_qad, consistency_constant, gaussian_efficiency
from scripts.paper.reference import DISTRIBUTIONS

CLOSED_FORMS = {
    "normal": lambda p: stats.norm.ppf((p + 1) / 2),
    "uniform": lambda p: p / 2,
    "exponential": lambda p: math.asinh(p) if p <= 0.75 else -math.log(2 * (1 - p)),
    "Pareto(1, 1)": lambda p: math.sqrt(1 / p**2 + 4) - 1 / p if p <= 2 / 3 else (2 * p - 1) / (1 - p),
}


def test_a_search_finds_the_optimal_order():
    def slope(p):
        return gaussian_efficiency(p + 1e-6) - gaussian_efficiency(p - 1e-6)

    assert optimize.brentq(slope, 0.5, 0.99) == pytest.approx(0.8616789778, abs=1e-9)


@pytest.mark.parametrize(
    ("p", "constant", "efficiency"),
    [(0.5, 1.4826022, 0.3675), (SQAD_P, 1, 0.5406), (OQAD_P, 0.6747309, 0.6522)],
)
def test_the_summary_table(p, constant, efficiency):
    assert (round(consistency_constant(p), 7), round(gaussian_efficiency(p), 4)) == (constant, efficiency)


def test_the_ends_are_limits_and_beyond_them_is_refused():
    assert [consistency_constant(0), consistency_constant(1)] == [math.inf, 0]
    assert gaussian_efficiency(0) == gaussian_efficiency(1) == asymptotic_qad(stats.norm(), 0) == 0
    assert [asymptotic_qad(stats.uniform(), 1), asymptotic_qad(stats.expon(), 1)] == [0.5, math.inf]
    for function in (consistency_constant, gaussian_efficiency, lambda p: asymptotic_qad(stats.norm(), p)):
        with pytest.raises(ValueError, match="from 0 to 1"):
            function(95)
    with pytest.raises(ValueError, match="parameters"):
        asymptotic_qad(stats.norm(0, -1), 0.5)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_hold_on_both_sides_of_each_critical_order(name):
    for p in (0.01, 0.5, 0.666, 2 / 3, 0.667, 0.749, 0.75, 0.751, 0.9, 0.999):
        assert asymptotic_qad(DISTRIBUTIONS[name], p) == pytest.approx(CLOSED_FORMS[name](p), rel=1e-10)


@pytest.mark.parametrize(
    "distribution",
    [
        *DISTRIBUTIONS.values(),
        stats.lognorm(1, scale=1e-9),
        stats.cauchy(1e6, 3),
        stats.poisson(30, loc=0.1),
        stats.geom(0.2),
        stats.rv_discrete(values=([0.25, 1.5, 7], [0.2, 0.45, 0.35]))(),
    ],
)
def test_large_samples_agree(distribution):
    x = distribution.rvs(400_000, random_state=0)
    for p in (0.3, 0.6, 0.93):
        assert qs.qad(x, p) == pytest.approx(asymptotic_qad(distribution, p), rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("name", "shares"), [("normal", [0.5, 0.682, 0.955, 0.997]), ("Pareto(1, 1)", [0.5, 0.69, 0.776, 0.824])]
)
def test_the_coverage_table(name, shares):
    distribution = DISTRIBUTIONS[name]
    distances = np.array([1, 1.48, 2.97, 4.45]) * asymptotic_qad(distribution, 0.5)
    covered = distribution.cdf(distribution.median() + distances) - distribution.cdf(
        distribution.median() - distances
    )
    assert covered.round(3).tolist() == shares


def test_the_trimodal_qad_jumps_at_one_half_so_mad_has_three_peaks():
    trimodal = DISTRIBUTIONS["trimodal"]
    assert [asymptotic_qad(trimodal, 0.5 + step) for step in (-1e-9, 1e-9)] == pytest.approx([0.5, 3.5])
    mads = [qs.qad(x, 0.5) for x in trimodal.rvs((2000, 100), random_state=0)]
    low, gap, middle, other_gap, high = np.histogram(mads, [0, 0.8, 1.7, 2.3, 3.2, 5])[0]
    assert (gap, other_gap) == (0, 0)
    assert min(low, high) > 800
    assert middle > 100


def test_the_poisson_mad_is_zero_below_ln_two():
    assert [asymptotic_qad(stats.poisson(math.log(2) + step), 0.5) for step in (-1e-9, 1e-9)] == [0, 1]


def test_an_atom_at_a_median_of_zero_counts():
    assert (
        asymptotic_qad(stats.poisson(3, loc=-3), 0.1)
        == asymptotic_qad(stats.binom(10, 0.5, loc=-5), 0.2)
        == 0
    )


def least_share(spoilt):
    return next(count for count in range(1000) if spoilt(count)) / 1000


@pytest.mark.parametrize(
    ("estimator", "breakdown"),
    [
        (qs.median, 0.5),
        (qs.mad, 0.5),
        (qs.sqad, 0.3173),
        (qs.oqad, 0.1383),
        (lambda x: qs.scaled_qad(x, 0.95), 0.05),
    ],
)
def test_breakdown_points_by_experiment(estimator, breakdown):
    def spoilt(count):
        return estimator([*range(1000 - count), *(1e12 * np.arange(1, count + 1))]) > 1e6

    assert least_share(spoilt) == pytest.approx(breakdown, abs=0.002)


@pytest.mark.parametrize(("estimator", "breakdown"), [(qs.sthdme, 0.1587), (qs.othdme, 0.0692)])
def test_thdme_breaks_down_at_half_of_what_the_paper_says(estimator, breakdown):
    # Among 50 values, the outermost weight that is not trimmed is still far from vanishing.
    first = next(count for count in range(50) if estimator([*range(50 - count), *[1e300] * count]) > 1e6)
    assert first == math.ceil(50 * breakdown)


@pytest.mark.parametrize(
    ("estimator", "share"),
    [(qs.mad, 0.5), (qs.sqad, 0.6827), (qs.oqad, 0.8617), (lambda x: qs.scaled_qad(x, 0.95), 0.95)],
)
def test_degenerate_points_by_experiment(estimator, share):
    assert least_share(
        lambda count: estimator([*[0] * count, *range(1, 1001 - count)]) == 0
    ) == pytest.approx(share, abs=0.002)
