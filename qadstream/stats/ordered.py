"""Every estimator, written once against an ascending sequence of finite numbers.

Nothing here sorts, and nothing reads more than a few values, apart from THDME's central ones.
"""

import math
from collections.abc import Sequence

from qadstream.stats.constants import sigma_factor
from qadstream.stats.weights import Weights, central_weights

Ordered = Sequence[float]


def quantile(x: Ordered, p: float) -> float:
    """The Hyndman-Fan Type 7 quantile."""
    check_order(p)
    n = len(x)
    if n == 0:
        return math.nan
    position = (n - 1) * p
    rank = int(position)
    if rank == position:
        return x[rank]
    return _between(x[rank], x[rank + 1], position - rank)


def median(x: Ordered) -> float:
    return quantile(x, 0.5)


def thdme(x: Ordered, width: float) -> float:
    """The trimmed Harrell-Davis median, from at most 8.5 sqrt(n) central values."""
    if not 0 < width <= 1:
        raise ValueError(f"width must be above 0 and at most 1, not {width!r}")
    n = len(x)
    if n == 0:
        return math.nan
    return central_mean(x, central_weights(n, width))


def central_mean(x: Ordered, weights: Weights) -> float:
    first = (len(x) - len(weights)) // 2
    central = x[first : first + len(weights)]
    mean, low, high = float(weights.dot(central)), central[0], central[-1]
    return low if mean < low else high if mean > high else mean  # Rounding must not move it off equal values.


class Deviations:
    """The absolute deviations from the median, in ascending order, without computing them all.

    The k values nearest the median are contiguous in `x`, so a binary search for the start of that run
    finds the k-th deviation. A caller that keeps `hints` between reads of a slowly changing `x` spares
    most searches: the run is where it was, or one place off.
    """

    __slots__ = ("_hints", "median", "n", "x")

    def __init__(
        self, x: Ordered, hints: dict[float, int] | None = None, centre: float | None = None
    ) -> None:
        self.x = x
        self.n = len(x)
        self.median = median(x) if centre is None else centre
        self._hints = hints

    def at(self, rank: int) -> float:
        """Returns the deviation with the zero-based `rank`."""
        start = self._run_start(rank + 1)
        below, above = self.median - self.x[start], self.x[start + rank] - self.median
        return below if below > above else above

    def qad(self, p: float) -> float:
        """Returns the Type 7 quantile of the deviations."""
        check_order(p)
        x, n, centre = self.x, self.n, self.median
        if n == 0:
            return math.nan
        position = (n - 1) * p
        rank = int(position)
        length, hints = rank + 1, self._hints
        start = min(hints[p], n - length) if hints and p in hints else self._run_start(length)
        for attempt in range(3):
            end = start + length
            first, last = centre - x[start], x[end - 1] - centre
            below = centre - x[start - 1] if start else math.inf
            above = x[end] - centre if end < n else math.inf
            if first <= above and last <= below:
                break
            step = 1 if first > above else -1
            start = self._run_start(length) if attempt else start + step
        if hints is not None:
            if len(hints) >= _MOST_HINTS:
                hints.clear()
            hints[p] = start
        deviation = first if first > last else last
        if rank == position:
            return deviation
        return _between(deviation, below if below < above else above, position - rank)

    def scaled_qad(self, p: float) -> float:
        """Returns the QAD as an estimate of sigma."""
        return sigma_factor(p, self.n) * self.qad(p)

    def _run_start(self, length: int) -> int:
        """Returns where the `length` values nearest the median start."""
        x, centre, low, high = self.x, self.median, 0, self.n - length
        while low < high:
            middle = (low + high) >> 1
            if centre - x[middle] > x[middle + length] - centre:
                low = middle + 1
            else:
                high = middle
        return low


_MOST_HINTS = 16


def _between(low: float, high: float, fraction: float) -> float:
    if low == high:
        return low
    gap = high - low
    if gap == math.inf:
        return low * (1 - fraction) + high * fraction
    return low + gap * fraction


def check_order(p: float) -> None:
    if not 0 <= p <= 1:
        raise ValueError(f"p must be from 0 to 1 (0.99 for the 99th percentile), not {p!r}")
