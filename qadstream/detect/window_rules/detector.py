"""Runs the two rules that judge a whole window at a time, and has the warm-up that they share."""

import math

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Mask
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Column, OnDemand, Rows, Table
from qadstream.detect.assessment import Gauges
from qadstream.detect.detector import Context, Detector, DetectorInput, Wait
from qadstream.detect.sections import SHARED_SECTION, Sections, as_fields, number
from qadstream.detect.window_rules.dilution import Dilution
from qadstream.detect.window_rules.dispersion_up import DISPERSION_UP, DispersionUp, change_gauge
from qadstream.detect.window_rules.median_up import MEDIAN_UP, MedianUp
from qadstream.detect.window_rules.rule import WindowsUnderReview

BASELINE_READY = "baseline_ready"
"""This gauge is 1 or 0, and unknown for a series with too few samples."""

_COARSEST_RESOLUTION = 1.0  # No clock of latencies counts in more than seconds.
_SERIES_A_STEP = 1024


class _WarmUp(Table):
    ready = Column(np.bool_)
    """It stays true, or a reload with a longer warm-up would hide a firing alarm."""
    watched = Column(np.float64)
    reviewed_at = Column(np.float64, blank=np.inf)
    paused = Column(np.bool_)
    paused_until = Column(np.float64, blank=-np.inf)
    """Until this time the window holds samples that must neither teach nor end an alarm."""
    resolution = Column(np.float64)
    """This is the step of the clock that measured the samples, as it was last seen in calm."""


