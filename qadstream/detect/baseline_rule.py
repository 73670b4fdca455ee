"""What `dispersion_up` and `median_up` have in common: for each series, an alarm over a baseline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.tables import Rows, SavedFields, grown
from qadstream.detect.alarm import Alarm
from qadstream.detect.baseline import Baseline
from qadstream.detect.baselines import Baselines
from qadstream.detect.saved import as_fields, numbers
from qadstream.detect.settings import Settings, Timing
from qadstream.stats.results import StatisticsColumns
from qadstream.windows.pool import WindowPool

_STAYS_ABOVE = 0.4


class Judged(NamedTuple):
    """The windows that are under review at one time."""

    now: float
    settings: Settings
    rows: Rows
    found: StatisticsColumns
    seconds: Floats
    """How long each window is."""
    reach: Floats
    timing_of: Callable[[int], Timing]
    """Of a row."""
    windows: WindowPool


class BaselineRule:
    """Calm series are judged all at once, and only the few that fire or are about to one by one."""

    def __init__(self, quantities: int) -> None:
        self.baselines = Baselines(quantities)
        """Frozen while the alarm fires."""
        self.firing = np.zeros(0, np.bool_)
        self.has_alarm = np.zeros(0, np.bool_)
        self.alarms: dict[int, Alarm] = {}
        self.incidents: dict[int, Baseline] = {}
        """While a row fires: the incident's own baseline, in case it turns out to be the new normal."""

    def grow(self, rows: int) -> None:
        self.baselines.grow(rows)
        self.firing, self.has_alarm = grown(self.firing, rows, False), grown(self.has_alarm, rows, False)

    def clear(self, rows: Rows) -> None:
        self.baselines.clear(rows)
        for row in rows[self.has_alarm[rows]].tolist():
            self.silence(row)

    def pass_time(self, judged: Judged, elapsed: Floats, values: Floats) -> None:
        columns: tuple[np.ndarray, ...] = judged.rows, elapsed, values, judged.seconds, judged.reach
        if self.incidents:
            firing = self.firing[judged.rows]
            for row, passed, own, window, reach in zip(
                *(each[firing].tolist() for each in columns), strict=True
            ):
                self.alarms[row].lasted += passed
                if self.incidents[row].ages(passed, reach):
                    self.incidents[row].learn(own, window, reach)
            self.baselines.learn(*(each[~firing] for each in columns))
        else:
            self.baselines.learn(*columns)

    def settle(
        self, judged: Judged, row: int, raised: bool, confirm: Callable[[], bool] | None = None
    ) -> None:
        alarm, timing = self.alarms.get(row) or Alarm(), judged.timing_of(row)
        if alarm.lasted >= timing.accept_after:
            self.accept(row)
        else:
            alarm.settle(judged.now, raised, timing.sustain, confirm)
            self._track(row, alarm)

    def pause(self, row: int, elapsed: float, timing: Timing) -> None:
        """For a row that has an alarm."""
        alarm = self.alarms[row]
        alarm.turning_since = None
        alarm.lasted += elapsed * alarm.firing
        if alarm.lasted >= timing.accept_after:
            self.accept(row)
        else:
            self._track(row, alarm)

    def accept(self, row: int) -> None:
        if (incident := self.incidents.get(row)) and incident.levels:
            self.baselines.put(row, incident)
        self.silence(row)

    def silence(self, row: int) -> None:
        self._track(row, Alarm())

    def save(self, row: int) -> SavedFields:
        incident = self.incidents[row].dump() if row in self.incidents else None
        alarm = self.alarms[row].save() if row in self.alarms else {}
        return alarm | as_fields(baseline=self.baselines.dump(row), incident=incident)

    def restore(self, row: int, saved: "SavedRule") -> None:
        self.baselines.put(row, saved.baseline)
        self._track(row, saved.alarm)
        if saved.alarm.firing:
            self.incidents[row] = saved.incident

    def _track(self, row: int, alarm: Alarm) -> None:
        self.firing[row] = alarm.firing
        self.has_alarm[row] = is_kept = alarm.firing or alarm.turning_since is not None
        if is_kept:
            self.alarms[row] = alarm
        else:
            self.alarms.pop(row, None)
        if not alarm.firing:
            self.incidents.pop(row, None)
        elif row not in self.incidents:
            self.incidents[row] = Baseline()


class SavedRule(NamedTuple):
    alarm: Alarm
    baseline: Baseline
    incident: Baseline

    @classmethod
    def of(cls, fields: SavedFields, quantities: int) -> "SavedRule":
        """Raises ValueError."""
        (alarm := Alarm()).load(fields)
        baseline = Baseline.load(numbers(fields, "baseline"), quantities)
        if alarm.firing and not baseline.levels:
            raise ValueError("an alarm fires without a baseline")
        return cls(
            alarm, baseline, Baseline.load(numbers(fields, "incident") if alarm.firing else (), quantities)
        )


def relaxed(factor: float) -> float:
    """Once firing, the estimate itself need keep only part of the rise."""
    return 1 + (factor - 1) * _STAYS_ABOVE
