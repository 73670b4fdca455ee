"""How far an estimate can be trusted. Each answer takes a few binary searches."""

import math
from bisect import bisect_left, bisect_right
from operator import sub

import numpy as np

from qadstream.columns import Floats
from qadstream.stats.ordered import Deviations, Ordered

COARSE_STEPS = 20  # A deviation of fewer clock steps than this shows the clock's rounding.
FEWEST_RANKS = 25  # Among fewer values, smooth data leaves gaps by chance.


def rank_interval(n: int, p: float) -> tuple[int, int]:
    """Returns zero-based ranks between which the true quantile lies, whatever the distribution.

    They are three standard errors either way. For large n the interval keeps a width of a few percent, since
    real traffic's mixture wanders by more than chance.

    >>> rank_interval(100, 0.5), rank_interval(1_000_000, 0.5)
    ((34, 65), (474999, 525000))
    """
    margin = max(3 * math.sqrt(n * p * (1 - p)), n * min(0.025, (1 - p) / 4))
    position = (n - 1) * p
    return max(math.floor(position - margin), 0), min(math.ceil(position + margin), n - 1)


def ties_and_resolution(x: Ordered, median: float) -> tuple[float, float]:
    """Returns the share of values equal to the median, and the step of the clock as seen around it."""
    n = len(x)
    first = end = n // 2  # A median between two values has no ties, and takes no search.
    nearby = []
    if median in (x[first], x[first - 1]):
        first, end, nearby = _first_equal(x, median, first), _past_equal(x, median, first), [median]
    if first:
        further = _first_equal(x, below := x[first - 1], first - 1)
        nearby[:0] = (x[further - 1], below) if further else (below,)
    if end < n:
        further = _past_equal(x, above := x[end], end + 1)
        nearby += (above, x[further]) if further < n else (above,)
    # A clock's step cannot exceed its smallest reading above zero.
    steps = [*map(abs, nearby), *map(sub, nearby[1:], nearby)]
    return (end - first) / n, min(filter(None, steps), default=0.0)


def _first_equal(x: Ordered, value: float, at: int) -> int:
    return bisect_left(x, value, 0, at) if at and x[at - 1] == value else at


def _past_equal(x: Ordered, value: float, at: int) -> int:
    return bisect_right(x, value, at) if at < len(x) and x[at] == value else at


def rival_medians(x: Ordered, low: float, high: float, mad: float) -> list[Deviations]:
    """Returns the deviations from each end of the median's interval, if that is wide, as between modes."""
    return [Deviations(x, centre=low), Deviations(x, centre=high)] if high - low > mad / 2 else []


def count_within(deviations: Deviations, distance: float) -> int:
    x, median = deviations.x, deviations.median
    return bisect_right(x, median + distance) - bisect_left(x, median - distance)


def bound(deviations: Deviations, rank: int, resolution: float) -> float:
    """Returns the deviation at a rank, as if ties were spread evenly over each step of the clock.

    Otherwise a shift of a few percent of the samples would move it by a whole step of a coarse clock.
    """
    deviation = deviations.at(rank)
    if not 0 < deviation < COARSE_STEPS * resolution:
        return deviation
    half = resolution / 2
    below, until = count_within(deviations, deviation - half), count_within(deviations, deviation + half)
    return max(deviation - half + resolution * (rank + 0.5 - below) / max(until - below, 1), 0.0)


def spans_a_gap(deviations: Deviations, p: float, low: float, high: float, resolution: float) -> bool:
    """Whether the deviations at the ends of a QAD's interval belong to different modes.

    They do if they are far apart, by more than a coarse clock explains, with almost nothing in between.
    """
    base = low if low > resolution else resolution
    if not 0 < 2 * base <= high or high - low <= 3 * resolution:
        return False
    first, last = rank_interval(deviations.n, p)
    # An interval that reaches far into the tail would take a few time-outs for a mode.
    if last - first < FEWEST_RANKS or deviations.n - last < 0.4 * (1 - p) * deviations.n:
        return False
    quarter = math.sqrt(math.sqrt(high / base))
    between = count_within(deviations, high / quarter) - count_within(deviations, base * quarter)
    return between <= (last - first) / 10


def wilson_lower_bound(hits: np.ndarray | float, trials: np.ndarray | float, errors: float = 2) -> Floats:
    """Returns the lower end of Wilson's interval for a share, at so many standard errors."""
    reach = errors * (hits * (1 - hits / trials) + errors**2 / 4) ** 0.5
    least: Floats = (hits + errors**2 / 2 - reach) / (trials + errors**2)
    return least
