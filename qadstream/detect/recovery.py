"""How sure it is that the slow requests which last proved an incident have stopped coming.

A quiet series' cells hold so few requests that they can all be quick by luck. This is a cumulative sum of
log-likelihood ratios (CUSUM), so it gathers requests for as long as it takes.
"""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect.proof import LEAST_EXCESS, Proof
from qadstream.detect.slow_limits import LIMIT_SHARES

_SURE = 7.0
_DISCOUNT = 0.75  # While the slow share is still this part of the proven one, the incident is not over.


class Recovery(Table):
    proven_limit = Column(np.uint8)
    proven_share = Column(np.float32)
    relief = Column(np.float32)
    """The CUSUM itself. A column is saved under its name."""

    def restart(self, rows: Rows, proof: Proof) -> None:
        """Start the sum again for the rows in which `proof` shows an incident."""
        proven = proof.cells > 0
        rows = rows[proven]
        self.proven_limit[rows], self.proven_share[rows] = proof.limit[proven], proof.share[proven]
        self.relief[rows] = 0

    def add(self, new_samples: GroupedSamples, limits: Floats) -> None:
        rows, lengths = new_samples.rows, new_samples.lengths
        which = self.proven_limit[rows]
        passes = new_samples.values > limits[np.arange(len(rows)), which].repeat(lengths)
        slow = np.add.reduceat(passes, new_samples.starts, dtype=np.intp)
        allowed = LIMIT_SHARES[which]
        calm, incident = (
            allowed / 2,
            (_DISCOUNT * self.proven_share[rows]).clip(LEAST_EXCESS * allowed, _DISCOUNT),
        )
        gain = slow * np.log(calm / incident) + (lengths - slow) * np.log((1 - calm) / (1 - incident))
        self.relief[rows] = (self.relief[rows] + gain).clip(0, 2 * _SURE)

    def is_sure(self, rows: Rows) -> np.ndarray:
        sure: np.ndarray = self.relief[rows] >= _SURE
        return sure

    def load(self, row: int, fields: SavedFields) -> None:
        super().load(row, fields)
        if self.proven_limit[row] >= len(LIMIT_SHARES):
            raise ValueError("an incident was proven by an unknown limit")
