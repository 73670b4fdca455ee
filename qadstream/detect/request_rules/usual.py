"""Learns each series' usual latency, block by block, and says from that what is slow now."""

import math

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.detector import Context, Wait
from qadstream.detect.request_rules.baseline import FEWEST_BLOCKS, CalmMemory, QuantileBaseline
from qadstream.detect.request_rules.blocks import FEWEST_SAMPLES, MOST_SAMPLES, BlockQuantiles, measure
from qadstream.detect.request_rules.buckets import BUCKETS, SlowCounts
from qadstream.detect.request_rules.seasonality import Seasonality
from qadstream.detect.request_rules.slow_limits import LIMIT_COUNT, SHARES, far_limit, limits_for
from qadstream.detect.request_rules.successes import Successes

# The highest of many blocks is always somewhat above the usual level, and that is no reason to raise it.
_LEAST_RISE = np.array([1.5, 1.25, 1.25, 1.25])
_LEAST_RISE_OF_TAIL = 2
_YOUNG_WINDOWS = 6


class UsualLatency(Table):
    """Values stay in the unit in which they arrive."""

    ready = Column(np.bool_)
    watched = Column(np.float64)
    is_told = Column(np.bool_)
    """The series' source has told how some request ended."""
    levels = Column(np.float32, len(SHARES), blank=np.nan, saved_as="judged_by")
    """These are the baseline's levels, raised by seasonality and by the calm of the last days."""
    median = Column(np.float64, blank=np.nan, saved=False)
    limits = Column(np.float64, LIMIT_COUNT, blank=np.nan, saved=False)
    far_limit = Column(np.float64, blank=np.nan, saved=False)
    limits_slot = Column(np.float64, blank=np.nan, saved=False)
    """The limits and the median hold for this slot of seasonality. NaN has them worked out again."""
    block_seconds = Column(np.float64)
    block_samples = Column(np.float64)
    block_buckets = Column(np.float32, saved_as="block_cells")
    block_tainted = Column(np.bool_)
    """An alarm was firing or pending during part of the block, so the baseline must not learn it."""
    raised_for = Column(np.float32)
    """The newest blocks have had a raised median for up to so many seconds, with or without an alarm."""

    def __init__(self, context: Context, counts: SlowCounts) -> None:
        self._context, self._counts = context, counts
        self.baseline, self.memory = QuantileBaseline(), CalmMemory()
        self.seasonality, self.successes = Seasonality(context.calendar), Successes()
        self.tables = self, self.baseline, self.memory, self.seasonality, self.successes

    def wait(self, row: int) -> Wait:
        """It asks for no samples if they will come in time, at the rate so far."""
        rows = np.array([row])
        blocks = max(FEWEST_BLOCKS - self.baseline.count(rows).item(), 0)
        period = self.first_period(self._context.window_seconds(rows)).item()
        gathered_for, gathered = self.block_seconds.item(row), self.block_samples.item(row)
        warm_up = (self._context.settings.warm_up or 0) - self.watched.item(row)
        seconds = max(blocks * period - min(gathered_for, period), warm_up, 0)
        is_busy = gathered * period >= FEWEST_SAMPLES * gathered_for and (gathered or blocks < FEWEST_BLOCKS)
        samples = 0 if is_busy else blocks * FEWEST_SAMPLES - min(gathered, FEWEST_SAMPLES)
        return Wait(seconds, max(int(samples), 0))

    def first_period(self, window: Floats) -> Floats:
        """Returns how long a block takes during the warm-up."""
        return np.minimum(window / 2, (self._context.settings.warm_up or math.inf) / FEWEST_BLOCKS)

    def is_young(self, rows: Rows) -> Mask:
        """A young series ends a block as soon as it can, to be ready early. So does any window by size.

        The others end theirs at the multiples of half a window, so that no limit changes in between.
        """
        if self._context.settings.window_size:
            return np.ones(len(rows), np.bool_)
        age_at_block_start = self.watched[rows] - self.block_seconds[rows]
        young: Mask = age_at_block_start < _YOUNG_WINDOWS * self._context.nominal_window
        return young

    def finished_blocks(self, rows: Rows, window: Floats, is_on_the_grid: Mask) -> Indices:
        """Returns the places of the rows that have gathered a block."""
        period = np.where(self.ready[rows], window / 2, self.first_period(window))
        is_due = np.where(self.is_young(rows), self.block_seconds[rows] >= 0.999 * period, is_on_the_grid)
        if len(due := is_due.nonzero()[0]):
            held = self._held(rows[due], self.block_samples[rows[due]])
            due = due[(held >= FEWEST_SAMPLES) | (self.block_buckets[rows[due]] >= BUCKETS)]
        return due

    def measure_newest(
        self, rows: Rows, requests: Floats, buckets: Indices | int = BUCKETS
    ) -> BlockQuantiles:
        """Measures so many requests of each row. If few are left, so many buckets' examples stand in."""
        examples, blocks = self._counts.examples_of(rows), []
        counts = self._held(rows, requests), np.broadcast_to(buckets, len(rows))
        for row, own, held, newest in zip(
            rows.tolist(), examples, *map(np.ndarray.tolist, counts), strict=True
        ):
            if held < FEWEST_SAMPLES:
                blocks.append(np.resize(own[-newest:], FEWEST_SAMPLES))
            else:
                source = self.successes if self.is_told[row] else self._context.windows
                blocks.append(source.sample_newest(row, held, MOST_SAMPLES))
        return measure(blocks, self._context.settings.unit)

    def note_rise(self, rows: Rows, blocks: BlockQuantiles) -> None:
        # The rise may have begun in the second half of the block before the first that shows it.
        seconds, is_raised = self.block_seconds[rows], blocks.median > _LEAST_RISE[0] * self.median[rows]
        self.raised_for[rows] = is_raised * (np.maximum(self.raised_for[rows], seconds / 2) + seconds)

    def note_habits(self, now: float, rows: Rows, blocks: BlockQuantiles, firing_for: Floats) -> None:
        creep = self.baseline.creep(rows)
        self.seasonality.note(now, rows, blocks, self.block_seconds[rows], firing_for, creep)

    def learn(self, rows: Rows, blocks: BlockQuantiles, is_harmed: Mask, usual_far: Floats) -> None:
        windows = self.block_seconds[rows] / self._context.window_seconds(rows)
        self.baseline.lift_anchor(rows, self.memory.levels(rows))
        self.baseline.learn(rows, blocks, windows, is_harmed)
        self.memory.note(rows, self.baseline.steady_levels(rows), usual_far, windows)

    def start_blocks(self, rows: Rows, tainted: Mask | bool = False) -> None:
        self.block_seconds[rows] = self.block_samples[rows] = self.block_buckets[rows] = 0
        self.block_tainted[rows], self.limits_slot[rows] = tainted, np.nan

    def forget_baseline(self, rows: Rows, accepted: Floats) -> None:
        self.baseline.clear(rows)
        self.memory.note_acceptance(rows, accepted)

    def refresh_limits(self, now: float, rows: Rows, firing: Mask) -> None:
        """Work the limits out again where they are stale."""
        slot, baseline = self.seasonality.slot_at(now), self.baseline
        if not (is_stale := self.limits_slot[rows] != slot).any():
            return
        rows, firing = rows[is_stale], firing[is_stale, np.newaxis]
        own = baseline.levels[rows].astype(np.float64)
        past = np.maximum(self.seasonality.levels(now, rows), self.memory.levels(rows))
        applies = past > _LEAST_RISE * own
        applies |= applies[:, :1]
        levels = np.maximum.accumulate(np.where(applies, np.maximum(past, own), own), axis=1)
        # The levels cannot rise while the alarm fires, or the start of a nightly batch would resolve it.
        self.levels[rows] = levels = np.where(firing, np.minimum(levels, self.levels[rows]), levels)
        self.median[rows] = np.where(applies[:, 0], past[:, 0], baseline.median[rows])
        # The top of a small block is too noisy to move the far limit, unless it is well above the usual.
        is_raised = applies[:, 0] | (past > _LEAST_RISE_OF_TAIL * own).any(axis=1)
        tail, calm_tail = baseline.tail[rows], self.memory.tail(rows)
        tail = np.where(calm_tail > _LEAST_RISE_OF_TAIL * tail, calm_tail, tail)
        tail = np.where(is_raised, levels[:, -1], tail)
        settings = self._context.settings
        least = settings.floor * settings.unit.per_base, settings.ignore_below * settings.unit.per_base
        self.limits[rows] = limits_for(levels, *least)
        self.far_limit[rows] = far_limit(np.fmin(tail, levels[:, -1]), *least)
        self.limits_slot[rows] = slot

    def _held(self, rows: Rows, requests: Floats) -> Indices:
        """Returns how many of each row's newest so many requests are still at hand."""
        held = self._context.windows.counts[rows]
        if (told := self.is_told[rows]).any():
            held[told] = list(map(self.successes.count, rows[told].tolist()))
        fewer: Indices = np.minimum(requests, held).astype(np.intp)
        return fewer
