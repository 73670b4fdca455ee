"""The immutable result of an evaluation, which is all that outputs see.

Values are in the exported unit: seconds for times.
"""

from typing import NamedTuple

from qadstream.anomalies.verdict import Suspect, Verdict
from qadstream.config.monitors import MonitorConfig
from qadstream.samples.keys import Labels
from qadstream.stats.results import Statistics


class Reading(NamedTuple):
    """One series at one time."""

    labels: Labels
    samples: int
    total: int
    mixed_rates: bool
    statistics: Statistics | None
    """None below the monitor's `min_samples`."""
    verdict: Verdict | None
    """None with anomalies off, or with too few samples for any kind to say anything."""

    @property
    def anomalies(self) -> tuple[str, ...]:
        return self.verdict.anomalies if self.verdict else ()

    @property
    def suspects(self) -> tuple[Suspect, ...]:
        return self.verdict.suspects if self.verdict else ()


class MonitorSnapshot(NamedTuple):
    config: MonitorConfig
    readings: tuple[Reading, ...]
    evicted: int
    """Samples dropped early to keep to `limits.samples`."""
    displaced: int
    """Series dropped to give another monitor its share of `limits.series`."""
    forgotten: int
    """Baselines of expired series that were dropped early to keep to `limits.series`."""


class Snapshot(NamedTuple):
    time: float
    monitors: tuple[MonitorSnapshot, ...]
