"""Intervals for the estimates of one stretch of requests, which need not be independent.

Each is Woodruff's: an interval for the share of requests under the estimate, read back through the sorted
values. So it assumes no distribution. The share's error is how much it differs between consecutive blocks of
the stretch, and never less than independent requests would give.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from operator import mul
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.stats.constants import OQAD_P, SQAD_P, sigma_factor
from qadstream.stats.diagnostics import count_within, rival_medians, wilson_lower_bound
from qadstream.stats.functions import as_ordered
from qadstream.stats.ordered import Deviations, quantile, thdme

BLOCKS = 16
QUANTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99}
SPREADS = {"sqad": SQAD_P, "oqad": OQAD_P}

_INNER_TAIL = 0.96


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@cache
def standard_errors(risk: float) -> float:
    """Returns how many make an interval that misses with this chance: Wallace's formula for Student's t.

    >>> round(standard_errors(0.05), 2)
    2.13
    """
    degrees, normal = BLOCKS - 1, NormalDist().inv_cdf(risk / 2)
    return math.sqrt(degrees * math.expm1((normal * (8 * degrees + 3) / (8 * degrees + 1)) ** 2 / degrees))


class Stretch:
    """At least one value, none of them negative, in the order of their requests."""

    def __init__(self, values: Floats) -> None:
        self.ordered = x = as_ordered(np.sort(values))
        self._deviations = deviations = Deviations(x)
        self._values = {name: quantile(x, p) for name, p in QUANTILES.items()}
        self._values |= {name: deviations.qad(p) for name, p in SPREADS.items()}
        self._typical, n, median = thdme(x, SQAD_P), len(x), deviations.median

        starts, sizes = _blocks(n)

        def under(limit: float) -> Indices:
            """Counts the values of each block that are at most a limit."""
            return np.add.reduceat(values <= limit, starts, dtype=np.intp)

        counts = {name: under(self._values[name]) for name in QUANTILES}
        self._errors = {name: _error(counts[name], sizes, p * (1 - p)) for name, p in QUANTILES.items()}
        # One slow spell may reach well past p99, which only the values further in can show.
        inner = _error(under(quantile(x, _INNER_TAIL)), sizes, variance := _INNER_TAIL * (1 - _INNER_TAIL))
        self._errors["p99"] = max(self._errors["p99"], inner * math.sqrt(0.99 * 0.01 / variance))

        # A QAD moves with its centre too, by as much as the share within its reach changes with the median.
        step = min(math.ceil(2 * n * self._errors["median"]), (n - 1) // 2)
        ends = [Deviations(x, centre=x[rank]) for rank in ((n - 1) // 2 - step, n // 2 + step)]
        for name, p in SPREADS.items():
            reach = self._values[name]
            below, until = under(math.nextafter(median - reach, -math.inf)), under(median + reach)
            slope = (count_within(ends[1], reach) - count_within(ends[0], reach)) / (2 * step + 1)
            covariance = (1 - p) / 2 - int(below.sum()) / n
            variance = p * (1 - p) + slope**2 / 4 - 2 * slope * covariance
            self._errors[name] = _error(until - below - slope * counts["median"], sizes, variance)

    def estimates(self, risk: float) -> dict[str, Estimate]:
        """Each interval misses with about this chance. With too few values it reaches 0 or infinity."""
        found = {
            name: self._estimate(name, p, risk, [self.ordered.__getitem__]) for name, p in QUANTILES.items()
        }
        x, (_, low, high) = self.ordered, found["median"]
        rivals = rival_medians(x, max(low, x[0]), min(high, x[-1]), self._values["sqad"])
        readers = [each.at for each in (self._deviations, *rivals)]
        found |= {name: self._estimate(name, p, risk, readers) for name, p in SPREADS.items()}
        # In a long stretch STHDME is the median, so it shares that interval.
        return found | {"sthdme": Estimate(self._typical, min(low, self._typical), max(high, self._typical))}

    def _estimate(
        self, name: str, p: float, risk: float, readers: Sequence[Callable[[int], float]]
    ) -> Estimate:
        """Each reader gives the value at a rank, and the interval covers them all."""
        n = len(self.ordered)
        # A share near 1 errs further down than up, but its arcsine errs evenly.
        angle = math.asin(p**0.5)
        margin = self._errors[name] * standard_errors(risk) / 2 / (p * (1 - p)) ** 0.5
        first = round(n * math.sin(max(angle - margin, 0)) ** 2) - 1
        last = round(n * math.sin(min(angle + margin, math.pi / 2)) ** 2)
        low = min([read(first) for read in readers]) if first >= 0 else 0.0
        high = max([read(last) for read in readers]) if last < n else math.inf
        factor = sigma_factor(p, max(n, 2)) if name in SPREADS else 1
        return Estimate(factor * self._values[name], factor * low, factor * high)


def share_of(hits: Mask, risk: float) -> Estimate:
    """Returns Wilson's interval, for as many independent requests as the blocks show these to be worth."""
    n, share, errors = len(hits), int(np.count_nonzero(hits)) / len(hits), standard_errors(risk)
    worth = float(n)
    if variance := share * (1 - share):
        starts, sizes = _blocks(n)
        worth = variance / _error(np.add.reduceat(hits, starts, dtype=np.intp), sizes, variance) ** 2
    low, rest = (float(wilson_lower_bound(each * worth, worth, errors)) for each in (share, 1 - share))
    return Estimate(share, min(max(low, 0), share), max(1 - rest, share))


def _blocks(n: int) -> tuple[Indices, list[int]]:
    """Returns where each block starts, and its size."""
    count = min(BLOCKS, n)
    bounds = np.arange(count + 1) * n // count
    return bounds[:-1], (bounds[1:] - bounds[:-1]).tolist()


def _error(by_block: np.ndarray, sizes: list[int], variance: float) -> float:
    """Returns the standard error of a share, given each block's count and the variance of one request."""
    counts, n, blocks = by_block.tolist(), sum(sizes), len(sizes)  # Python is quicker for so few.
    share = sum(counts) / n
    excesses = [count - share * size for count, size in zip(counts, sizes, strict=True)]
    # Neighbouring blocks that err alike show spells longer than a block.
    squares = sum(map(mul, excesses, excesses)) + 2 * max(sum(map(mul, excesses, excesses[1:])), 0)
    return math.sqrt(max(squares * blocks / max(blocks - 1, 1) / n, variance) / n)
