"""How sure it is that the slow requests which last proved an incident have stopped coming.

A quiet series' cells hold so few requests that they can all be quick by luck. This is a cumulative sum of
log-likelihood ratios (CUSUM), so it gathers requests for as long as it takes.
"""

import numpy as np

from qadstream.anomalies.evidence import Fresh
from qadstream.anomalies.limits import LIMIT_SHARES
from qadstream.anomalies.proof import LEAST_EXCESS, Proof
from qadstream.anomalies.saved import Fields
from qadstream.anomalies.table import Column, Rows, Table
from qadstream.arrays import Floats

_SURE = 7.0
_DISCOUNT = 0.75  # An incident that eases to this part of its share is not over.


class Relief(Table):
    proven_limit = Column(np.uint8)
    proven_share = Column(np.float32)
    relief = Column(np.float32)

    def restart(self, rows: Rows, proof: Proof) -> None:
        """For those of the rows that it proves anew."""
        proven = proof.cells > 0
        rows = rows[proven]
        self.proven_limit[rows], self.proven_share[rows] = proof.limit[proven], proof.share[proven]
        self.relief[rows] = 0

    def add(self, fresh: Fresh, limits: Floats) -> None:
        rows, lengths = fresh.rows, fresh.lengths
        which = self.proven_limit[rows]
        passes = fresh.values > limits[np.arange(len(rows)), which].repeat(lengths)
        slow = np.add.reduceat(passes, lengths.cumsum() - lengths, dtype=np.intp)
        allowed = LIMIT_SHARES[which]
        calm, ill = allowed / 2, (_DISCOUNT * self.proven_share[rows]).clip(LEAST_EXCESS * allowed, _DISCOUNT)
        gain = slow * np.log(calm / ill) + (lengths - slow) * np.log((1 - calm) / (1 - ill))
        self.relief[rows] = (self.relief[rows] + gain).clip(0, 2 * _SURE)

    def is_sure(self, rows: Rows) -> np.ndarray:
        sure: np.ndarray = self.relief[rows] >= _SURE
        return sure

    def load(self, row: int, fields: Fields) -> None:
        super().load(row, fields)
        if self.proven_limit[row] >= len(LIMIT_SHARES):
            raise ValueError("an incident was proven by an unknown limit")
