"""Dates a file's lines by their own times, on the agent's clock."""

import math

import numpy as np

from qadstream.columns import Floats
from qadstream.inputs.logs.times import YEAR_2000

# Most logs count in whole seconds, so a line may seem that late. No buffer holds one for half an hour, and
# two writers' zones differ by at least that.
_LEAST_DELAY, _MOST_DELAY = 1.001, 1700.0
_SUDDEN_GROWTH, _DATED_EVERY = 3, 20.0


class WriterClock:
    """The newest line of a live file is taken to be new. So a wrong zone or clock makes no line late."""

    def __init__(self) -> None:
        self._behind: float | None = None
        """A line that is written now has a time so far behind the wall clock."""
        self._newest = 0.0
        self._read_at = self._dated_at = self._delayed_at = -math.inf
        self._read_bytes = 0

    def may_be_burst(self, wall: float, size: int) -> bool:
        """Whether a read of so many bytes needs dating. That is costly, so a steady log is spared."""
        is_sudden = wall - self._read_at > _LEAST_DELAY or size > _SUDDEN_GROWTH * self._read_bytes
        self._read_at, self._read_bytes = wall, size
        return is_sudden or wall - self._dated_at > _DATED_EVERY or wall - self._delayed_at < _DATED_EVERY

    def delays(self, times: Floats, seconds: Floats | float, wall: float, *, is_at_end: bool) -> Floats:
        """Returns how long each live line was held up, or nothing if none was. Its request took `seconds`."""
        if not len(times):
            return times
        self._dated_at = wall
        # Some logs give the time at which a request began, so a slow one is older than the lines above it.
        ends = np.minimum(times + seconds, np.fmax(np.fmax.accumulate(times), self._newest))
        newest, oldest = float(np.fmax.reduce(ends)), float(np.fmin.reduce(ends))
        if newest > YEAR_2000:
            self._newest = newest
            # A burst's last request came some time before the flush. Earlier bursts have shown the least.
            if self._behind is None or (
                is_at_end and not 0 <= wall - newest - self._behind < newest - oldest - 1
            ):
                self._behind = wall - newest
        delays = self.ages(ends, wall)
        is_late = (delays > _LEAST_DELAY) & (delays < _MOST_DELAY)
        if not is_late.any():
            return np.empty(0)
        self._delayed_at = wall
        return np.where(is_late, delays, 0)

    def ages(self, times: Floats, wall: float) -> Floats:
        """Returns NaN for a line with no time."""
        return np.where(times > YEAR_2000, np.maximum(wall - (self._behind or 0) - times, 0), np.nan)
