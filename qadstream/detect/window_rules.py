"""The two kinds that judge a whole window at a time, and the warm-up that they share."""

import math
from collections.abc import Callable

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect import dispersion_up, median_up
from qadstream.detect.baseline_rule import Judged, SavedRule
from qadstream.detect.saved import Sections, as_fields, number
from qadstream.detect.settings import Settings, Timing, warm_up_of

SECTION = "watch"

_COARSEST_TICK = 1.0  # No clock of latencies counts in more than seconds.


class WindowRules(Table):
    ready = Column(np.bool_)
    """It stays true, or a reload with a longer warm-up would hide a firing alarm."""
    watched = Column(np.float64)
    reviewed_at = Column(np.float64, blank=np.inf)
    paused = Column(np.bool_)
    tick = Column(np.float64)
    """The clock's step, as last seen in calm."""

    def __init__(self, orders: tuple[float, ...]) -> None:
        self._dispersion, self._median = dispersion_up.DispersionUp(orders), median_up.MedianUp()
        self._rules = {dispersion_up.NAME: self._dispersion, median_up.NAME: self._median}

    def grow(self, rows: int) -> None:
        super().grow(rows)
        for rule in self._rules.values():
            rule.grow(rows)

    def clear(self, rows: Rows) -> None:
        super().clear(rows)
        for rule in self._rules.values():
            rule.clear(rows)

    def follow(self, settings: Settings) -> None:
        self._dispersion.follow(settings.orders)
        for rule, factor in ((self._dispersion, settings.dispersion_up), (self._median, settings.median_up)):
            for row in () if factor else list(rule.alarms):
                rule.silence(row)

    @property
    def firing_rows(self) -> set[int]:
        return {*self._dispersion.incidents, *self._median.incidents}

    @property
    def has_alarms(self) -> bool:
        return bool(self._dispersion.alarms or self._median.alarms)

    def firing(self, row: int) -> tuple[str, ...]:
        return tuple([name for name, rule in self._rules.items() if row in rule.incidents])

    def silence(self, row: int) -> None:
        for rule in self._rules.values():
            rule.silence(row)

    @np.errstate(all="ignore")  # Huge values overflow, as they would silently in plain Python.
    def review(self, judged: Judged) -> Floats:
        """Returns each dispersion over its baseline, or NaN until the row is ready."""
        rows, resolution = judged.rows, judged.found.of("resolution")
        dispersion, median = self._dispersion, self._median
        self.watched[rows] += (elapsed := self._pass_time(judged.now, rows, ~self.paused[rows]))
        self.paused[rows] = False
        median.learn(judged, elapsed)
        dispersion.learn(judged, elapsed)
        if not (ready := self.ready[rows]).all():
            self.tick[rows[~ready]] = resolution[~ready]
            self.ready[rows] = ready = ready | (
                self.watched[rows] >= warm_up_of(judged.settings, judged.reach)
            )
        # If every sample is a time-out, the clock's step seems to be that time-out, so the calm one caps it.
        calm_tick, coarsest = self.tick[rows], _COARSEST_TICK if judged.settings.unit.is_time else math.inf
        tick = np.minimum(resolution, np.where(calm_tick > 0, calm_tick, coarsest))
        ratios = dispersion.judge(judged, ready, tick, median.baselines.levels)
        median.judge(judged, ready, tick)
        is_calm = (judged.found.of("median") <= median.baselines.levels[rows, 0]) & ~dispersion.firing[rows]
        self.tick[rows] = np.where(is_calm, resolution, calm_tick)
        return ratios

    def pause(
        self, now: float, rows: Rows, trickling: np.ndarray, timing_of: Callable[[int], Timing]
    ) -> None:
        """With too few samples to judge, a firing alarm goes on. A trickle must not hold it for ever."""
        elapsed = self._pass_time(now, rows, trickling)
        self.paused[rows] = True
        for rule in self._rules.values():
            for at in rule.has_alarm[rows].nonzero()[0].tolist() if rule.alarms else ():
                rule.pause(rows.item(at), elapsed.item(at), timing_of(rows.item(at)))

    def save_sections(self, row: int) -> dict[str, SavedFields]:
        own = as_fields(watched=self.watched.item(row), ready=self.ready.item(row), tick=self.tick.item(row))
        return {SECTION: own} | {name: rule.save(row) for name, rule in self._rules.items()}

    def load_sections(self, row: int, sections: Sections, settings: Settings) -> None:
        """Raises ValueError."""
        own = sections.get(SECTION, {})
        watched, tick = number(own, "watched"), number(own, "tick")
        if not (0 <= watched < math.inf and 0 <= tick < math.inf):
            raise ValueError("a series has an impossible age or tick")
        self.watched[row], self.tick[row], self.ready[row] = watched, tick, number(own, "ready")
        self.reviewed_at[row], self.paused[row] = math.inf, False
        self._dispersion.load(row, sections.get(dispersion_up.NAME, {}))
        self._median.restore(row, SavedRule.of(sections.get(median_up.NAME, {}), 1))
        for rule, factor in ((self._dispersion, settings.dispersion_up), (self._median, settings.median_up)):
            if not factor:
                rule.silence(row)

    def _pass_time(self, now: float, rows: Rows, counts: np.ndarray) -> Floats:
        """The seconds since each row's last review, where they count."""
        elapsed: Floats = np.maximum(now - self.reviewed_at[rows], 0) * counts
        self.reviewed_at[rows] = now
        return elapsed
