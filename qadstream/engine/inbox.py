"""Samples on their way from intake to their windows."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.columns.groups import GroupedSamples
from qadstream.inputs.samples.suspect_labels import Texts


class Arrivals(NamedTuple):
    """Samples in columns, each with the id of its series."""

    ids: Indices
    values: Floats
    times: Floats
    clues: Texts | None = None
    """Only for a monitor with `suspects`."""

    def pick(self, which: np.ndarray) -> "Arrivals":
        clues = None if self.clues is None else self.clues[which]
        return Arrivals(self.ids[which], self.values[which], self.times[which], clues)

    def grouped(self) -> tuple[GroupedSamples, Indices]:
        """The samples by series, with ids in place of rows, and where each was among these. At least one."""
        offsets = self.ids - self.ids.min()
        # NumPy sorts 16-bit integers in linear time.
        offsets = offsets.astype(np.min_scalar_type(offsets.max()))
        order = offsets.argsort(kind="stable")
        offsets, times = offsets.take(order), self.times.take(order)
        is_first = np.ones(len(order) + 1, np.bool_)
        np.not_equal(offsets[1:], offsets[:-1], out=is_first[1:-1])
        (bounds,) = is_first.nonzero()
        (early,) = (~is_first[1:-1] & (times[1:] < times[:-1])).nonzero()
        for series in set(bounds.searchsorted(early, "right").tolist()):
            own = slice(bounds[series - 1], bounds[series])
            by_time = times[own].argsort(kind="stable")
            order[own], times[own] = order[own][by_time], times[own][by_time]
        ids = self.ids.take(order.take(bounds[:-1]))
        return GroupedSamples(ids, bounds[1:] - bounds[:-1], self.values.take(order), times), order

    def by_series(self) -> Iterator[tuple[int, Floats, Floats, Indices]]:
        """Each series' id, values and ascending times, and their rows in the clues, which stay put."""
        if len(self.ids):
            (ids, lengths, values, times), order = self.grouped()
            for series_id, (start, end) in zip(
                ids.tolist(), pairwise([0, *lengths.cumsum().tolist()]), strict=True
            ):
                yield series_id, values[start:end], times[start:end], order[start:end]


_NONE = Arrivals(np.empty(0, np.intp), np.empty(0), np.empty(0))


class Inbox:
    """Intake only appends here. So it never waits for an evaluation, and costs nothing for each series."""

    _MOST_CHUNKS = 512  # Each has an overhead, which would dwarf batches of one sample.

    def __init__(self) -> None:
        self._joined: list[Arrivals] = []
        self._chunks: list[Arrivals] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def put(self, arrivals: Arrivals) -> None:
        if len(arrivals.ids):
            self._chunks.append(arrivals)
        self._count += len(arrivals.ids)
        if len(self._chunks) >= self._MOST_CHUNKS:
            self._joined.append(_join(self._chunks))
            self._chunks = []

    def peek(self) -> Arrivals:
        return _join([*self._joined, *self._chunks] or [_NONE])

    def take(self, until: float) -> Arrivals:
        """Remove and return the samples at or before a time."""
        return self._take_from(len(self._joined) + len(self._chunks), until)

    def take_in_parts(self, until: float, size: int) -> Iterator[Arrivals]:
        """The same, of those that wait now, about so many at a time. No part is empty."""
        left = len(self)
        while left > 0 and self:
            totals = list(accumulate(len(each.ids) for each in (*self._joined, *self._chunks)))
            chunks = min(bisect_left(totals, min(size, left)) + 1, len(totals))
            left -= totals[chunks - 1]
            if len((part := self._take_from(chunks, until)).ids):
                yield part

    def _take_from(self, chunks: int, until: float) -> Arrivals:
        """Of that many of the oldest chunks. Their later samples go to the back."""
        everything = [*self._joined, *self._chunks]
        waiting = _join(everything[:chunks] or [_NONE])
        self._joined, self._chunks = everything[chunks:], []
        self._count -= len(waiting.ids)
        later = waiting.times > until
        if not later.any():
            return waiting
        self.put(waiting.pick(later))
        return waiting.pick(~later)


def _join(chunks: list[Arrivals]) -> Arrivals:
    ids, values, times, clues = zip(*chunks, strict=True)
    joined = None if clues[0] is None else np.concatenate(clues)
    return Arrivals(
        np.concatenate(ids), np.concatenate(values), np.concatenate(times, dtype=np.float64), joined
    )
