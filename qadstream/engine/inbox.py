"""Samples on their way from intake to their windows."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.samples import GroupedSamples, SampleColumns, joined_columns


@dataclass(slots=True, eq=False)
class Arrivals(SampleColumns):
    """Samples in the order of their arrival, each with the id of its series."""

    ids: Indices

    def pick(self, which: np.ndarray) -> "Arrivals":
        return Arrivals(self.ids[which], **self.columns_at(which))

    def grouped(self) -> GroupedSamples:
        """Groups the samples by series, with ids in place of rows."""
        if not len(self):
            return GroupedSamples(self.ids, self.ids)
        offsets = self.ids - self.ids.min()
        # NumPy sorts 16-bit integers in linear time.
        offsets = offsets.astype(np.min_scalar_type(offsets.max()))
        order = offsets.argsort(kind="stable")
        offsets, is_first = offsets.take(order), np.ones(len(order) + 1, np.bool_)
        np.not_equal(offsets[1:], offsets[:-1], out=is_first[1:-1])
        (bounds,) = is_first.nonzero()
        ids, lengths = self.ids.take(order.take(bounds[:-1])), bounds[1:] - bounds[:-1]
        grouped = GroupedSamples(ids, lengths, **self.columns(lambda column: column.take(order)))
        (early,) = (~is_first[1:-1] & (grouped.times[1:] < grouped.times[:-1])).nonzero()
        arrays = list(grouped.arrays()) if len(early) else []
        for series in set(bounds.searchsorted(early, "right").tolist()):
            own = slice(bounds[series - 1], bounds[series])
            by_time = grouped.times[own].argsort(kind="stable")
            for column in arrays:
                column[own] = column[own][by_time]
        return grouped


class Inbox:
    """Intake only appends here. So it never waits for an evaluation, and costs nothing for each series."""

    _MOST_CHUNKS = 512  # Each has an overhead, which would dwarf batches of one sample.

    def __init__(self) -> None:
        self._joined: list[Arrivals] = []
        self._chunks: list[Arrivals] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def earliest(self) -> float:
        return min((float(each.times.min()) for each in (*self._joined, *self._chunks)), default=np.inf)

    def put(self, arrivals: Arrivals) -> None:
        if len(arrivals):
            self._chunks.append(arrivals)
        self._count += len(arrivals)
        if len(self._chunks) >= self._MOST_CHUNKS:
            self._joined.append(_join(self._chunks))
            self._chunks = []

    def peek(self) -> Arrivals:
        return _join([*self._joined, *self._chunks])

    def take(self, until: float) -> Arrivals:
        """Remove and return the samples at or before a time."""
        return self._take_from(len(self._joined) + len(self._chunks), until)

    def take_in_parts(self, until: float, size: int) -> Iterator[Arrivals]:
        """Like `take`, but yields about so many at a time, and only those that wait now. No part is empty."""

        def parts(left: int) -> Iterator[Arrivals]:
            while left > 0 and self:
                totals = list(accumulate(len(each) for each in (*self._joined, *self._chunks)))
                chunks = min(bisect_left(totals, min(size, left)) + 1, len(totals))
                left -= totals[chunks - 1]
                yield self._take_from(chunks, until)

        return filter(len, parts(len(self)))  # It keeps no hold on a part, which may be large.

    def _take_from(self, chunks: int, until: float) -> Arrivals:
        """Takes from that many of the oldest chunks. Their later samples go to the back."""
        everything = [*self._joined, *self._chunks]
        waiting = _join(everything[:chunks])
        self._joined, self._chunks = everything[chunks:], []
        self._count -= len(waiting)
        later = waiting.times > until
        if not later.any():
            return waiting
        self.put(waiting.pick(later))
        return waiting.pick(~later)


def _join(chunks: list[Arrivals]) -> Arrivals:
    if len(chunks) < 2:
        return chunks[0] if chunks else Arrivals(np.empty(0, np.intp))
    return Arrivals(np.concatenate([each.ids for each in chunks]), **joined_columns(chunks))
