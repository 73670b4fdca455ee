"""What `dispersion_up` and `median_up` have in common: for each series, an alarm over a baseline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.tables import Rows, SavedFields, Table
from qadstream.detect.detector import Context
from qadstream.detect.sections import as_fields, numbers
from qadstream.detect.window_rules.baselines import MedianBaselines, Sources
from qadstream.stats.results import StatisticsColumns

_STAYS_ABOVE = 0.4


class WindowsUnderReview(NamedTuple):
    now: float
    rows: Rows
    stats: StatisticsColumns
    seconds: Floats
    """Each window is this long."""
    reach: Floats
    """Each baseline looks this far back."""
    primary_warming_up: Mask


class BaselineRule(Table):
    """While an alarm fires, its baseline is frozen. A second one learns, in case this is the new normal."""

    def __init__(self, context: Context, kind: str, quantities: int) -> None:
        self.context = context
        self.alarms = context.alarms[kind]
        self.baselines = MedianBaselines(quantities)
        self._new_normals = MedianBaselines(quantities)
        """Few series fire at once, so this has a slot for each that does, and not a row for all."""
        self._slots: dict[int, int] = {}
        self._free_slots: list[int] = []

    def grow(self, rows: int) -> None:
        self.baselines.grow(rows)

    def clear(self, rows: Rows) -> None:
        self.baselines.clear(rows)
        self.end_alarms(rows)

    def learn(self, windows: WindowsUnderReview, elapsed: Floats, values: Floats) -> None:
        rows, columns = windows.rows, (elapsed, values, windows.seconds, windows.reach)
        if not (firing := self.alarms.firing[rows]).any():
            return self.baselines.learn(rows, *columns)
        self.alarms.lasted[rows] += elapsed * firing
        slots = np.array([self._slot_of(row) for row in rows[firing].tolist()])
        self._new_normals.learn(slots, *(each[firing] for each in columns))
        return self.baselines.learn(rows[~firing], *(each[~firing] for each in columns))

    def update_alarms(
        self, windows: WindowsUnderReview, which: Indices, raised: Mask, confirm: Callable[[int], bool] | None
    ) -> None:
        """Take the rule's answer for some of the windows."""
        rows, seconds = windows.rows[which], windows.seconds[which]
        rest = ~self._accept_lasting(rows, seconds, windows.primary_warming_up[which])
        rows, raised, sustain = rows[rest], raised[rest], self.context.settings.sustain or seconds[rest] / 5
        self._release_slots(rows[self.alarms.update(windows.now, rows, raised, sustain, confirm)])

    def pause(self, rows: Rows, elapsed: Floats, primary_warming_up: Mask) -> None:
        """With too few samples to judge, a firing alarm goes on, and a pending one is dropped."""
        if self.alarms.active[rows].any():
            self.alarms.update(0, rows, firing := self.alarms.firing[rows])
            self.alarms.lasted[rows] += elapsed * firing
            self._accept_lasting(rows, self.context.window_seconds(rows), primary_warming_up)

    def end_alarms(self, rows: Rows) -> None:
        self.alarms.clear(rows)
        self._release_slots(rows)

    def rearrange(self, sources: Sources) -> None:
        self.baselines.rearrange(sources)
        self._new_normals.rearrange(sources)

    def save(self, row: int) -> SavedFields:
        new_normal = self._new_normals.dump(self._slots[row]) if row in self._slots else None
        return as_fields(baseline=self.baselines.dump(row), incident=new_normal)

    def load(self, row: int, fields: SavedFields) -> None:
        self.load_baselines(row, fields, self.baselines.levels.shape[1], None)

    def load_baselines(self, row: int, fields: SavedFields, quantities: int, sources: Sources | None) -> None:
        """Take baselines that were saved for so many quantities. Raises ValueError."""
        self.baselines.load(row, numbers(fields, "baseline"), quantities, sources)
        if self.alarms.firing[row]:
            if np.isnan(self.baselines.levels[row, 0]):
                raise ValueError("an alarm fires without a baseline")
            self._new_normals.load(self._slot_of(row), numbers(fields, "incident"), quantities, sources)
        elif row in self._slots:
            self._release_slots(np.array([row]))

    def _accept_lasting(self, rows: Rows, seconds: Floats, primary_warming_up: Mask) -> Mask:
        """Make the change normal where an alarm has fired for long enough. Returns where that is."""
        # These rules page while the primary kind warms up, so they must fire for as long as it would. If
        # they resolved sooner, it would learn the slowdown as usual.
        longest = self.context.settings.new_normal_after(seconds, pages=primary_warming_up)
        accepted: Mask = self.alarms.lasted[rows] >= longest
        for row in rows[accepted].tolist():
            if new_normal := self._new_normals.dump(self._slot_of(row)):
                self.baselines.load(row, new_normal, self.baselines.levels.shape[1])
        self.end_alarms(rows[accepted])
        self.alarms.became_normal[rows[accepted]] = True
        return accepted

    def _slot_of(self, row: int) -> int:
        if row not in self._slots:
            if not self._free_slots:
                self._free_slots += range(len(self._slots), len(self._slots) + 16)
                self._new_normals.grow(len(self._slots) + 16)
            self._slots[row] = self._free_slots.pop()
        return self._slots[row]

    def _release_slots(self, rows: Rows) -> None:
        for row in self._slots.keys() & rows.tolist():
            self._new_normals.clear(self._slots[row])
            self._free_slots.append(self._slots.pop(row))


def relaxed(factor: float) -> float:
    """Once firing, the estimate itself need keep only part of the rise."""
    return 1 + (factor - 1) * _STAYS_ABOVE
