"""What the status page and the report show of one series' past."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qadstream.config.monitors import MonitorConfig
from qadstream.inputs.samples.keys import Labels

SeriesId = tuple[str, Labels]

ORDERS = 0.5, 0.9, 0.99
COLUMNS = "median", "p90", "p99", "sqad", "usual_median"
CALM_WINDOWS = 3

_MOST_EPISODES = 200


@dataclass(slots=True)
class Episode:
    kind: str
    start: float
    end: float | None = None


class Episodes:
    """When each kind of anomaly has fired."""

    def __init__(self) -> None:
        self.latest: list[Episode] = []
        self.alerts = 0
        """Incidents: unbroken stretches in which any kind fired."""
        self.firing: tuple[str, ...] = ()

    def turn(self, time: float, firing: tuple[str, ...]) -> None:
        for episode in self.latest:
            if episode.end is None and episode.kind not in firing:
                episode.end = time
        started = [Episode(kind, time) for kind in firing if kind not in self.firing]
        self.latest = [*self.latest, *started][-_MOST_EPISODES:]
        self.alerts += not self.firing
        self.firing = firing


class CalmWindow(NamedTuple):
    time: float
    percentiles: Sequence[float]


class Past(NamedTuple):
    times: Sequence[float]
    points: Sequence[float]
    """A row of COLUMNS for each time, with NaN for what is unknown."""
    episodes: Episodes
    usual: CalmWindow | None
    """A window from before the present incident, if any. Newer ones than this may hold the onset."""


def window_seconds(config: MonitorConfig) -> float:
    return config.window.duration or 300
