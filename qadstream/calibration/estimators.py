"""The estimators on many samples of one size at once. Tests hold each against the public function."""

from functools import cached_property

import numpy as np

from qadstream.arrays import Floats
from qadstream.stats.weights import central_weights


class Samples:
    """A row for each sample."""

    def __init__(self, rows: Floats) -> None:
        self.rows = np.sort(rows, axis=1)
        self.n = rows.shape[1]

    @cached_property
    def deviations(self) -> Floats:
        return np.sort(np.abs(self.rows - self.median()[:, None]), axis=1)

    def median(self) -> Floats:
        return self._quantile(self.rows, 0.5)

    def qad(self, p: float) -> Floats:
        return self._quantile(self.deviations, p)

    def thdme(self, width: float) -> Floats:
        weights = central_weights(self.n, width)
        first = (self.n - len(weights)) // 2
        return np.asarray((self.rows[:, first : self.n - first] * weights).sum(axis=1))

    def _quantile(self, rows: Floats, p: float) -> Floats:
        rank, fraction = divmod((self.n - 1) * p, 1)
        low, high = rows[:, int(rank)], rows[:, min(int(rank) + 1, self.n - 1)]
        return np.asarray(low + (high - low) * fraction)
