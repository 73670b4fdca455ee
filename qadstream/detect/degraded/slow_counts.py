"""The newest requests of each series, counted against its limits as they arrive.

Counts go into a ring of buckets, each a thirtieth of the window. Only traffic opens a bucket, so the ring of
a sparse series reaches as far back as it needs to, and silence changes nothing.
"""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.degraded.slow_limits import LIMIT_COUNT

BUCKETS = 30

_FULL = np.iinfo(np.uint16).max
_RINGS = (np.arange(BUCKETS)[:, np.newaxis] + np.arange(1, BUCKETS + 1)) % BUCKETS
"""For each position of the head, this lists the buckets from the oldest."""


class SlowCounts(Table):
    counts = Column(np.uint16, BUCKETS, 1 + LIMIT_COUNT)
    """Each bucket counts all its samples, and then those above each limit."""
    examples = Column(np.float32, BUCKETS)
    """One sample of each bucket is kept, since a sparse series has no others once its window has moved on."""
    head = Column(np.uint8)
    bucket_end = Column(np.float64, blank=np.nan, saved=False)

    def add(self, now: float, new: GroupedSamples, bucket_seconds: Floats, limits: Floats) -> Rows:
        """Returns how many buckets each series opened. A late sample joins the newest bucket."""
        rows, lengths, values, times, firsts = new.rows, new.lengths, new.values, new.times, new.starts
        end = np.minimum(self.bucket_end[rows], now + bucket_seconds)  # A window by size may have shrunk.
        if (is_first := np.isnan(end)).any():
            end[is_first] = ((np.ceil(times[firsts] / bucket_seconds) - 1) * bucket_seconds)[is_first]
        # The margin keeps a time on a bucket's very end from being rounded into the next.
        ahead = np.maximum(np.ceil((times - end.repeat(lengths)) / bucket_seconds.repeat(lengths) - 1e-3), 0)
        starts_run = np.ones(len(times), np.bool_)
        starts_run[1:] = ahead[1:] != ahead[:-1]
        starts_run[firsts] = True
        (runs,) = starts_run.nonzero()
        owner, opens = firsts.searchsorted(runs, "right") - 1, ahead[runs] > 0
        opened = np.bincount(owner[opens], minlength=len(rows))
        nth = opens.cumsum() - (opened.cumsum() - opened)[owner]

        exceeds = np.ones((1 + LIMIT_COUNT, len(values)), np.bool_)
        np.greater(values, limits.T.repeat(lengths, axis=1), out=exceeds[1:])
        kept = nth > opened[owner] - BUCKETS
        added = np.add.reduceat(exceeds, runs, axis=1, dtype=np.uint32).T[kept]
        heads, counts = self.head[rows], self.counts.reshape(-1, 1 + LIMIT_COUNT)
        buckets = (BUCKETS * rows[owner] + (heads[owner] + nth) % BUCKETS)[kept]
        total = added + counts.take(buckets, axis=0) * ~opens[kept, np.newaxis]
        counts[buckets] = total >> (total[:, :1] > _FULL)
        self.examples.put(buckets, np.maximum(np.minimum(values[runs[kept]], LARGEST), -LARGEST))
        self.head[rows] = (heads + opened) % BUCKETS
        self.bucket_end[rows] = end + ahead[firsts + lengths - 1] * bucket_seconds
        return opened

    def counts_of(self, rows: Rows) -> np.ndarray:
        """The result is indexed by series, by bucket from the oldest, and by limit."""
        return self.counts.reshape(-1, 1 + LIMIT_COUNT).take(self._in_order(rows), axis=0)

    def examples_of(self, rows: Rows) -> np.ndarray:
        return self.examples.take(self._in_order(rows))

    def keep_newest(self, row: int, buckets: int) -> None:
        self.counts[row, _RINGS[self.head[row], : BUCKETS - buckets]] = 0

    def _in_order(self, rows: Rows) -> Rows:
        """Returns each row's buckets from the oldest, numbered through the whole table."""
        return _RINGS.take(self.head[rows], axis=0) + BUCKETS * rows[:, np.newaxis]
