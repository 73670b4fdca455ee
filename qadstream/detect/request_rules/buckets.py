"""The newest requests of each series, counted as they arrive.

Counts go into a ring of buckets, each a thirtieth of the window. Only traffic opens a bucket, so the ring of
a sparse series reaches as far back as it needs to, and silence changes nothing.
"""

from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.request_rules.slow_limits import LIMIT_COUNT, SHARES

BUCKETS = 30

_FULL = np.iinfo(np.uint16).max
_RINGS = (np.arange(BUCKETS)[:, np.newaxis] + np.arange(1, BUCKETS + 1)) % BUCKETS
"""For each position of the head, this lists the buckets from the oldest."""
_USUAL_SPEED = 30_000


class Pace(NamedTuple):
    """How samples are put into buckets."""

    now: float
    seconds: Floats
    """Each series' buckets are this long."""
    is_backdated: bool = False
    """A late sample goes into the bucket of its time, and not into the newest."""

    def of(self, rows: Rows, among: Rows) -> "Pace":
        return self if len(rows) == len(among) else self._replace(seconds=self.seconds[np.isin(among, rows)])


class _Placed(NamedTuple):
    """A run is some samples that went into one bucket."""

    run_starts: Indices
    is_kept: Mask
    buckets: Indices
    """Each run that was kept has its bucket here, numbered through the whole table."""
    added: np.ndarray
    """Each run that was kept has its length here."""
    opened: Indices
    """Each series opened so many buckets."""


class Buckets(Table):
    counts = Column(np.uint16, BUCKETS, 2)
    """Each bucket counts all its samples, and then those with each mark."""
    head = Column(np.uint8)
    skipped = Column(np.uint8, BUCKETS)
    """So many buckets' time went by in silence before each, up to 255."""
    bucket_end = Column(np.float64, blank=np.nan, saved=False)

    def add_marked(self, new: GroupedSamples, pace: Pace, marks: Mask) -> _Placed:
        """`marks` has a row for each count of a bucket, of which the first marks every sample."""
        rows, lengths, times, firsts, seconds = new.rows, new.lengths, new.times, new.starts, pace.seconds
        end = np.minimum(self.bucket_end[rows], pace.now + seconds)  # A window by size may have shrunk.
        if (is_first := np.isnan(end)).any():
            end[is_first] = ((np.ceil(times[firsts] / seconds) - 1) * seconds)[is_first]
        # The margin keeps a time on a bucket's very end from being rounded into the next.
        ahead = np.ceil((times - end.repeat(lengths)) / seconds.repeat(lengths) - 1e-3)
        np.maximum(ahead, -BUCKETS if pace.is_backdated else 0, out=ahead)
        starts_run = np.ones(len(times), np.bool_)
        starts_run[1:] = ahead[1:] != ahead[:-1]
        starts_run[firsts] = True
        (runs,) = starts_run.nonzero()
        owner, opens = firsts.searchsorted(runs, "right") - 1, ahead[runs] > 0
        opened = np.bincount(owner[opens], minlength=len(rows))
        nth = opens.cumsum() - (opened.cumsum() - opened)[owner]
        if pace.is_backdated:
            nth += np.minimum(ahead[runs], 0).astype(np.intp)

        kept = nth > opened[owner] - BUCKETS
        added = np.add.reduceat(marks, runs, axis=1, dtype=np.uint32).T[kept]
        heads, counts = self.head[rows], self.counts.reshape(-1, len(marks))
        buckets = (BUCKETS * rows[owner] + (heads[owner] + nth) % BUCKETS)[kept]
        total = added + counts.take(buckets, axis=0) * ~opens[kept, np.newaxis]
        counts[buckets] = total >> (total[:, :1] > _FULL)
        before = np.where(runs == firsts[owner], 0, ahead[runs - 1].clip(0))
        self.skipped.put(buckets[opens[kept]], np.minimum(ahead[runs] - before - 1, 255)[opens & kept])
        self.head[rows] = (heads + opened) % BUCKETS
        self.bucket_end[rows] = end + np.maximum(ahead[firsts + lengths - 1], 0) * seconds
        return _Placed(runs, kept, buckets, added[:, 0], opened)

    def counts_of(self, rows: Rows) -> np.ndarray:
        """The result is indexed by series, by bucket from the oldest, and by count."""
        return self.counts.reshape(-1, self.counts.shape[2]).take(self._in_order(rows), axis=0)

    def ends_of(self, rows: Rows, now: float, seconds: Floats) -> Floats:
        """Returns how long ago each bucket ended, from the oldest. `seconds` is the length of each row's."""
        steps = (1.0 + self.skipped.take(self._in_order(rows))).cumsum(axis=1)
        newest = np.nan_to_num(now - self.bucket_end[rows])
        ends: Floats = newest[:, np.newaxis] + (steps[:, -1:] - steps) * seconds[:, np.newaxis]
        return ends

    def keep_newest(self, rows: Rows, buckets: Indices) -> None:
        is_older = np.arange(BUCKETS, 0, -1) > buckets[:, np.newaxis]
        self.counts.reshape(-1, self.counts.shape[2])[self._in_order(rows)[is_older]] = 0

    def _in_order(self, rows: Rows) -> Rows:
        """Returns each row's buckets from the oldest, numbered through the whole table."""
        return _RINGS.take(self.head[rows], axis=0) + BUCKETS * rows[:, np.newaxis]


class SlowCounts(Buckets):
    """Marks the samples above each limit."""

    counts = Column(np.uint16, BUCKETS, 1 + LIMIT_COUNT)
    examples = Column(np.float32, BUCKETS)
    """One sample of each bucket is kept, since a sparse series has no others once its window has moved on."""
    speeds = Column(np.uint16, BUCKETS)
    """This is the mean of the usual median over each sample, scaled. A heavy tail hardly moves it."""

    def add(self, new: GroupedSamples, pace: Pace, limits: Floats) -> Indices:
        """Returns how many buckets each series opened."""
        values, each = new.values, limits.T.repeat(new.lengths, axis=1)
        marks = np.ones((self.counts.shape[2], len(values)), np.bool_)
        np.greater(values, each[: len(marks) - 1], out=marks[1:])
        runs, kept, buckets, added, opened = self.add_marked(new, pace, marks)
        lasts = values.take(np.append(runs[1:], len(values)) - 1)
        self.examples.put(buckets, np.maximum(np.minimum(lasts[kept], LARGEST), -LARGEST))

        with np.errstate(all="ignore"):  # A value that is no time may have any sign and size.
            ratios = np.fmin(np.fmax(_USUAL_SPEED * each[-1] / values, 0), _FULL)
        sums = np.add.reduceat(ratios, runs)[kept]
        total = np.maximum(self.counts.take(buckets * len(marks)), added, dtype=np.float64)
        self.speeds.put(buckets, (sums + self.speeds.take(buckets) * (total - added)) / total)
        return opened

    def examples_of(self, rows: Rows) -> np.ndarray:
        return self.examples.take(self._in_order(rows))

    def speeds_of(self, rows: Rows) -> Floats:
        return self.speeds.take(self._in_order(rows)).astype(np.float64)


class GrossCounts(SlowCounts):
    """Marks the samples above the gross limits alone."""

    counts = Column(np.uint16, BUCKETS, 1 + len(SHARES))
