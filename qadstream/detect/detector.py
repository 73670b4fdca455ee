"""What every detector declares, and what it is given to work with."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from itertools import repeat
from typing import ClassVar, NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.base.units import Unit
from qadstream.columns import Floats, Mask, records
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.alarms import AlarmStates, AlarmTable
from qadstream.detect.assessment import Findings, Gauges, Onset
from qadstream.detect.sections import Sections
from qadstream.detect.settings import SHORTEST_WINDOW, Calendar, Settings, nominal_window
from qadstream.stats.results import Statistics, StatisticsColumns
from qadstream.windows.pool import WindowPool


class Severity(IntEnum):
    PAGE = 0
    """The kind is a *primary* one: its alarm is always a page."""
    LIMIT = 1
    """Its alarm is always a page too, but it sees so little that it replaces no fallback."""
    FALLBACK = 2
    """The kind pages only where no primary kind about latency is ready. Elsewhere it is a warning."""
    WARNING = 3


class Kind(NamedTuple):
    name: str
    """This is its key under `anomalies`, its label in the scrape, and its section in a saved series."""
    help: str
    severity: Severity
    describe: Callable[[Mapping[str, float], Statistics | None, Unit], str] = lambda *_: ""
    """Words an alarm from the series' gauges, statistics and unit, unless its `Findings` have the words."""
    factor: float | None = None
    """With this default, the key takes a factor or off. Without one, it takes on or off."""
    figures: tuple[str, ...] = ()
    """The product of these gauges says how bad a page is. The first says how widespread."""
    follows: tuple[str, ...] = ()
    """If its key is not given, it is off wherever all of these kinds are."""
    is_about_failures: bool = False
    """It applies only to a series whose source tells statuses, and replaces no fallback."""
    needs: str = ""
    """It is off without this key of the monitor. With no `help` that alone decides, and it has no key."""
    title: str = ""
    """The status page says this of a series with such an alarm. By default it says the name."""


class Wait(NamedTuple):
    """The least that a series needs before it is ready."""

    seconds: float
    samples: int


class DetectorInput(NamedTuple):
    """The series that a detector is to judge now."""

    now: float
    rows: Rows
    stats: StatisticsColumns
    primary_warming_up: Mask
    """A primary kind is on, but is not yet ready for this series."""


class Context(Table):
    """What a monitor's detectors share. A series has the same row here, in the windows and in the alarms."""

    span = Column(np.float64)
    """The time that a window by size covered when it was last full, or 0."""
    counted_until = Column(np.float64, blank=-np.inf)
    """Samples up to this time are already part of the baselines that were loaded."""
    maintenance_until = Column(np.float64)
    """Until this Unix time the series raises no alarm, and its samples teach nothing."""

    def __init__(
        self, settings: Settings, calendar: Calendar, windows: WindowPool, kinds: Iterable[str]
    ) -> None:
        self.settings = settings
        self.calendar = calendar
        self.windows = windows
        self.alarms = AlarmTable({kind: AlarmStates() for kind in kinds})
        self.usual_quantiles: Callable[[float, int], Mapping[float, float]] = lambda now, row: {}
        """The detector that learns seasonality puts here what that expects of a row, by order."""

    @property
    def nominal_window(self) -> float:
        return nominal_window(self.settings.window_duration)

    def window_seconds(self, rows: Rows) -> Floats:
        spans = self.span[rows]
        return np.where(spans, spans, self.nominal_window)

    def nominal_or_longer(self, rows: Rows) -> Floats:
        """A busy window by size may span seconds, but stalls and warm-ups are no shorter for that."""
        return np.maximum(self.window_seconds(rows), self.nominal_window)

    def measure_spans(self, now: float, rows: Rows) -> None:
        is_full = self.windows.counts[rows] == self.settings.window_size
        full = rows[is_full]
        self.span[full] = np.maximum(now - self.windows.oldest_times(full), SHORTEST_WINDOW)
        if self.settings.window_duration:
            self.span[rows[~is_full]] = 0

    def in_maintenance(self, time: Floats | float, rows: Rows) -> Mask:
        until = self.maintenance_until[rows]
        return (until > 0) & (until > time + self.calendar.wall_offset())

    def uncounted(self, new: GroupedSamples) -> GroupedSamples:
        """Leaves out the samples that are read a second time, as after a failover."""
        until = self.counted_until[new.rows]
        return new.where(new.times > until.repeat(new.lengths)) if until.max() >= new.times.min() else new


