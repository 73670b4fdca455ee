"""What an alarm was raised for, and how sure it is that such requests have stopped coming.

A quiet series' buckets hold so few requests that they can all be good by luck. This is a cumulative sum of
log-likelihood ratios (CUSUM), so it gathers requests for as long as it takes. Its terms are fixed when the
alarm fires. If they followed the incident, a worse one would need fewer good requests to end.
"""

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect.request_rules.significance import LEAST_EXCESS, Breach
from qadstream.detect.request_rules.slow_limits import LIMIT_SHARES

_CUSUM_TO_RESOLVE = 7.0
_DISCOUNT = 0.75  # While the bad share is still this part of the breach's, the alarm holds.


class Recovery(Table):
    limit_index = Column(np.uint8, saved_as="proven_limit")
    share = Column(np.float32, saved_as="proven_share")
    cusum = Column(np.float32, saved_as="relief")
    detection_delay = Column(np.float32, saved_as="proof_took")
    """The requests that raised the alarm reached this many seconds back."""
    onset = Column(np.float32, 3)
    """The trouble began so many seconds before the alarm: at the earliest, most likely, and at the latest."""
    is_sparse = Column(np.bool_)
    fired_at = Column(np.float64, blank=-np.inf, saved=False)
    ignores_tail = Column(np.bool_)
    """All requests had slowed then, so the subtle limits of the tail do not hold the alarm."""
    is_for_harm = Column(np.bool_)
    """The trouble was too rare or too fitful for the buckets, so they cannot show its end either."""

    def restart(self, rows: Rows, breach: Breach) -> None:
        self.limit_index[rows], self.share[rows], self.cusum[rows] = breach.limit_index, breach.share, 0

    def add(self, rows: Rows, requests: Indices, bad: Indices, usual: Floats, margin: Floats) -> None:
        """On a calm day, a share `usual` of the requests is bad, and up to `margin` of the others."""
        incident = (_DISCOUNT * self.share[rows]).clip(LEAST_EXCESS * margin, _DISCOUNT)
        calm, ill = (usual + np.maximum(1 - usual, 0.01) * each for each in (margin / 2, incident))
        calm, ill = np.minimum(calm, 0.99), np.minimum(ill, 0.999)
        gain = bad * np.log(calm / ill) + (requests - bad) * np.log((1 - calm) / (1 - ill))
        self.cusum[rows] = (self.cusum[rows] + gain).clip(0, 2 * _CUSUM_TO_RESOLVE)

    def is_sure(self, rows: Rows) -> np.ndarray:
        return self.cusum[rows] >= _CUSUM_TO_RESOLVE

    def load(self, row: int, fields: SavedFields) -> None:
        super().load(row, fields)
        if self.limit_index[row] >= len(LIMIT_SHARES):
            raise ValueError("an alarm is for an unknown limit")
