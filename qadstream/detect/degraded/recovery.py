"""How sure it is that the slow requests which made an alarm fire have stopped coming.

A quiet series' buckets hold so few requests that they can all be quick by luck. This is a cumulative sum of
log-likelihood ratios (CUSUM), so it gathers requests for as long as it takes.
"""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect.degraded.significance import LEAST_EXCESS, Breach
from qadstream.detect.degraded.slow_limits import LIMIT_SHARES

_CUSUM_TO_RESOLVE = 7.0
_DISCOUNT = 0.75  # While the slow share is still this part of the breach's, the alarm holds.


class Recovery(Table):
    limit_index = Column(np.uint8, saved_as="proven_limit")
    share = Column(np.float32, saved_as="proven_share")
    cusum = Column(np.float32, saved_as="relief")

    def restart(self, rows: Rows, breach: Breach) -> None:
        """Start the sum again for the rows that have a breach."""
        is_breached = breach.buckets > 0
        rows = rows[is_breached]
        self.limit_index[rows], self.share[rows] = breach.limit_index[is_breached], breach.share[is_breached]
        self.cusum[rows] = 0

    def add(self, new_samples: GroupedSamples, limits: Floats) -> None:
        rows, lengths = new_samples.rows, new_samples.lengths
        which = self.limit_index[rows]
        exceeds = new_samples.values > limits[np.arange(len(rows)), which].repeat(lengths)
        slow = np.add.reduceat(exceeds, new_samples.starts, dtype=np.intp)
        allowed = LIMIT_SHARES[which]
        calm = allowed / 2
        incident = (_DISCOUNT * self.share[rows]).clip(LEAST_EXCESS * allowed, _DISCOUNT)
        gain = slow * np.log(calm / incident) + (lengths - slow) * np.log((1 - calm) / (1 - incident))
        self.cusum[rows] = (self.cusum[rows] + gain).clip(0, 2 * _CUSUM_TO_RESOLVE)

    def is_sure(self, rows: Rows) -> np.ndarray:
        return self.cusum[rows] >= _CUSUM_TO_RESOLVE

    def load(self, row: int, fields: SavedFields) -> None:
        super().load(row, fields)
        if self.limit_index[row] >= len(LIMIT_SHARES):
            raise ValueError("an alarm is for an unknown limit")
