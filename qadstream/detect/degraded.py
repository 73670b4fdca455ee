"""`degraded`: requests are slower than is usual for this series at this time."""

import math
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats
from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect import proof
from qadstream.detect.alarm import Alarm
from qadstream.detect.blocks import FEWEST_SAMPLES, Blocks, measure
from qadstream.detect.calendar import Calendar
from qadstream.detect.evidence import CELLS, Evidence
from qadstream.detect.habits import Habits
from qadstream.detect.recovery import Recovery
from qadstream.detect.settings import Settings
from qadstream.detect.slow_limits import LIMITS, SHARES, limits_for
from qadstream.detect.usual import FEWEST_BLOCKS, Usual
from qadstream.detect.verdict import Slow, Verdict, Wait
from qadstream.stats.results import Statistics

NAME = "degraded"

_DAY = 86_400
_LONGEST_BETWEEN_REVIEWS = 150.0  # So that a habit applies from its start, however long the window.
# The highest of many blocks is always somewhat above the usual level, and that is no habit.
_LEAST_HABIT = np.array([1.5, 1.25, 1.25, 1.25])


class ReviewedWindows(NamedTuple):
    """The series that are under review."""

    rows: Rows
    seconds: Floats
    samples: Rows
    newest: Callable[[int, int], Floats]
    """Given a series' index here and a count: that many of its newest samples, or an even subsample."""
    other_kind_fires: Container[int]
    """The rows in which another kind fires."""


class Progress(Table):
    """How far each series has come in warming up, in its reviews, and in gathering its next block."""

    ready = Column(np.bool_)
    watched = Column(np.float64)
    reviewed_at = Column(np.float64, blank=np.nan, saved=False)
    next_review = Column(np.float64, blank=-np.inf, saved=False)
    unjudged = Column(np.bool_, saved=False)
    """Samples have come since the last review."""
    usual_median = Column(np.float64, blank=np.nan, saved=False)
    judged_by = Column(np.float32, len(SHARES), blank=np.nan)
    """The usual levels, raised by habits."""
    limits = Column(np.float64, LIMITS, blank=np.nan, saved=False)
    limits_slot = Column(np.float64, blank=np.nan, saved=False)
    """The habits' slot for which the limits and the usual median hold. NaN after any other change."""
    firing = Column(np.bool_, saved=False)
    proof_took = Column(np.float32)
    """For how many seconds the incident had shown when the alarm fired."""
    block_seconds = Column(np.float64)
    block_samples = Column(np.float64)
    block_cells = Column(np.float32)
    block_tainted = Column(np.bool_)
    """The block that is being gathered holds part of an incident, or of one that waits out `for`."""