class WindowRules(Detector):
    """Both rules learn while either is on, since each needs the other's baseline."""

    kinds = DISPERSION_UP, MEDIAN_UP

    def __init__(self, context: Context) -> None:
        self._state, self._dispersion, self._median = _WarmUp(), DispersionUp(context), MedianUp(context)
        self._rules = {DISPERSION_UP.name: self._dispersion, MEDIAN_UP.name: self._median}
        self._dilution, self._told = Dilution(), OnDemand()
        self._told.tables = (self._dilution,)
        super().__init__(context, self._state, self._dispersion, self._median, self._told)

    def observe(self, now: float, new: GroupedSamples) -> None:
        if len(new.outcomes):
            self._told.need()
        if self._told.is_needed:
            rows, window = new.rows, self.context.window_seconds(new.rows)
            medians = self._median.baselines.levels[rows, 0] * self.context.settings.unit.per_base
            is_diluted = self._dilution.add(now, new, window, medians)
            self._state.paused_until[rows[is_diluted]] = now + window[is_diluted]

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        (now, rows, stats, primary_warming_up), context = given, self.context
        has_statistics = stats.has_dispersions
        is_judged = has_statistics & (self._state.paused_until[rows] <= now)
        if context.maintenance_until.any():
            is_judged &= ~context.in_maintenance(now - context.window_seconds(rows), rows)
        if not is_judged.all():
            self._pause(now, rows[~is_judged], primary_warming_up[~is_judged])
        if not context.settings.window_duration:  # A window by size must fill first.
            is_judged = is_judged & ((context.span[rows] > 0) | self._state.ready[rows])
        (judged,) = is_judged.nonzero()
        ratios = np.full((len(rows), len(context.settings.estimators)), np.nan)
        for start in range(0, len(judged), _SERIES_A_STEP):
            own = judged[start : start + _SERIES_A_STEP]
            seconds = context.window_seconds(rows[own])
            reach, warming_up = self._reach(seconds), primary_warming_up[own]
            windows = WindowsUnderReview(now, rows[own], stats.pick(own), seconds, reach, warming_up)
            ratios[own] = self._review(windows)
            yield 0
        gauges = dict(zip(map(change_gauge, context.settings.estimators), ratios.T, strict=True))
        return gauges | {BASELINE_READY: np.where(has_statistics, self._state.ready[rows], np.nan)}

    def reconfigure(self) -> None:
        self._dispersion.reconfigure()
        if not self.is_on:
            self._state.reviewed_at[:] = np.inf

    def ready(self, kind: str, rows: Rows) -> Mask:
        return self._state.ready[rows]

    def wait(self, row: int) -> Wait:
        warm_up = self._warm_up(self._reach(self.context.window_seconds(np.array([row]))))
        samples = self.context.settings.min_samples - self.context.windows.counts.item(row)
        return Wait(max((warm_up - self._state.watched[[row]]).item(), 0), max(samples, 0))

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        is_busy = any_has_statistics or any(rule.alarms.active.any() for rule in self._rules.values())
        return -math.inf if is_busy else math.inf

    def end_alarms(self, kind: str, rows: Rows) -> None:
        self._rules[kind].end_alarms(rows)

    def accept(self, now: float, rows: Rows) -> None:
        """The baselines start again once the windows hold nothing older than now."""
        for rule in self._rules.values():
            rule.clear(rows)
        self._state.paused_until[rows] = now + self.context.window_seconds(rows)

    def save(self, row: int) -> Sections:
        state = self._state
        own = as_fields(
            watched=state.watched.item(row), ready=state.ready.item(row), tick=state.resolution.item(row)
        )
        if (paused_until := state.paused_until.item(row)) > -math.inf:
            own |= as_fields(paused_until=paused_until + self.context.calendar.wall_offset())
        return {SHARED_SECTION: own} | {name: rule.save(row) for name, rule in self._rules.items()}

    def load(self, row: int, sections: Sections) -> None:
        state, own = self._state, sections.get(SHARED_SECTION, {})
        watched, resolution = number(own, "watched"), number(own, "tick")
        if not (0 <= watched < math.inf and 0 <= resolution < math.inf):
            raise ValueError("a series has an impossible age or resolution")
        state.watched[row], state.resolution[row] = watched, resolution
        state.ready[row] = number(own, "ready")
        state.reviewed_at[row], state.paused[row] = math.inf, False
        state.paused_until[row] = (
            number(own, "paused_until") or -math.inf
        ) - self.context.calendar.wall_offset()
        for name, rule in self._rules.items():
            rule.load(row, sections.get(name, {}))

    @np.errstate(all="ignore")  # Huge values overflow, as they would silently in plain Python.
    def _review(self, windows: WindowsUnderReview) -> Floats:
        """Returns each estimate over its baseline, or NaN until the row is ready."""
        state, rows, stats = self._state, windows.rows, windows.stats
        dispersion, median, seen_resolution = self._dispersion, self._median, stats.of("resolution")
        state.watched[rows] += (elapsed := self._pass_time(windows.now, rows, ~state.paused[rows]))
        state.paused[rows] = False
        median.learn(windows, elapsed, stats.of("median_high")[:, np.newaxis])
        dispersion.learn_spreads(windows, elapsed)
        if not (ready := state.ready[rows]).all():
            state.resolution[rows[~ready]] = seen_resolution[~ready]
            state.ready[rows] = ready = ready | (state.watched[rows] >= self._warm_up(windows.reach))
        # If every sample is a time-out, the clock's step seems to be that time-out, so the calm one caps it.
        in_calm = state.resolution[rows]
        coarsest = _COARSEST_RESOLUTION if self.context.settings.unit.is_time else math.inf
        resolution = np.minimum(seen_resolution, np.where(in_calm > 0, in_calm, coarsest))
        ratios = dispersion.judge(windows, ready, resolution, median.baselines.levels[rows, 0])
        median.judge(windows, ready, resolution)
        is_calm = (stats.of("median") <= median.baselines.levels[rows, 0]) & ~dispersion.alarms.firing[rows]
        state.resolution[rows] = np.where(is_calm, seen_resolution, in_calm)
        return ratios

    def _pause(self, now: float, rows: Rows, primary_warming_up: Mask) -> None:
        # Time passes while any samples come, so that a trickle cannot hold an alarm for ever.
        elapsed = self._pass_time(now, rows, self.context.windows.counts[rows] > 0)
        self._state.paused[rows] = True
        for rule in self._rules.values():
            rule.pause(rows, elapsed, primary_warming_up)

    def _pass_time(self, now: float, rows: Rows, counts: Mask) -> Floats:
        """Returns the seconds since each row's last review, where they count."""
        elapsed: Floats = np.maximum(now - self._state.reviewed_at[rows], 0) * counts
        self._state.reviewed_at[rows] = now
        return elapsed

    def _reach(self, window: Floats) -> Floats:
        return np.full_like(window, self.context.settings.baseline or 12 * window)

    def _warm_up(self, reach: Floats) -> Floats | float:
        return self.context.settings.warm_up or reach / 2
