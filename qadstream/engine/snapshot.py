"""The immutable result of an evaluation, which outputs read.

Values are in the exported unit: seconds for times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qadstream.base.units import Unit
from qadstream.columns import Floats, Indices
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm, Assessment, Assessments, Suspect
from qadstream.detect.kinds import KINDS
from qadstream.detect.paging import page_among
from qadstream.engine.series import Members
from qadstream.incidents.tracker import Incidents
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
    """This is None below the monitor's `min_samples`."""
    assessment: Assessment

    @property
    def anomalies(self) -> tuple[str, ...]:
        return tuple([alarm.kind for alarm in self.assessment.alarms]) if self.assessment.alarms else ()

    @property
    def suspects(self) -> list[Suspect]:
        return list(page.suspects) if (page := self.page) else []

    @property
    def page(self) -> Alarm | None:
        """The alarm for which the series is paging, if it is."""
        return page_among(self.assessment.alarms) if self.assessment.alarms else None

    def words(self, alarm: Alarm, unit: Unit) -> str:
        """Describes one of its alarms, less the suspects."""
        return alarm.words or KINDS[alarm.kind].describe(self.assessment.gauges, self.statistics, unit)


@dataclass(frozen=True, eq=False)
class Readings:
    """Many series at one time, in columns. A `Reading` is made only for those that are looked at."""

    members: Members
    samples: Indices
    total: Indices
    untimed: Indices
    """So many more requests have failed with no duration, since the agent started."""
    failed: Floats
    """So many requests have failed. It is NaN for a series whose source does not tell."""
    mixed_rates: np.ndarray
    statistics: StatisticsColumns
    assessments: Assessments

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Reading]:
        for chunk in self.chunks(_MADE_AT_ONCE):
            plain = map(np.ndarray.tolist, (chunk.samples, chunk.total, chunk.mixed_rates))
            yield from map(
                Reading, chunk.members.labels, *plain, chunk.statistics.each(), chunk.assessments.each()
            )

    def __getitem__(self, index: int) -> Reading:
        (reading,) = self.pick(np.array([index]))
        return reading

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Readings) and list(self) == list(other)

    def pick(self, which: Indices | slice) -> "Readings":
        counts = self.samples[which], self.total[which], self.untimed[which], self.failed[which]
        results = self.mixed_rates[which], self.statistics.pick(which), self.assessments.pick(which)
        return Readings(self.members.pick(which), *counts, *results)

    def chunks(self, size: int) -> Iterator["Readings"]:
        for start in range(0, len(self), size):
            yield self if len(self) <= size else self.pick(slice(start, start + size))


class Losses(NamedTuple):
    evicted: int = 0
    """So many samples were dropped early, to keep to `limits.samples` or with a displaced series."""
    displaced: int = 0
    """So many series were dropped, to give another monitor its share of `limits.series`."""
    forgotten: int = 0
    """So many expired series lost their baselines early, to keep to `limits.series`."""


class MonitorSnapshot(NamedTuple):
    config: MonitorConfig
    readings: Readings
    losses: Losses


class Change(Enum):
    STARTED = auto()
    CHANGED = auto()
    """The alarm names other suspects or releases, or has begun or ceased to page."""
    ENDED = auto()


class AlarmEvent(NamedTuple):
    change: Change
    alarm: Alarm
    """An alarm that has ended is given as it last was."""
    config: MonitorConfig
    series_id: int
    labels: Labels
    place: tuple[Readings, int] | None
    """The series' reading stands here, unless it has gone. In a storm, few of them are ever looked at."""

    @property
    def reading(self) -> Reading | None:
        return self.place[0][self.place[1]] if self.place else None


class Snapshot(NamedTuple):
    time: float
    monitors: tuple[MonitorSnapshot, ...]
    events: tuple[AlarmEvent, ...] = ()
    """These happened since the previous snapshot. Within a series, an end comes after any start."""
    incidents: Incidents = Incidents()
