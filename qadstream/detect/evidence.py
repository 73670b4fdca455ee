"""The newest requests of each series, counted against its limits as they arrive.

Counts go into a ring of cells, each a thirtieth of the window. Only traffic opens a cell, so the ring of a
sparse series reaches as far back as it needs to, and silence changes nothing.
"""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.slow_limits import LIMITS

CELLS = 30

_FULL = np.iinfo(np.uint16).max
_RINGS = (np.arange(CELLS)[:, np.newaxis] + np.arange(1, CELLS + 1)) % CELLS
"""For each head, the cells from the oldest."""


class Evidence(Table):
    counts = Column(np.uint16, CELLS, 1 + LIMITS)
    """For each cell, its samples, then those above each limit."""
    examples = Column(np.float32, CELLS)
    """One sample from each cell, which is all that a sparse series has once its window has moved on."""
    head = Column(np.uint8)
    cell_end = Column(np.float64, blank=np.nan, saved=False)

    def add(self, now: float, new_samples: GroupedSamples, cell_seconds: Floats, limits: Floats) -> Rows:
        """Returns how many cells each series opened. A late sample joins the newest cell."""
        rows, lengths, values, times = new_samples
        firsts = new_samples.starts
        end = np.minimum(self.cell_end[rows], now + cell_seconds)  # A window by size may have shrunk.
        if (new := np.isnan(end)).any():
            end[new] = ((np.ceil(times[firsts] / cell_seconds) - 1) * cell_seconds)[new]
        # The margin keeps a time on a cell's very end from being rounded into the next.
        ahead = np.maximum(np.ceil((times - end.repeat(lengths)) / cell_seconds.repeat(lengths) - 1e-3), 0)
        starts_run = np.ones(len(times), np.bool_)
        starts_run[1:] = ahead[1:] != ahead[:-1]
        starts_run[firsts] = True
        (runs,) = starts_run.nonzero()
        owner, opens = firsts.searchsorted(runs, "right") - 1, ahead[runs] > 0
        opened = np.bincount(owner[opens], minlength=len(rows))
        nth = opens.cumsum() - (opened.cumsum() - opened)[owner]

        passes = np.ones((1 + LIMITS, len(values)), np.bool_)
        np.greater(values, limits.T.repeat(lengths, axis=1), out=passes[1:])
        kept = nth > opened[owner] - CELLS
        added = np.add.reduceat(passes, runs, axis=1, dtype=np.uint32).T[kept]
        heads, counts = self.head[rows], self.counts.reshape(-1, 1 + LIMITS)
        cells = (CELLS * rows[owner] + (heads[owner] + nth) % CELLS)[kept]
        total = added + counts.take(cells, axis=0) * ~opens[kept, np.newaxis]
        counts[cells] = total >> (total[:, :1] > _FULL)
        self.examples.put(cells, np.maximum(np.minimum(values[runs[kept]], LARGEST), -LARGEST))
        self.head[rows] = (heads + opened) % CELLS
        self.cell_end[rows] = end + ahead[firsts + lengths - 1] * cell_seconds
        return opened

    def counts_of(self, rows: Rows) -> np.ndarray:
        """By series, cell from the oldest, and limit."""
        return self.counts.reshape(-1, 1 + LIMITS).take(self._in_order(rows), axis=0)

    def examples_of(self, rows: Rows) -> np.ndarray:
        return self.examples.take(self._in_order(rows))

    def keep_newest(self, row: int, cells: int) -> None:
        self.counts[row, _RINGS[self.head[row], : CELLS - cells]] = 0

    def _in_order(self, rows: Rows) -> Rows:
        """Each row's cells from the oldest, numbered through the whole table."""
        cells: Rows = _RINGS.take(self.head[rows], axis=0) + CELLS * rows[:, np.newaxis]
        return cells