class Detector(ABC):
    """Judges all of one monitor's series at once, and updates the alarms of its kinds.

    Its `tables` are grown and cleared for it, and by default saved under its first kind's name.
    """

    kinds: ClassVar[tuple[Kind, ...]]
    needs_statistics: ClassVar[bool] = True
    """If so, it says nothing of a series with fewer than `min_samples`, unless an alarm fires already."""

    def __init__(self, context: Context, *tables: Table) -> None:
        self.context = context
        self.tables = tables

    @property
    def is_on(self) -> bool:
        return any(kind.name in self.context.settings.kinds for kind in self.kinds)

    @abstractmethod
    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        """Update the alarms. Returns any figures for the metrics and for `Kind.describe`."""

    def observe(self, now: float, new: GroupedSamples) -> None:
        """See samples as they enter their windows."""
        return

    def reconfigure(self) -> None:
        """Follow a change of `context.settings`, which may have turned it off."""
        return

    def ready(self, kind: str, rows: Rows) -> Mask:
        """Whether each series has been watched for long enough that an alarm can fire."""
        return np.ones(len(rows), np.bool_)

    def wait(self, row: int) -> Wait:
        """What a series that is not ready still needs."""
        return Wait(0, self.context.settings.min_samples)

    def findings(self, kind: str, now: float, rows: Rows) -> Steps[list[Findings]]:
        """The label values that explain each firing alarm, and examples of its requests."""
        yield 0
        return [Findings()] * len(rows)

    def absent_labels(self) -> list[str]:
        """The suspect labels that none of many requests has had."""
        return []

    def onsets(self, kind: str, rows: Rows) -> Iterable[Onset]:
        """By default a firing alarm's trouble began somewhere in the window that raised it."""
        lasted, window = self.context.alarms[kind].lasted[rows], self.context.nominal_window
        ages = map(np.ndarray.tolist, (lasted + window, lasted + window / 2, lasted))
        return records(Onset, *ages, repeat(False))

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        """If the windows stay as they are, an evaluation before this time would change nothing."""
        return -math.inf

    def next_review_at(self, rows: Rows) -> float:
        """`count_ahead` may reach to the first evaluation from this time on."""
        return math.inf

    def count_ahead(self, new: GroupedSamples, until: float, interval: float) -> bool:
        """Take in all the samples up to a later evaluation, if none before that one could raise an alarm.

        Returns whether it has. They are observed in their time all the same, which must then do nothing.
        """
        return False

    def end_alarms(self, kind: str, rows: Rows) -> None:
        """End alarms, and keep the baselines."""
        self.context.alarms[kind].clear(rows)

    def accept(self, now: float, rows: Rows) -> None:
        """Take the present traffic for the normal. The alarms are ended afterwards."""
        return

    def interrupt(self, rows: Rows) -> None:
        """Samples will be withheld for a while, which is no silence."""
        return

    def save(self, row: int) -> Sections:
        """`learn` compares series by the fields `ready` and `watched`, if there are such."""
        return {self.kinds[0].name: {k: v for table in self.tables for k, v in table.save(row).items()}}

    def load(self, row: int, sections: Sections) -> None:
        """The row's alarms are loaded already. Raises ValueError."""
        for table in self.tables:
            table.load(row, sections.get(self.kinds[0].name, {}))

    @classmethod
    def merge(cls, own: Sections, other: Sections) -> Sections:
        """Returns `own`, with what it can add from another history of the same series. Raises ValueError."""
        return own
