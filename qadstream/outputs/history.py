"""The recent past of each series, for the status page and the report."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.engine.window_view import WindowView
from qadstream.samples.keys import Labels
from qadstream.steps import Steps

SeriesId = tuple[str, Labels]
WindowViewer = Callable[[str, Labels], WindowView | None]

COLUMNS = "median", "p90", "p99", "sqad", "usual_median"

_MOST_EPISODES = 200
_POINTS, _MOST_POINTS = 90, 1000
_CALM_WINDOWS = 3


@dataclass(slots=True)
class Episode:
    kind: str
    start: float
    end: float | None = None


class CalmWindow(NamedTuple):
    time: float
    percentiles: "array[float]"


class SeriesHistory:
    """One series' chart. When full, it drops its oldest point, or every other one if it must stay `whole`."""

    def __init__(self, config: MonitorConfig, *, whole: bool) -> None:
        self.times = array("d")
        self.points = array("f")
        """A row of COLUMNS for each time, with NaN for what is unknown."""
        self.episodes: list[Episode] = []
        self.alerts = 0
        """Incidents: unbroken stretches in which any kind fired."""
        self._whole = whole
        self.window = config.window.duration or 300
        self._step = 0.0 if whole else self.window / 10
        self._firing: tuple[str, ...] = ()
        self._calm: list[CalmWindow] = []
        self._born = math.inf
        self._next_calm = -math.inf

    @property
    def usual(self) -> CalmWindow | None:
        """A window from before the present incident, if any. Newer ones than this may hold the onset."""
        return self._calm[0] if self._calm else None

    def follow(self, time: float, reading: Reading, look: Callable[[], WindowView | None]) -> None:
        if reading.anomalies != self._firing:
            self._turn(time, reading.anomalies)
        if (self.times and time - self.times[-1] < self._step) or not (window := look()):
            return
        self._add_point(time, reading, window)
        if not self._firing and time >= self._next_calm:
            calm = CalmWindow(time, array("f", window.percentiles().tolist()))
            self._calm, self._born = [*self._calm, calm][-_CALM_WINDOWS:], min(self._born, time)
            # A young series looks more often, so that its first, thin window is soon replaced.
            self._next_calm = time + min((time - self._born) / 2, self.window)

    def _add_point(self, time: float, reading: Reading, window: WindowView) -> None:
        found, usual = reading.statistics, reading.verdict.usual_median if reading.verdict else None
        sqad = found.dispersions[1].value if found and found.dispersions else math.nan
        self.times.append(time)
        self.points.extend((*window.quantiles(0.5, 0.9, 0.99), sqad, math.nan if usual is None else usual))
        width = len(COLUMNS)
        if not self._whole:
            del self.times[:-_POINTS], self.points[: -_POINTS * width]
        elif len(self.times) > _MOST_POINTS:
            self._step, self.times = 2 * (time - self.times[0]) / _MOST_POINTS, self.times[::2]
            self.points = array("f", (each for at, each in enumerate(self.points) if at // width % 2 == 0))

    def _turn(self, time: float, firing: tuple[str, ...]) -> None:
        for episode in self.episodes:
            if episode.end is None and episode.kind not in firing:
                episode.end = time
        started = [Episode(kind, time) for kind in firing if kind not in self._firing]
        self.episodes = [*self.episodes, *started][-_MOST_EPISODES:]
        self.alerts += not self._firing
        self._firing = firing
        # The newer windows may hold the onset, and the next one will hold the incident's end.
        self._calm, self._next_calm = self._calm[:1], time + self.window


class History(dict[SeriesId, SeriesHistory]):
    """About nine windows of each series that exists now."""

    def follow(self, snapshot: Snapshot, view_window: WindowViewer) -> Steps[None]:
        present = set()
        for config, readings, *_ in snapshot.monitors:
            for index, reading in enumerate(readings):
                present.add(key := (config.name, reading.labels))
                history = self.get(key) or self.setdefault(key, SeriesHistory(config, whole=False))
                history.follow(snapshot.time, reading, partial(view_window, *key))
                if index % 64 == 0:
                    yield 0
        for key in self.keys() - present:
            del self[key]
