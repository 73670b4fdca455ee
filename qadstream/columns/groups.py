"""Samples of many series in one array, each series' together, so that one operation serves them all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices


def spans(starts: Indices, lengths: Indices) -> Indices:
    """The indices of several stretches, end to end.

    >>> spans(np.array([7, 2]), np.array([3, 2])).tolist()
    [7, 8, 9, 2, 3]
    """
    indices: Indices = (starts + lengths - lengths.cumsum()).repeat(lengths)
    indices += np.arange(len(indices))
    return indices


def runs(numbers: np.ndarray) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal numbers.

    >>> runs(np.array([5, 5, 8]))
    [(0, 2), (2, 3)]
    """
    changes = [at + 1 for at in (numbers[1:] != numbers[:-1]).nonzero()[0].tolist()]
    return list(zip([0, *changes], [*changes, len(numbers)], strict=True)) if len(numbers) else []


class GroupedSamples(NamedTuple):
    """At least one sample for each of some series, in time order."""

    rows: Indices
    """Each series' row in its monitor's tables."""
    lengths: Indices
    values: Floats
    times: Floats

    @classmethod
    def of(cls, series: Sequence[tuple[int, Floats, Floats]]) -> "GroupedSamples":
        """Of at least one series, each with its row, values and times."""
        rows, values, times = zip(*series, strict=True)
        return cls(
            np.array(rows), np.array([*map(len, values)]), np.concatenate(values), np.concatenate(times)
        )

    @property
    def starts(self) -> Indices:
        starts: Indices = self.lengths.cumsum() - self.lengths
        return starts

    def each(self, which: Indices) -> Iterator[tuple[int, Floats, Floats]]:
        """The row, values and times of some of the series."""
        columns = self.rows[which], self.starts[which], self.lengths[which]
        for row, start, length in zip(*map(np.ndarray.tolist, columns), strict=True):
            yield row, self.values[start : start + length], self.times[start : start + length]

    def of_series(self, which: Indices) -> "GroupedSamples":
        own = spans(self.starts[which], lengths := self.lengths[which])
        return GroupedSamples(self.rows[which], lengths, self.values.take(own), self.times.take(own))

    def between(self, first: int, end: int) -> "GroupedSamples":
        """A stretch of the series, with no copy."""
        if end - first == len(self.rows):
            return self
        own = slice(self.lengths[:first].sum(), self.lengths[:end].sum())
        return GroupedSamples(
            self.rows[first:end], self.lengths[first:end], self.values[own], self.times[own]
        )

    def where(self, kept: np.ndarray) -> "GroupedSamples":
        """The marked samples, less any series that has none."""
        lengths = np.add.reduceat(kept, self.starts, dtype=np.intp)
        return GroupedSamples(
            self.rows[lengths > 0], lengths[lengths > 0], self.values[kept], self.times[kept]
        )
