"""All of one series' past, for the report. `history` keeps the recent past of many series in the same way."""

import math
from array import array
from collections.abc import Callable

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading
from qadstream.engine.window_view import WindowView
from qadstream.outputs.status.past import (
    CALM_WINDOWS,
    COLUMNS,
    ORDERS,
    CalmWindow,
    Episodes,
    Past,
    window_seconds,
)

_MOST_POINTS = 1000


class WholeHistory:
    """When its chart is full, it drops every other point."""

    def __init__(self, config: MonitorConfig) -> None:
        self.episodes = Episodes()
        self.window = window_seconds(config)
        self._times, self._points = array("d"), array("f")
        self._step = 0.0
        self._calm: list[CalmWindow] = []
        self._born = math.inf
        self._next_calm = -math.inf

    @property
    def past(self) -> Past:
        return Past(self._times, self._points, self.episodes, self._calm[0] if self._calm else None)

    def follow(self, time: float, reading: Reading, look: Callable[[], WindowView | None]) -> None:
        if reading.anomalies != self.episodes.firing:
            self.episodes.turn(time, reading.anomalies)
            # The newer windows may hold the onset, and the next one will hold the incident's end.
            self._calm, self._next_calm = self._calm[:1], time + self.window
        if (self._times and time - self._times[-1] < self._step) or not (window := look()):
            return
        self._add_point(time, reading, window)
        if not self.episodes.firing and time >= self._next_calm:
            calm = CalmWindow(time, array("f", window.percentiles().tolist()))
            self._calm, self._born = [*self._calm, calm][-CALM_WINDOWS:], min(self._born, time)
            # A young series looks more often, so that its first, thin window is soon replaced.
            self._next_calm = time + min((time - self._born) / 2, self.window)

    def _add_point(self, time: float, reading: Reading, window: WindowView) -> None:
        stats, usual = reading.statistics, reading.verdict.usual_median if reading.verdict else None
        sqad = stats.dispersions[1].value if stats and stats.dispersions else math.nan
        self._times.append(time)
        self._points.extend((*window.quantiles(*ORDERS), sqad, math.nan if usual is None else usual))
        if len(self._times) > _MOST_POINTS:
            self._step, self._times = 2 * (time - self._times[0]) / _MOST_POINTS, self._times[::2]
            width = len(COLUMNS)
            self._points = array("f", (each for at, each in enumerate(self._points) if at // width % 2 == 0))
