"""One label set of one monitor."""

import math
from dataclasses import dataclass

from qadstream.anomalies.verdict import Verdict
from qadstream.anomalies.watch import Watch
from qadstream.arrays import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading
from qadstream.samples.keys import Labels
from qadstream.stats.ordered import Ordered
from qadstream.stats.results import Statistics
from qadstream.windows.sliding import SlidingSamples


@dataclass(eq=False)
class Shard:
    """Series that come and go together. They are not evaluated until their windows are whole."""

    ready: bool = False


class Series:
    __slots__ = (
        "_version",
        "id",
        "labels",
        "last_seen",
        "mixed_rates",
        "rate",
        "samples",
        "shard",
        "statistics",
        "total",
        "watch",
    )

    def __init__(
        self, series_id: int, labels: Labels, rate: float, config: MonitorConfig, watch: Watch
    ) -> None:
        self.id = series_id
        self.labels = labels
        self.rate = rate
        self.mixed_rates = False
        self.samples = SlidingSamples(config.window.size, config.window.duration)
        self.shard: Shard | None = None
        self.total = 0
        self.watch = watch
        self.last_seen = -math.inf
        self._version = -1
        self.statistics: Statistics | None = None

    def extend(self, values: Floats, times: Floats, arrived_after: float) -> None:
        self.total += len(values)
        # A backlog's times are old, but its arrival shows that the series is alive.
        self.last_seen = max(self.last_seen, times.item(-1), arrived_after)
        self.samples.extend(values, times)

    def reconfigure(self, config: MonitorConfig) -> None:
        self.samples.resize(config.window.size, config.window.duration)
        self._version = -1

    def advance(self, now: float, least: int) -> Ordered | None:
        """Move the window on. Returns its values if `statistics` must be worked out anew."""
        samples = self.samples
        samples.advance(now)
        if (version := samples.log.version) == self._version:
            return None
        self._version, self.statistics, ordered = version, None, samples.ordered()
        return ordered if len(ordered) >= least else None

    def read(self, verdict: Verdict | None) -> Reading:
        held = len(self.samples.log)
        return Reading(self.labels, held, self.total, self.mixed_rates, self.statistics, verdict)
