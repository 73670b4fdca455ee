"""What `ordered` and `diagnostics` find in one sorted sequence, for many short ones at once.

Each gives what its plain twin does, to the last bit. Arguments have a column for each sequence, and any
number of rows.
"""

from functools import cached_property, partial

import numpy as np

from qadstream.columns import runs
from qadstream.stats.diagnostics import COARSE_STEPS, FEWEST_RANKS
from qadstream.stats.ordered import Ordered
from qadstream.stats.weights import Weights

Array = np.ndarray

_FENCE = 2
_ALL = slice(None)


class Stack:
    """Sorted sequences, one above another, between infinities, so that a read past an end needs no check."""

    def __init__(self, values: Array, lengths: Array) -> None:
        """`values` has the sequences end to end, each in any order. None is empty."""
        longest = int(lengths.max())
        self._rows = np.full((len(lengths), longest + 2 * _FENCE), np.inf)
        self._rows[:, :_FENCE] = -np.inf
        self._rows[:, _FENCE:-_FENCE][np.arange(longest) < lengths[:, np.newaxis]] = values
        self._rows[:, _FENCE:-_FENCE].sort()
        self._take = partial(self._rows.take, mode="clip")
        self.n = lengths
        self._start = np.arange(_FENCE, self._rows.size, self._rows.shape[1])

    def sequence(self, index: int) -> Ordered:
        return self._rows[index, _FENCE : _FENCE + self.n.item(index)].data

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
        """Returns a quantile's rank, and how far it lies towards the next."""
        positions = (self.n - 1) * p
        ranks = positions.astype(np.intp)
        return ranks, positions - ranks

    def central_mean(self, weights: list[Weights]) -> Array:
        """`weights` has the weights for each stretch of `by_length`."""
        order, stretches = self.by_length
        rows, lengths, means = self._rows.take(order, axis=0), self.n[order].tolist(), np.empty(len(order))
        margins = np.empty(len(order), np.intp)
        for (start, end), own in zip(stretches, weights, strict=True):
            margins[start:end] = margin = (lengths[start] - len(own)) // 2
            np.vecdot(own, rows[start:end, _FENCE + margin : _FENCE + margin + len(own)], means[start:end])
        means[order], margins[order] = means.copy(), margins.copy()
        return np.asarray(means.clip(self.at(margins), self.at(self.n - 1 - margins)))

    def deviations(self, centre: Array, ranks: Array) -> Array:
        """Returns the deviation from the centre at each rank. Sorting so few costs less than searching."""
        deviations = np.abs(self._rows - centre[:, np.newaxis])
        deviations.sort()
        return np.asarray(deviations.take(self._start - _FENCE + ranks))

    def count_within(self, centre: Array, distance: Array, which: Array | slice = _ALL) -> Array:
        """With `which`, the distances have a column for each of those sequences."""
        first, end = self._stretch(centre[which] - distance, centre[which] + distance, which)
        return np.asarray(end - first)

    def bound(self, centre: Array, ranks: Array, deviations: Array, resolution: Array) -> Array:
        """Takes the deviations at the ranks, and changes them in place."""
        coarse = ((deviations > 0) & (deviations < COARSE_STEPS * resolution)).nonzero()
        if len(which := coarse[-1]):
            deviation, step = deviations[coarse], resolution[which]
            lower, upper = deviation - step / 2, deviation + step / 2
            below, until = self.count_within(centre, np.array([lower, upper]), which)
            spread = lower + step * (ranks[coarse] + 0.5 - below) / np.maximum(until - below, 1)
            deviations[coarse] = np.maximum(spread, 0.0)
        return deviations

    def spans_a_gap(self, median: Array, p: Array, ranks: Array, bounds: Array, resolution: Array) -> Array:
        (first, last), (low, high) = ranks, bounds
        base = np.maximum(low, resolution)
        spans: Array = (base > 0) & (2 * base <= high) & (high - low > 3 * resolution)
        spans &= (last - first >= FEWEST_RANKS) & (self.n - last >= 0.4 * (1 - p) * self.n)
        if len((apart := spans.nonzero())[-1]):
            base, high = base[apart], high[apart]
            quarter = np.sqrt(np.sqrt(high / base))
            inner, outer = self.count_within(median, np.array([base * quarter, high / quarter]), apart[-1])
            spans[apart] = outer - inner <= (last - first)[apart] / 10
        return spans

    def ties_and_resolution(self, median: Array) -> tuple[Array, Array]:
        take, (first, end) = self._take, self._stretch(median, median)
        below, above = take(first - 1), take(end)
        outer_first, outer_end = self._stretch(below, above)
        middle = np.where(first < end, median, below)
        nearby = np.array([take(outer_first - 1), below, middle, above, take(outer_end)])
        steps = np.abs(np.concatenate((nearby, nearby[1:] - nearby[:-1])))
        least = steps.min(axis=0, where=steps > 0, initial=np.inf)
        return (end - first) / self.n, np.where(least < np.inf, least, 0.0)

    def _stretch(self, lowest: Array, highest: Array, which: Array | slice = _ALL) -> tuple[Array, Array]:
        """Returns the first position, and the one past the last, of the values in this range."""
        search, starts = self._keys.searchsorted, self._start[which]
        return search(_keyed(starts, lowest)), search(_keyed(starts, highest), "right")

    @cached_property
    def _keys(self) -> Array:
        return _keyed(self._start[:, np.newaxis], self._rows).ravel()


def _keyed(sequence: Array, values: Array) -> Array:
    """Complex numbers sort by their real part first, so one search finds places in every sequence."""
    keys = np.empty(values.shape, np.complex128)
    keys.real, keys.imag = sequence, values
    return keys


def between(low: Array, high: Array, fraction: Array) -> Array:
    return np.asarray(low + np.where(fraction > 0, high - low, 0) * fraction)
