"""The immutable result of an evaluation, which is all that outputs see.

Values are in the exported unit: seconds for times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qadstream.columns import Indices
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.verdict import Suspect, Verdict, Verdicts
from qadstream.engine.series import Members
from qadstream.inputs.samples.keys import Labels
from qadstream.stats.results import Statistics, StatisticsColumns

_MADE_AT_ONCE = 256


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


@dataclass(frozen=True, eq=False)
class Readings:
    """Many series at one time, in columns. A `Reading` is made only for those that are looked at."""

    members: Members
    samples: Indices
    total: Indices
    mixed_rates: np.ndarray
    statistics: StatisticsColumns
    verdicts: Verdicts

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Reading]:
        for block in self.chunks(_MADE_AT_ONCE):
            plain = map(np.ndarray.tolist, (block.samples, block.total, block.mixed_rates))
            yield from map(
                Reading, block.members.labels, *plain, block.statistics.each(), block.verdicts.each()
            )

    def __getitem__(self, index: int) -> Reading:
        (reading,) = self.pick(np.array([index]))
        return reading

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Readings) and list(self) == list(other)

    def pick(self, which: Indices | slice) -> "Readings":
        plain = self.samples[which], self.total[which], self.mixed_rates[which]
        return Readings(
            self.members.pick(which), *plain, self.statistics.pick(which), self.verdicts.pick(which)
        )

    def chunks(self, size: int) -> Iterator["Readings"]:
        for start in range(0, len(self), size):
            yield self if len(self) <= size else self.pick(slice(start, start + size))

    def with_anomalies(self) -> Iterator[Reading]:
        if self.verdicts.incidents:
            yield from self.pick(np.array(list(self.verdicts.incidents)))


class MonitorSnapshot(NamedTuple):
    config: MonitorConfig
    readings: Readings
    evicted: int
    """Samples dropped early to keep to `limits.samples`."""
    displaced: int
    """Series dropped to give another monitor its share of `limits.series`."""
    forgotten: int
    """Baselines of expired series that were dropped early to keep to `limits.series`."""


class Snapshot(NamedTuple):
    time: float
    monitors: tuple[MonitorSnapshot, ...]
