"""The median of each of a few quantities over each series' past, less its latest window."""

import math
from collections.abc import Sequence

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.tables import Rows, grown

UNKNOWN = math.inf  # This stands for a quantity that was not watched yet, so nothing exceeds it.
POINTS, FEWEST_POINTS, MOST_POINTS = 30, 4, 60

Sources = Sequence[int | None]
"""Each quantity takes the past of the one that stood at this index, or no past."""


class MedianBaselines:
    """A row ages only while it learns, so an alarm, a lull or a restart does not age it."""

    def __init__(self, quantities: int) -> None:
        self._age = np.zeros(0)
        self.levels = np.zeros((0, quantities))
        """A row is NaN until it has learned."""
        self._points = np.zeros((0, 1 + quantities, POINTS + 2))
        """Each row has its points' ages, then each quantity's values. The newest is last, after any NaN."""

    def grow(self, rows: int) -> None:
        self._age, self.levels = grown(self._age, rows, 0), grown(self.levels, rows, np.nan)
        self._points = grown(self._points, rows, np.nan)

    def clear(self, rows: int | Rows) -> None:
        self._age[rows], self.levels[rows], self._points[rows] = 0, np.nan, np.nan

    def learn(self, rows: Rows, elapsed: Floats, values: Floats, window: Floats, reach: Floats) -> None:
        """Let time pass, and take the values of the rows that are due another point."""
        self._age[rows] = age = self._age[rows] + elapsed
        (due,) = (~(age - self._points[rows, 0, -1] < reach / POINTS)).nonzero()
        if not len(due):
            return
        rows, age = rows[due], age[due, np.newaxis]
        if not np.isnan(self._points[rows, 0, 0]).all():
            self._deepen()
        points = np.empty((len(rows), *self._points.shape[1:]))
        points[..., :-1] = self._points[rows, :, 1:]
        points[:, :1, -1], points[:, 1:, -1] = age, values[due]
        ages = points[:, 0]
        oldest = ages[:, :-FEWEST_POINTS]
        oldest[oldest < age - reach[due, np.newaxis]] = np.nan
        self._points[rows] = points

        is_settled = ages <= age - window[due, np.newaxis]
        is_settled[np.arange(len(rows)), np.isnan(ages).argmin(axis=1)] = True
        self.levels[rows] = _medians(np.where(is_settled[:, np.newaxis], points[:, 1:], UNKNOWN))

    def rearrange(self, sources: Sources) -> None:
        is_new = np.array([at is None for at in sources])
        columns = np.array([at or 0 for at in sources])
        self.levels, self._points = self.levels.take(columns, 1), self._points.take([0, *columns + 1], 1)
        self.levels[:, is_new] += UNKNOWN
        self._points[:, 1:][:, is_new] = UNKNOWN

    def dump(self, row: int) -> list[float]:
        """Returns the age and the levels, and then each point's age and values."""
        if np.isnan(self.levels[row, 0]):
            return []
        points = self._points[row].T
        known = points[~np.isnan(points[:, 0])]
        return [self._age.item(row), *self.levels[row].tolist(), *known.ravel().tolist()]

    def load(
        self, row: int, numbers: Sequence[float], quantities: int, sources: Sources | None = None
    ) -> None:
        """Take what `dump` gave for so many quantities. Raises ValueError."""
        self.clear(row)
        if len(numbers) <= 1:
            return
        if len(numbers) % (quantities + 1) or not quantities:
            raise ValueError("a baseline has the wrong length")
        table = np.reshape(numbers, (-1, 1 + quantities))
        if sources is not None:
            unknown = np.full(len(table), UNKNOWN)
            table = np.column_stack(
                [table[:, 0], *(unknown if at is None else table[:, 1 + at] for at in sources)]
            )
        self._age[row], self.levels[row], points = table[0, 0], table[0, 1:], table[1:][-MOST_POINTS:]
        if len(points) > self._points.shape[2]:
            self._deepen()
        if len(points):
            self._points[row].T[-len(points) :] = points

    def _deepen(self) -> None:
        """A steady reach holds about POINTS. One that grows, as with a window by size, can hold more."""
        if more := MOST_POINTS - self._points.shape[2]:
            self._points = np.pad(self._points, ((0, 0), (0, 0), (more, 0)), constant_values=np.nan)


def _medians(values: Floats) -> Floats:
    """Takes the median of the known values, along the last axis."""
    values.sort()
    known, rows = (values != UNKNOWN).sum(axis=-1).ravel(), values.reshape(-1, values.shape[-1])
    each = np.arange(len(rows))
    low, high = rows[each, (known - 1) // 2], rows[each, known // 2]
    medians: Floats = np.where(known % 2, low, (low + high) / 2)
    return medians.reshape(values.shape[:-1])
