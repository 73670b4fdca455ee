"""The recent past of each series, for the status page and the report."""

from array import array
from dataclasses import dataclass, field

from qadstream.engine.batch import Labels
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.steps import Steps

SeriesId = tuple[str, Labels]

_MOST_EPISODES = 200


@dataclass(slots=True)
class Episode:
    kind: str
    start: float
    end: float | None = None


@dataclass(slots=True)
class Trail:
    step: float
    points: "array[float]" = field(default_factory=lambda: array("d"))
    """Rows of a time, the median and SQAD."""
    episodes: list[Episode] = field(default_factory=list)
    firing: tuple[str, ...] = ()
    alerts: int = 0
    """Incidents: unbroken stretches in which any kind fired."""

    def follow(self, time: float, reading: Reading, *, whole: bool) -> None:
        """A full trail drops its oldest point, or every other one if it must stay `whole`."""
        found, points = reading.statistics, self.points
        if reading.anomalies != self.firing:
            self._turn(time, reading.anomalies)
        if not (found and found.dispersions) or (points and time - points[-3] < self.step):
            return
        points.extend((time, found.median, found.dispersions[1].value))
        if not whole:
            del points[: -3 * 90]
        elif len(points) > 3 * 1000:
            self.step = (time - points[0]) / 500
            self.points = array(
                "d", (value for at in range(0, len(points), 6) for value in points[at : at + 3])
            )

    def _turn(self, time: float, firing: tuple[str, ...]) -> None:
        for episode in self.episodes:
            if episode.end is None and episode.kind not in firing:
                episode.end = time
        started = [Episode(kind, time) for kind in firing if kind not in self.firing]
        self.episodes = [*self.episodes, *started][-_MOST_EPISODES:]
        self.alerts += not self.firing
        self.firing = firing


class History(dict[SeriesId, Trail]):
    """About nine windows of each series that exists now."""

    def follow(self, snapshot: Snapshot) -> Steps[None]:
        present = set()
        for config, readings, *_ in snapshot.monitors:
            for index, reading in enumerate(readings):
                present.add(key := (config.name, reading.labels))
                trail = self.get(key) or self.setdefault(key, Trail((config.window.duration or 300) / 10))
                trail.follow(snapshot.time, reading, whole=False)
                if index % 256 == 0:
                    yield 0
        for key in self.keys() - present:
            del self[key]
