"""All of one monitor's windows. Short ones share arrays, and each long one has a sorted container."""

import math
from collections.abc import Iterator

import numpy as np

from qadstream.base.steps import Steps, finish
from qadstream.columns import Floats, Indices, runs, spans
from qadstream.columns.samples import GroupedSamples, SampleColumns
from qadstream.columns.tables import Column, Rows, Table
from qadstream.stats.stacked import Stack
from qadstream.windows.arrivals import even_subsample
from qadstream.windows.block import SLOTS, WindowBlock
from qadstream.windows.sliding import SlidingSamples

LONGEST_SHORT = 3072
"""Up to here, sorting many windows afresh costs less than the Python that would keep each sorted."""
FEWEST_SHORT = 4
"""So many series must share that work. Fewer are all kept sorted. docs/performance.md has the crossovers."""

_PLACES_A_SUMMARY = 384
_VALUES_A_STACK = 128_000


class WindowPool(Table):
    """Each row has the newest `size` samples with now - duration < time, as `SlidingSamples` does."""

    counts = Column(np.intp)
    is_long = Column(np.bool_)
    changed = Column(np.bool_)
    """This is set whenever a sample comes or goes. The reader resets it."""

    def __init__(self, size: int | None, duration: float | None) -> None:
        self._blocks: list[WindowBlock] = []
        self._long: dict[int, SlidingSamples] = {}
        self._now = -math.inf
        self.resize(size, duration)

    def resize(self, size: int | None, duration: float | None) -> None:
        self._size, self._duration = size, duration
        for window in self._long.values():
            window.resize(size, duration)

    def grow(self, rows: int) -> None:
        super().grow(rows)
        while len(self._blocks) * SLOTS < rows:
            self._blocks.append(WindowBlock())

    def clear(self, rows: Rows) -> None:
        short = np.sort(rows[~self.is_long[rows] & (self.counts[rows] > 0)])
        finish(self._drop_from_blocks(short, self.counts[short]))
        for row in rows[self.is_long[rows]].tolist():
            del self._long[row]
        super().clear(rows)

    def extend(self, new: GroupedSamples) -> Steps[None]:
        self.changed[new.rows] = True
        held = np.minimum(self.counts[new.rows] + new.lengths, min(self._size or math.inf, LONGEST_SHORT + 1))
        is_long = self.is_long[new.rows] | (held > self._longest_short)
        if is_long.any():
            yield from self._make_long(np.sort(new.rows[is_long & ~self.is_long[new.rows]]))
            for row, own in new.each(is_long.nonzero()[0]):
                window = self._long[row]
                yield len(window) + len(own)
                window.extend(own.values, own.times)
                yield 0
                self.counts[row] = len(window)
        if is_long.any() or (new.rows[1:] < new.rows[:-1]).any():
            order = new.rows.argsort()
            new = new.of_series(order[~is_long[order]])
        for number, first, end in _by_block(new.rows):
            self._blocks[number].add(new.rows[first:end] % SLOTS, new.between(first, end))
            self._recount(number)
            yield 0
        yield from self._keep_to_size()

    def advance(self, now: float) -> Steps[None]:
        """Move time on, never back, and drop what no longer belongs."""
        self._now = max(self._now, now)
        cutoff = self._now - (self._duration or math.inf)
        for number, block in enumerate(self._blocks):
            if block.oldest <= cutoff:
                block.drop_until(cutoff)
                self._recount(number)
                yield 0
        yield from self._keep_to_size()
        for row, window in list(self._long.items()):
            yield len(window)
            window.advance(self._now)
            yield 0
            self._note_count(row)
        shrunk = sorted(row for row, window in self._long.items() if len(window) < self._longest_short // 4)
        for start in range(0, len(shrunk), SLOTS):
            yield from self._make_short(shrunk[start : start + SLOTS])

    def drop_oldest(self, rows: Rows, counts: Indices) -> Steps[None]:
        is_long = self.is_long[rows]
        for row, count in zip(rows[is_long].tolist(), counts[is_long].tolist(), strict=True):
            yield len(self._long[row])
            self._long[row].drop_oldest(count)
            yield 0
            self._note_count(row)
        order = rows[~is_long].argsort()
        yield from self._drop_from_blocks(rows[~is_long][order], counts[~is_long][order])

    def next_expiry(self) -> float:
        """Returns when the oldest sample of any window leaves it."""
        oldest = [each.oldest for each in self._blocks]
        oldest += [each.log.oldest_time for each in self._long.values() if each]
        return min(oldest, default=math.inf) + (self._duration or math.inf)

    def window(self, row: int) -> SlidingSamples:
        """The result must not be changed, since for a short window it is a copy."""
        if row in self._long:
            return self._long[row]
        window = SlidingSamples(self._size, self._duration, _PLACES_A_SUMMARY)
        if self.counts[row]:
            window.extend(*self.samples(row))
        return window

    def samples(self, row: int) -> tuple[Floats, Floats]:
        """Returns a window's values and times, from the oldest. They must not be changed."""
        if row in self._long:
            return self._long[row].log.newest(len(self._long[row]))
        block, slot = self._blocks[row // SLOTS], row % SLOTS
        own = slice(block.bounds.item(slot), block.bounds.item(slot + 1))
        return block.values[own], block.times[own].astype(np.float64, copy=False)

    def sample_newest(self, row: int, count: int, most: int) -> Floats:
        """Returns the last `count` values, or an even sample of `most` of them."""
        if row in self._long:
            return self._long[row].log.sample_newest(count, most)
        values = self.samples(row)[0][-count:]
        return values if count <= most else values[even_subsample(count, most)]

    def newest(self, rows: Rows, counts: Indices, most: int) -> Iterator[tuple[Indices, GroupedSamples]]:
        """Yields what `sample_newest` gives, for some rows at a time, with their places among `rows`."""
        is_whole = ~self.is_long[rows] & (counts <= most)
        places = is_whole.nonzero()[0][rows[is_whole].argsort()]
        for number, first, end in _by_block(rows[places]):
            block, own = self._blocks[number], places[first:end]
            values = block.values.take(spans(block.bounds[rows[own] % SLOTS + 1] - counts[own], counts[own]))
            yield own, GroupedSamples(rows[own], counts[own], values=values)
        for own in (~is_whole).nonzero()[0][:, np.newaxis]:
            values = self.sample_newest(rows[own].item(), counts[own].item(), most)
            yield own, GroupedSamples(rows[own], np.array([len(values)]), values=values)

    def oldest_times(self, rows: Rows) -> Floats:
        """The windows must not be empty."""
        return np.array([self._oldest_time(row) for row in rows.tolist()])

    def stacks(self, rows: Rows) -> Iterator[tuple[Indices, Stack]]:
        """Yields non-empty short windows, sorted, some at a time, with their places among `rows`."""
        counts = self.counts[rows]
        # A stack is as wide as its longest window, so they are ordered by length, and then by block.
        waiting = np.lexsort((rows, -np.frexp(counts)[1]))
        while len(waiting):
            most = _VALUES_A_STACK >> counts.item(waiting[0]).bit_length()
            places, waiting = waiting[:most], waiting[most:]
            places = places[rows[places].argsort()]
            yield places, Stack(self._values_of(rows[places]), counts[places])

    @property
    def _longest_short(self) -> int:
        return LONGEST_SHORT if len(self.counts) >= FEWEST_SHORT else 0

    def _oldest_time(self, row: int) -> float:
        return self._long[row].log.oldest_time if row in self._long else self.samples(row)[1].item(0)

    def _values_of(self, rows: Rows) -> Floats:
        parts = []
        for number, first, end in _by_block(rows):
            block, own = self._blocks[number], rows[first:end]
            parts.append(block.values.take(spans(block.bounds[own % SLOTS], self.counts[own])))
        return np.concatenate(parts)

    def _make_long(self, rows: Rows) -> Steps[None]:
        for _, first, end in _by_block(rows):
            own = rows[first:end]
            self._long.update({row: self.window(row) for row in own.tolist()})
            self.is_long[own] = True
            yield from self._drop_from_blocks(own, self.counts[own])

    def _make_short(self, rows: list[int]) -> Steps[None]:
        held = ((row, *self.samples(row)) for row in rows if self.counts[row])
        remaining = [(row, SampleColumns(values=values, times=times)) for row, values, times in held]
        self.clear(np.array(rows))
        self.changed[rows] = True
        if remaining:
            yield from self.extend(GroupedSamples.of(remaining))

    def _keep_to_size(self) -> Steps[None]:
        if self._size and self._size <= LONGEST_SHORT:
            (rows,) = ((self.counts > self._size) & ~self.is_long).nonzero()
            yield from self._drop_from_blocks(rows, self.counts[rows] - self._size)

    def _drop_from_blocks(self, rows: Rows, counts: Indices) -> Steps[None]:
        for number, first, end in _by_block(rows):
            self._blocks[number].drop_oldest(rows[first:end] % SLOTS, counts[first:end])
            self._recount(number)
            yield 0

    def _recount(self, number: int) -> None:
        own = slice(number * SLOTS, (number + 1) * SLOTS)
        before = self.counts[own]
        counts = np.where(self.is_long[own], before, self._blocks[number].counts[: len(before)])
        self.changed[own] |= counts != before
        self.counts[own] = counts

    def _note_count(self, row: int) -> None:
        if self.counts[row] != len(self._long[row]):
            self.counts[row], self.changed[row] = len(self._long[row]), True


def _by_block(rows: Rows) -> list[tuple[int, int, int]]:
    """Returns each block's number, and the start and end of its rows among these, which must ascend."""
    if len(rows) and rows.item(0) // SLOTS == rows.item(-1) // SLOTS:
        return [(rows.item(0) // SLOTS, 0, len(rows))]
    return [(rows.item(first) // SLOTS, first, end) for first, end in runs(rows // SLOTS)]
