"""QAD as the sample grows without bound. From A. Akinshin, "Quantile absolute deviation", section 3."""

import math
from typing import Protocol

from scipy.special import erfinv

from qadstream.stats.ordered import check_order

__all__ = ["asymptotic_qad", "consistency_constant", "gaussian_efficiency"]


class _Distribution(Protocol):
    def cdf(self, x: float, /) -> float: ...
    def median(self) -> float: ...
    def support(self) -> tuple[float, float]: ...


def consistency_constant(p: float) -> float:
    """The factor that turns the QAD of order `p` into sigma, for normal data.

    >>> round(consistency_constant(0.5), 4)
    1.4826
    """
    return 1 / z if (z := _normal_qad(p)) else math.inf


def gaussian_efficiency(p: float) -> float:
    """The variance of the standard deviation over that of the scaled QAD, for normal data.

    >>> round(gaussian_efficiency(0.5), 4)
    0.3675
    """
    z = _normal_qad(p)
    return z * z * math.exp(-z * z) / (math.pi * p * (1 - p)) if 0 < p < 1 else 0.0


def asymptotic_qad(distribution: _Distribution, p: float) -> float:
    """The least distance from the median within which a frozen SciPy distribution has a share `p`.

    It may be continuous or discrete. Where the median is not unique, `distribution.median()` decides.

    >>> from scipy.stats import poisson, uniform
    >>> asymptotic_qad(uniform(), 0.5), asymptotic_qad(poisson(0.6), 0.5), asymptotic_qad(poisson(0.6), 0.6)
    (0.25, 0.0, 1.0)
    """
    check_order(p)
    median = float(distribution.median())
    if not math.isfinite(median):
        raise ValueError("the distribution has no median; check its parameters")
    if p == 1:
        return max(abs(float(end) - median) for end in distribution.support())

    atom = getattr(distribution, "pmf", lambda _: 0)  # An atom on the lower edge is inside too.

    def covers(distance: float) -> bool:
        low, high = median - distance, median + distance
        return bool(distribution.cdf(high) - distribution.cdf(low) + atom(low) >= p)

    if covers(0):
        return 0.0
    # Bisection finds the first such distance through jumps and flat stretches, where a root finder would not.
    low, high = 0.0, 1.0
    while high < math.inf and not covers(high):
        low, high = high, 2 * high
    while high - low > 1e-16 * (abs(median) + high) and low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if covers(middle) else (middle, high)
    if high == math.inf:
        return high
    # The last digits are rounding, which would hide that an atom is exactly a whole step away.
    return round(high, 14 - math.ceil(math.log10(abs(median) + high)))


def _normal_qad(p: float) -> float:
    check_order(p)
    return math.sqrt(2) * float(erfinv(p))
