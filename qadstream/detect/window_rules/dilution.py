"""Finds the windows that quick failures or quick 4xx have filled, whose statistics flatter the service."""

import numpy as np

from qadstream.columns import Floats, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, Table

_QUICK_WITHIN = 1.5
_MARGIN, _MOST_USUAL = 0.1, 0.5
_WINDOWS_REMEMBERED = np.array([0.2, 288])


class Dilution(Table):
    counts = Column(np.float32, 2, 2)
    """It counts all samples and the diluting ones, over about a minute and over about a day."""
    counted_at = Column(np.float64, blank=-np.inf)

    def add(self, now: float, new: GroupedSamples, window: Floats, usual_medians: Floats) -> Mask:
        """Returns which series have lately had more such samples than they usually do."""
        rows, added = new.rows, np.zeros((len(new.rows), 1, 2))
        is_timed = ~np.isnan(new.values)
        added[:, 0, 0] = np.add.reduceat(is_timed, new.starts, dtype=np.intp)
        if (unsuccessful := new.outcomes > Outcome.SUCCEEDED).any():
            is_slow = new.values > _QUICK_WITHIN * usual_medians.repeat(new.lengths)
            added[:, 0, 1] = np.add.reduceat(unsuccessful & is_timed & ~is_slow, new.starts, dtype=np.intp)
        passed = np.maximum(now - self.counted_at[rows], 0) / window
        decay = np.exp(-passed[:, np.newaxis] / _WINDOWS_REMEMBERED)
        self.counts[rows] = counts = self.counts[rows] * decay[..., np.newaxis] + added
        self.counted_at[rows] = now
        requests, (recent, usual) = counts[:, 0, 0], (counts[..., 1] / np.maximum(counts[..., 0], 1)).T
        usual = np.minimum(usual, _MOST_USUAL)
        luck = 2 * np.sqrt(usual * (1 - usual) / np.maximum(requests, 1))
        diluted: Mask = (recent > usual + np.minimum(_MARGIN + luck, 0.4)) & (counts[:, 0, 1] > 2)
        return diluted
