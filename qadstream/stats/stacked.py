"""The searches of `ordered` and `diagnostics`, in many short sequences at once.

Each gives what its plain twin does, to the last bit. Arguments have a column for each sequence, and any
number of rows. A search costs about the same however many rows it has, so ask for all that is needed in one.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qadstream.grouped import runs
from qadstream.stats.diagnostics import COARSE_TICKS, FEWEST_RANKS
from qadstream.stats.ordered import Ordered
from qadstream.stats.weights import Weights

Array = np.ndarray

_FENCE = 2
_COMPARED_AT_ONCE = 100_000  # So few comparisons cost less than the steps of a search.


class Stack:
    """Sorted sequences, one above another, between infinities, so that a read past an end needs no check."""

    def __init__(self, values: Array, lengths: Array) -> None:
        """`values` has the sequences end to end, each in any order. None is empty."""
        longest = int(lengths.max())
        self._rows = np.full((len(lengths), longest + 2 * _FENCE), np.inf)
        self._rows[:, :_FENCE] = -np.inf
        self._rows[:, _FENCE:-_FENCE][np.arange(longest) < lengths[:, np.newaxis]] = values
        self._rows[:, _FENCE:-_FENCE].sort()
        self._take = self._rows.ravel().take
        self.n = lengths
        self._start = np.arange(_FENCE, self._rows.size, self._rows.shape[1])
        self._end = self._start + lengths
        self._steps = [1 << bit for bit in reversed(range(longest.bit_length()))]

    def sequence(self, index: int) -> Ordered:
        own: Ordered = self._rows[index, _FENCE : _FENCE + self.n.item(index)].data
        return own

    @cached_property
    def by_length(self) -> tuple[Array, list[tuple[int, int]]]:
        """The sequences' indices from the shortest, and the stretches of those that are equally long."""
        order = self.n.argsort()
        return order, runs(self.n[order])

    def at(self, ranks: Array | int) -> Array:
        return np.asarray(self._take(self._start + ranks))

    def quantile(self, p: Array | float) -> Array:
        ranks, fractions = self.split(p)
        return between(self.at(ranks), self.at(ranks + 1), fractions)

    def split(self, p: Array | float) -> tuple[Array, Array]:
        """A quantile's rank, and how far it lies towards the next."""
        positions = (self.n - 1) * p
        ranks = positions.astype(np.intp)
        return ranks, positions - ranks

    def central_mean(self, weights: list[Weights]) -> Array:
        """Given the weights for each stretch of `by_length`."""
        order, stretches = self.by_length
        rows, lengths, means = self._rows.take(order, axis=0), self.n[order].tolist(), np.empty(len(order))
        margins = np.empty(len(order), np.intp)
        for (start, end), own in zip(stretches, weights, strict=True):
            margins[start:end] = margin = (lengths[start] - len(own)) // 2
            np.vecdot(own, rows[start:end, _FENCE + margin : _FENCE + margin + len(own)], means[start:end])
        means[order], margins[order] = means.copy(), margins.copy()
        return np.asarray(means.clip(self.at(margins), self.at(self.n - 1 - margins)))

    def deviations(self, centre: Array, ranks: Array) -> tuple[Array, Array]:
        """The deviation at each rank, and the one that follows it."""
        take, length = self._take, ranks + 1
        start = self._search(self._end - length, lambda at: centre - take(at) > take(at + length) - centre)
        return (
            np.maximum(centre - take(start), take(start + ranks) - centre),
            np.minimum(centre - take(start - 1), take(start + length) - centre),
        )

    def count_within(self, centre: Array, distance: Array) -> Array:
        first, end = self._stretch(centre - distance, centre + distance)
        return np.asarray(end - first)

    def bound(self, centre: Array, ranks: Array, deviation: Array, resolution: Array) -> Array:
        """Given the deviations at the ranks."""
        coarse, half = (deviation > 0) & (deviation < COARSE_TICKS * resolution), resolution / 2
        if not coarse.any():
            return deviation
        below, until = self.count_within(centre, np.array([deviation - half, deviation + half]))
        spread = deviation - half + resolution * (ranks + 0.5 - below) / np.maximum(until - below, 1)
        return np.where(coarse, np.maximum(spread, 0.0), deviation)

    def spans_a_gap(self, median: Array, p: Array, ranks: Array, bounds: Array, resolution: Array) -> Array:
        (first, last), (low, high) = ranks, bounds
        base = np.maximum(low, resolution)
        apart = (base > 0) & (2 * base <= high) & (high - low > 3 * resolution)
        apart &= (last - first >= FEWEST_RANKS) & (self.n - last >= 0.4 * (1 - p) * self.n)
        if not apart.any():
            return np.asarray(apart)
        quarter = np.sqrt(np.sqrt(high / base))
        inner, outer = self.count_within(median, np.array([base * quarter, high / quarter]))
        return np.asarray(apart & (outer - inner <= (last - first) / 10))

    def ties_and_resolution(self, median: Array) -> tuple[Array, Array]:
        take, (first, end) = self._take, self._stretch(median, median)
        below, above = take(first - 1), take(end)
        outer_first, outer_end = self._stretch(below, above)
        middle = np.where(first < end, median, below)
        nearby = np.array([take(outer_first - 1), below, middle, above, take(outer_end)])
        steps = np.abs(np.concatenate((nearby, nearby[1:] - nearby[:-1])))
        least = steps.min(axis=0, where=steps > 0, initial=np.inf)
        return (end - first) / self.n, np.where(least < np.inf, least, 0.0)

    def _stretch(self, lowest: Array, highest: Array) -> Array:
        """The first position, and the one past the last, of the values from `lowest` to `highest`."""
        limits = np.array([lowest, np.nextafter(highest, np.inf)])
        if limits.size * self._rows.shape[1] < _COMPARED_AT_ONCE:
            below = np.count_nonzero(self._rows[:, _FENCE:] < limits[..., np.newaxis], axis=-1)
            return np.asarray(self._start + below)
        return self._search(self._end, lambda at: self._take(at) < limits)

    def _search(self, last: Array, is_before: Callable[[Array], Array]) -> Array:
        """The first position, up to `last`, that is not before what is sought."""
        found = self._start - 1
        for step in self._steps:
            probe = np.minimum(found + step, last)
            found = np.where(is_before(probe), probe, found)
        return np.asarray(np.minimum(found + 1, last))


def between(low: Array, high: Array, fraction: Array) -> Array:
    return np.asarray(low + np.where(fraction > 0, high - low, 0) * fraction)