class Degraded:
    """The rule for all of a monitor's series. Values stay in their own unit until they are reported."""

    def __init__(self, settings: Settings, calendar: Calendar) -> None:
        self.settings = settings
        self.calendar = calendar
        self._progress, self._evidence, self._recovery = Progress(), Evidence(), Recovery()
        self._usual, self._habits = Usual(), Habits(calendar)
        self._tables = self._progress, self._evidence, self._recovery, self._usual, self._habits
        self._alarms: dict[int, Alarm] = {}
        """By row, for the few that fire or are about to."""
        self.slow: dict[int, Slow] = {}
        """By row, for those that fire, as of their last review."""

    def follow(self, settings: Settings) -> None:
        self.settings = settings
        self._progress.limits_slot[:] = np.nan

    def grow(self, rows: int) -> None:
        for table in self._tables:
            table.grow(rows)

    def clear(self, rows: Rows) -> None:
        for row in self._alarms.keys() & rows.tolist():
            self._track(row, Alarm())
        for table in self._tables:
            table.clear(rows)

    def save(self, row: int) -> SavedFields:
        fields = self._alarms[row].save() if row in self._alarms else {}
        for table in self._tables:
            fields |= table.save(row)
        return fields

    def load(self, row: int, fields: SavedFields) -> None:
        """Raises ValueError."""
        for table in self._tables:
            table.load(row, fields)
        (alarm := Alarm()).load(fields)
        progress, usual = self._progress, self._usual
        if progress.ready[row] and math.isnan(sum(usual.levels[row].tolist(), usual.median.item(row))):
            raise ValueError("a series is ready without a baseline")
        if alarm.firing and (not progress.ready[row] or np.isnan(progress.judged_by[row]).any()):
            raise ValueError("an alarm fires without a baseline")
        self._track(row, alarm)
        if alarm.firing:
            self._set_limits(np.array([row]), progress.judged_by[[row]].astype(np.float64))

    @property
    def ready(self) -> np.ndarray:
        """By row."""
        return self._progress.ready

    def wait(self, row: int, window: float) -> Wait:
        """Of a row that is not ready. Samples that will come in time, at the rate so far, are no need."""
        progress, blocks = self._progress, max(FEWEST_BLOCKS - self._usual.count(np.array([row])).item(), 0)
        period, watched = float(_first_period(self.settings, window)), progress.watched.item(row)
        gathered_for, gathered = progress.block_seconds.item(row), progress.block_samples.item(row)
        seconds = max(blocks * period - min(gathered_for, period), (self.settings.warm_up or 0) - watched, 0)
        is_busy = gathered * period >= FEWEST_SAMPLES * gathered_for and (gathered or blocks < FEWEST_BLOCKS)
        samples = 0 if is_busy else blocks * FEWEST_SAMPLES - min(gathered, FEWEST_SAMPLES)
        return Wait(seconds, max(int(samples), 0))

    def is_firing(self, row: int) -> bool:
        return bool(self._progress.firing[row])

    def incident_seconds(self, row: int) -> float:
        """Of a row that fires: the time since the onset, less the agent's downtime."""
        return float(self._alarms[row].lasted + self._progress.proof_took[row])

    def slow_limits(self, rows: Rows) -> Floats:
        """What would count as slow if each row fired now. NaN until it is ready."""
        limits: Floats = self._progress.limits[rows, proof.clearest(self._evidence.counts_of(rows))[0]]
        return limits

    def silence(self, row: int) -> None:
        if self.is_firing(row):
            self._evidence.keep_newest(row, 0)
        self._track(row, Alarm())

    def observe(self, now: float, new_samples: GroupedSamples, arrived: Rows, seconds: Floats) -> None:
        """Count new samples, which may be only an even subsample of those that `arrived`."""
        progress, rows = self._progress, new_samples.rows
        if len(loaded := rows[np.isnan(progress.reviewed_at[rows]) & progress.ready[rows]]):
            self._set_limits(loaded, self._expected(now, loaded)[0])
        cell_seconds = self._proof_seconds(seconds) / CELLS
        progress.block_cells[rows] += self._evidence.add(
            now, new_samples, cell_seconds, progress.limits[rows]
        )
        if self._alarms and progress.firing[rows].any():
            self._recovery.add(new_samples, progress.limits[rows])
        progress.block_samples[rows] += arrived
        progress.unjudged[rows] = True

    def due(self, now: float, rows: Rows) -> Rows:
        """The indices of the rows that need a review. With no new samples, one now and then is enough."""
        progress = self._progress
        due: Rows = (progress.unjudged[rows] | (progress.next_review[rows] <= now)).nonzero()[0]
        return due

    def next_review(self, rows: Rows) -> float:
        """If no samples come. During an incident that is at once."""
        return -math.inf if self._alarms else float(self._progress.next_review[rows].min(initial=np.inf))

    def review(self, now: float, windows: ReviewedWindows) -> None:
        progress, rows, per_base = self._progress, windows.rows, self.settings.unit.per_base
        elapsed = np.fmax(now - progress.reviewed_at[rows], 0)
        progress.reviewed_at[rows] = now
        progress.next_review[rows] = now + np.minimum(windows.seconds / 2, _LONGEST_BETWEEN_REVIEWS)
        progress.watched[rows] += elapsed
        progress.block_seconds[rows] += elapsed
        for at in progress.firing[rows].nonzero()[0].tolist():
            self._alarms[rows.item(at)].lasted += elapsed.item(at)
        if len(unjudged := (progress.unjudged[rows] & progress.ready[rows]).nonzero()[0]):
            self._judge(now, rows[unjudged], windows.seconds[unjudged])
        progress.unjudged[rows] = False
        self._gather_blocks(now, windows)

        slot = self._habits.slot_at(now)
        is_stale = (progress.limits_slot[rows] != slot) | progress.firing[rows]
        if len(rows := rows[is_stale & progress.ready[rows]]):
            levels, usual_medians = self._expected(now, rows)
            progress.usual_median[rows] = usual_medians / per_base
            self._note_what_is_slow(rows[progress.firing[rows]])
            self._set_limits(rows, levels)
            progress.limits_slot[rows] = slot

    def usual_medians(self, rows: Rows) -> Floats:
        """In the exported unit. NaN until a row is ready."""
        medians: Floats = self._progress.usual_median[rows]
        return medians

    def _expected(self, now: float, rows: Rows) -> tuple[Floats, Floats]:
        """The usual levels and median at this time."""
        levels, habits = self._usual.levels[rows].astype(np.float64), self._habits.levels(now, rows)
        habitual = habits > _LEAST_HABIT * levels
        levels = np.maximum.accumulate(
            np.where(habitual | habitual[:, :1], np.maximum(habits, levels), levels), axis=1
        )
        return levels, np.where(habitual[:, 0], levels[:, 0], self._usual.median[rows])

    def _set_limits(self, rows: Rows, levels: Floats) -> None:
        """Of rows that are ready. The others have none."""
        progress, settings, per_base = self._progress, self.settings, self.settings.unit.per_base
        # The levels cannot rise during an incident, or the start of a nightly batch would resolve it.
        levels = np.where(
            progress.firing[rows, np.newaxis], np.minimum(levels, progress.judged_by[rows]), levels
        )
        progress.judged_by[rows] = levels
        progress.limits[rows] = limits_for(
            levels, settings.floor * per_base, settings.ignore_below * per_base
        )

    def _proof_seconds(self, window: Floats) -> Floats:
        """The time that all cells cover. The quickest proof takes a fifth of it, so a short `for` cuts it."""
        return np.minimum(window, 5 * (self.settings.sustain or np.inf))

    def _judge(self, now: float, rows: Rows, window: Floats) -> None:
        counts, firing = self._evidence.counts_of(rows), self._progress.firing[rows]
        proven = proof.prove(counts)
        raised = proven.cells > 0
        if not (self._alarms or raised.any()):
            return
        self._recovery.restart(rows, proven)
        if firing.any():
            raised[firing] |= ~(proof.looks_recovered(counts[firing]) & self._recovery.is_sure(rows[firing]))
        sustain = (self.settings.sustain or 0) - self._proof_seconds(window) / 5
        for at in (raised | np.isin(rows, list(self._alarms))).nonzero()[0].tolist():
            row = rows.item(at)
            if (alarm := self._alarms.get(row)) is None:
                alarm = Alarm()
                self._usual.drop_newest_block(row)
            if alarm.settle(now, raised.item(at), sustain.item(at)):
                # Once it fires or resolves, older counts must not help to turn it back.
                self._evidence.keep_newest(row, proven.cells.item(at))
                cell_seconds = self._proof_seconds(window[at]) / CELLS
                self._progress.proof_took[row] = proven.cells[at] * cell_seconds
            self._track(row, alarm)

    def _track(self, row: int, alarm: Alarm) -> None:
        self._progress.firing[row], self._progress.limits_slot[row] = alarm.firing, np.nan
        if not alarm.firing:
            self.slow.pop(row, None)
        if alarm.firing or alarm.turning_since is not None:
            self._alarms[row] = alarm
            self._progress.block_tainted[row] = True
        else:
            self._alarms.pop(row, None)

    def _gather_blocks(self, now: float, windows: ReviewedWindows) -> None:
        progress, rows, warm_up = self._progress, windows.rows, self.settings.warm_up
        period = windows.seconds / 2
        if warm_up:
            period = np.where(progress.ready[rows], period, _first_period(self.settings, windows.seconds))
        in_window = np.minimum(progress.block_samples[rows], windows.samples)
        enough = (in_window >= FEWEST_SAMPLES) | (progress.block_cells[rows] >= CELLS)
        (due,) = (enough & (progress.block_seconds[rows] >= 0.999 * period)).nonzero()
        if len(due):
            samples = [
                windows.newest(at, int(in_window[at])) if in_window[at] >= FEWEST_SAMPLES else examples
                for at, examples in zip(due.tolist(), self._evidence.examples_of(rows[due]), strict=True)
            ]
            # During warm-up, a block is kept out of the baseline if another kind fires.
            other_fires = ~progress.ready[rows[due]] & [
                row in windows.other_kind_fires for row in rows[due].tolist()
            ]
            self._learn(
                now, rows[due], measure(samples, self.settings.unit), windows.seconds[due], other_fires
            )
        if warm_up or len(due):
            waiting = rows[~progress.ready[rows] & (progress.watched[rows] >= (warm_up or 0))]
            if len(waiting):
                progress.ready[waiting] = self._usual.count(waiting) >= FEWEST_BLOCKS

    def _learn(self, now: float, rows: Rows, blocks: Blocks, window: Floats, other_fires: np.ndarray) -> None:
        progress, seconds = self._progress, self._progress.block_seconds[rows]
        lasted = np.array([self._alarms[row].lasted if row in self._alarms else 0 for row in rows.tolist()])
        self._habits.note(now, rows, blocks, seconds, np.where(other_fires, np.inf, lasted))
        accepted = lasted >= accept_after(self.settings, window)
        for row in rows[accepted].tolist():
            self.silence(row)
            self._usual.clear(np.array([row]))
        calm = ~(progress.block_tainted[rows] | other_fires) | accepted
        self._usual.learn(rows[calm], Blocks(*(each[calm] for each in blocks)), (seconds / window)[calm])
        progress.limits_slot[rows] = np.nan
        progress.block_seconds[rows] = progress.block_samples[rows] = progress.block_cells[rows] = 0
        progress.block_tainted[rows] = other_fires | [row in self._alarms for row in rows.tolist()]

    def _note_what_is_slow(self, rows: Rows) -> None:
        if len(rows):
            clearest, shares = proof.clearest(self._evidence.counts_of(rows))
            limits = self._progress.limits[rows, clearest] / self.settings.unit.per_base
            self.slow.update(zip(rows.tolist(), map(Slow, shares.tolist(), limits.tolist()), strict=True))


def first_wait(settings: Settings, window: float) -> Wait:
    seconds = max(FEWEST_BLOCKS * float(_first_period(settings, window)), settings.warm_up or 0)
    return Wait(seconds, FEWEST_BLOCKS * FEWEST_SAMPLES)


def _first_period(settings: Settings, window: Floats | float) -> Floats:
    """How long a block takes during the warm-up."""
    return np.minimum(window / 2, (settings.warm_up or math.inf) / FEWEST_BLOCKS)


def accept_after(settings: Settings, window: Floats | float) -> Floats | float:
    return settings.accept_after or np.maximum(_DAY, 24 * window)


def describe(verdict: Verdict, _: Statistics | None, unit: Unit) -> str:
    assert verdict.slow
    limit, usual = (
        format_value(each, unit, digits=3) for each in (verdict.slow.limit, verdict.usual_median or 0)
    )
    subject = "requests take over" if unit.is_time else "values are over"
    sentences = [f"{verdict.slow.share:.0%} of {subject} {limit} (usual median {usual})"]
    sentences += (
        f"Suspect: {each.name}, with {each.slow_share:.0%} of the slow requests" for each in verdict.suspects
    )
    return ". ".join(sentences)
