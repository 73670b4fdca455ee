"""The rule of `degraded`, for all of a monitor's series."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qadstream.base.steps import Steps
from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats, Mask
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.assessment import Gauges, Suspect
from qadstream.detect.degraded import significance
from qadstream.detect.degraded.baseline import FEWEST_BLOCKS, QuantileBaseline
from qadstream.detect.degraded.blocks import FEWEST_SAMPLES, BlockQuantiles, measure
from qadstream.detect.degraded.recovery import Recovery
from qadstream.detect.degraded.seasonality import Seasonality
from qadstream.detect.degraded.slow_counts import BUCKETS, SlowCounts
from qadstream.detect.degraded.slow_limits import LIMIT_COUNT, SHARES, limits_for
from qadstream.detect.detector import Context, Detector, DetectorInput, Kind, Severity, Wait
from qadstream.detect.sections import Sections
from qadstream.detect.settings import UNIX_TIME
from qadstream.detect.suspects.finder import SuspectFinder
from qadstream.stats.results import Statistics
from qadstream.windows.arrivals import even_subsample

NAME = "degraded"
USUAL_MEDIAN, SLOW_RATIO, SLOW_LIMIT = "usual_median", "slow_ratio", "slow_limit"
"""These name its gauges. The last two are known only while it fires."""

_LONGEST_BETWEEN_REVIEWS = 150.0  # A seasonal level then applies from its start, however long the window.
# The highest of many blocks is always somewhat above the usual level, and that is not seasonal.
_LEAST_SEASONAL_RISE = np.array([1.5, 1.25, 1.25, 1.25])
_MOST_SAMPLES = 2400  # Looking at more of one series at a time would add cost but hardly any certainty.
_SERIES_A_STEP, _SAMPLES_A_STEP = 1024, 256_000


def _describe(gauges: Mapping[str, float], _: Statistics | None, unit: Unit) -> str:
    limit, usual = (format_value(gauges[name], unit, digits=3) for name in (SLOW_LIMIT, USUAL_MEDIAN))
    subject = "requests take over" if unit.is_time else "values are over"
    return f"{gauges[SLOW_RATIO]:.0%} of {subject} {limit} (usual median {usual})"


class _State(Table):
    """Each series' warm-up, its present limits, and the block that it is gathering."""

    ready = Column(np.bool_)
    watched = Column(np.float64)
    reviewed_at = Column(np.float64, blank=np.nan, saved=False)
    next_review = Column(np.float64, blank=-np.inf, saved=False)
    has_new_samples = Column(np.bool_, saved=False)
    levels = Column(np.float32, len(SHARES), blank=np.nan, saved_as="judged_by")
    """These are the baseline's levels, raised by seasonality."""
    limits = Column(np.float64, LIMIT_COUNT, blank=np.nan, saved=False)
    limits_slot = Column(np.float64, blank=np.nan, saved=False)
    """The limits and the usual median hold for this slot of seasonality. NaN has them worked out again."""
    usual_median = Column(np.float64, blank=np.nan, saved=False)
    slow_ratio = Column(np.float64, blank=np.nan, saved=False)
    slow_limit = Column(np.float64, blank=np.nan, saved=False)
    detection_delay = Column(np.float32, saved_as="proof_took")
    """Requests had been slow for this many seconds when the alarm fired."""
    block_seconds = Column(np.float64)
    block_samples = Column(np.float64)
    block_buckets = Column(np.float32, saved_as="block_cells")
    block_tainted = Column(np.bool_)
    """An alarm was firing or pending during part of the block, so the baseline must not learn it."""


class Degraded(Detector):
    """Values stay in the unit in which they arrive, until they become gauges."""

    kinds = (
        Kind(
            NAME,
            "Fire when requests are slower than usual. On by default, unless both other kinds are off.",
            Severity.PAGE,
            _describe,
            follows=("dispersion_up", "median_up"),
        ),
    )
    needs_statistics = False

    def __init__(self, context: Context) -> None:
        self._state, self._counts, self._recovery = _State(), SlowCounts(), Recovery()
        self._baseline, self._seasonality = QuantileBaseline(), Seasonality(context.calendar)
        self._finder = SuspectFinder(context.settings.suspects)
        self._alarms = context.alarms[NAME]
        self._own_tables = self._state, self._counts, self._recovery, self._baseline, self._seasonality
        super().__init__(context, *self._own_tables, self._finder)

    def observe(self, now: float, new: GroupedSamples) -> None:
        if len(uncounted := self.context.uncounted(new)):
            self._count(now, uncounted)
        if self._finder.labels:
            rows = new.rows
            limits = self._state.limits[rows, significance.most_significant(self._counts.counts_of(rows))[0]]
            self._finder.observe(
                now, new, self.context.window_seconds(rows), limits, ~self._alarms.firing[rows]
            )

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        now, rows, state = given.now, given.rows, self._state
        # With no new samples, a review now and then is enough.
        due = rows[state.has_new_samples[rows] | (state.next_review[rows] <= now)]
        # Series that began together learn together, and a step makes several copies of their samples.
        longest = min(self.context.windows.counts[due].max(initial=1), _MOST_SAMPLES)
        step = min(_SERIES_A_STEP, _SAMPLES_A_STEP // longest)
        for start in range(0, len(due), step):
            self._review(now, due[start : start + step])
            yield 0
        gauges = {USUAL_MEDIAN: state.usual_median[rows]}
        if self._alarms.firing.any():
            gauges |= {SLOW_RATIO: state.slow_ratio[rows], SLOW_LIMIT: state.slow_limit[rows]}
        return gauges

    def reconfigure(self) -> None:
        self._finder.reconfigure(self.context.settings.suspects)
        self._state.limits_slot[:] = np.nan
        if not self.is_on:
            self._state.reviewed_at[:], self._state.next_review[:] = np.nan, -np.inf

    def ready(self, rows: Rows) -> Mask:
        return self._state.ready[rows]

    def wait(self, row: int) -> Wait:
        """It asks for no samples if they will come in time, at the rate so far."""
        state, rows = self._state, np.array([row])
        blocks = max(FEWEST_BLOCKS - self._baseline.count(rows).item(), 0)
        period = self._first_period(self.context.window_seconds(rows)).item()
        gathered_for, gathered = state.block_seconds.item(row), state.block_samples.item(row)
        warm_up = (self.context.settings.warm_up or 0) - state.watched.item(row)
        seconds = max(blocks * period - min(gathered_for, period), warm_up, 0)
        is_busy = gathered * period >= FEWEST_SAMPLES * gathered_for and (gathered or blocks < FEWEST_BLOCKS)
        samples = 0 if is_busy else blocks * FEWEST_SAMPLES - min(gathered, FEWEST_SAMPLES)
        return Wait(seconds, max(int(samples), 0))

    def suspects(self, now: float, row: int) -> tuple[Suspect, ...]:
        onset = now - float(self._alarms.lasted.item(row) + self._state.detection_delay[row])
        limit = self._state.slow_limit.item(row) * self.context.settings.unit.per_base
        return self._finder.suspects(row, onset, limit)

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        if self._alarms.active.any():
            return -math.inf
        return float(self._state.next_review[rows].min(initial=np.inf))

    def end_alarms(self, kind: str, rows: Rows) -> None:
        for row in rows[self._alarms.firing[rows]].tolist():
            self._counts.keep_newest(row, 0)
        super().end_alarms(kind, rows)
        self._follow_alarms(rows)

    def save(self, row: int) -> Sections:
        own = {name: field for table in self._own_tables for name, field in table.save(row).items()}
        return {NAME: own} | ({"suspects": self._finder.save(row)} if self._finder.labels else {})

    def load(self, row: int, sections: Sections) -> None:
        for table in self._own_tables:
            table.load(row, sections.get(NAME, {}))
        self._finder.load(row, sections.get("suspects", {}))
        state, baseline = self._state, self._baseline
        if state.ready[row] and math.isnan(sum(baseline.levels[row].tolist(), baseline.median.item(row))):
            raise ValueError("a series is ready without a baseline")
        if self._alarms.firing[row]:
            if not state.ready[row] or np.isnan(state.levels[row]).any():
                raise ValueError("an alarm fires without a baseline")
            state.block_tainted[row] = True
            self._set_limits(np.array([row]), state.levels[[row]].astype(np.float64))

    @classmethod
    def merge(cls, own: Sections, other: Sections) -> Sections:
        """Seasonality keeps the highest level of each time, so what both have seen counts once."""
        (seasonality := Seasonality(UNIX_TIME)).grow(2)
        for row, sections in enumerate((own, other)):
            seasonality.load(row, sections.get(NAME, {}))
        seasonality.add_from(1, to=0)
        return {**own, NAME: own.get(NAME, {}) | seasonality.save(0)}

    def _count(self, now: float, new: GroupedSamples) -> None:
        state, rows, arrived = self._state, new.rows, new.lengths
        if arrived.max() > _MOST_SAMPLES:
            chosen = (arrived <= _MOST_SAMPLES).repeat(arrived)
            for start, count in np.column_stack((new.starts, arrived))[arrived > _MOST_SAMPLES].tolist():
                chosen[start + even_subsample(count, _MOST_SAMPLES)] = True
            new = replace(new, suspect_labels={}).where(chosen)  # Texts are slow to copy, and not counted.
        if len(loaded := rows[np.isnan(state.reviewed_at[rows]) & state.ready[rows]]):
            self._set_limits(loaded, self._expected(now, loaded)[0])
        bucket_seconds = self._lookback_seconds(self.context.window_seconds(rows)) / BUCKETS
        state.block_buckets[rows] += self._counts.add(now, new, bucket_seconds, state.limits[rows])
        if self._alarms.firing[rows].any():
            self._recovery.add(new, state.limits[rows])
        state.block_samples[rows] += arrived
        state.has_new_samples[rows] = True

    def _review(self, now: float, rows: Rows) -> None:
        state, alarms, window = self._state, self._alarms, self.context.window_seconds(rows)
        elapsed = np.fmax(now - state.reviewed_at[rows], 0)
        state.reviewed_at[rows] = now
        state.next_review[rows] = now + np.minimum(window / 2, _LONGEST_BETWEEN_REVIEWS)
        state.watched[rows] += elapsed
        state.block_seconds[rows] += elapsed
        alarms.lasted[rows] += elapsed * alarms.firing[rows]
        if len(fresh := (state.has_new_samples[rows] & state.ready[rows]).nonzero()[0]):
            self._update_alarms(now, rows[fresh], window[fresh])
        state.has_new_samples[rows] = False
        self._gather_blocks(now, rows, window)

        slot, per_base = self._seasonality.slot_at(now), self.context.settings.unit.per_base
        is_stale = (state.limits_slot[rows] != slot) | alarms.firing[rows]
        if len(rows := rows[is_stale & state.ready[rows]]):
            levels, usual_medians = self._expected(now, rows)
            state.usual_median[rows] = usual_medians / per_base
            if len(firing := rows[alarms.firing[rows]]):
                counts = self._counts.counts_of(firing)
                limit_index, state.slow_ratio[firing] = significance.most_significant(counts)
                state.slow_limit[firing] = state.limits[firing, limit_index] / per_base
            self._set_limits(rows, levels)
            state.limits_slot[rows] = slot

    def _expected(self, now: float, rows: Rows) -> tuple[Floats, Floats]:
        """Returns the usual levels and the usual median at this time."""
        levels, seasonal = self._baseline.levels[rows].astype(np.float64), self._seasonality.levels(now, rows)
        is_seasonal = seasonal > _LEAST_SEASONAL_RISE * levels
        levels = np.maximum.accumulate(
            np.where(is_seasonal | is_seasonal[:, :1], np.maximum(seasonal, levels), levels), axis=1
        )
        return levels, np.where(is_seasonal[:, 0], levels[:, 0], self._baseline.median[rows])

    def _set_limits(self, rows: Rows, levels: Floats) -> None:
        state, settings = self._state, self.context.settings
        # The levels cannot rise while the alarm fires, or the start of a nightly batch would resolve it.
        firing, per_base = self._alarms.firing[rows, np.newaxis], settings.unit.per_base
        state.levels[rows] = levels = np.where(firing, np.minimum(levels, state.levels[rows]), levels)
        state.limits[rows] = limits_for(levels, settings.floor * per_base, settings.ignore_below * per_base)

    def _lookback_seconds(self, window: Floats) -> Floats:
        """All buckets cover this time. Firing takes a fifth of it at least, so a short `for` cuts it."""
        return np.minimum(window, 5 * (self.context.settings.sustain or np.inf))

    def _update_alarms(self, now: float, rows: Rows, window: Floats) -> None:
        counts, was_active = self._counts.counts_of(rows), self._alarms.active[rows]
        breach = significance.find_breaches(counts)
        raised = breach.buckets > 0
        if not (is_affected := raised | was_active).any():
            return
        self._recovery.restart(rows, breach)
        if (firing := self._alarms.firing[rows]).any():
            is_over = significance.looks_recovered(counts[firing]) & self._recovery.is_sure(rows[firing])
            raised[firing] |= ~is_over
        self._baseline.drop_newest_block(rows[raised & ~was_active])
        lookback = self._lookback_seconds(window)
        # The shortest lookback is a fifth of all buckets, so only the rest of `for` is left to wait.
        flips = self._alarms.update(now, rows, raised, (self.context.settings.sustain or 0) - lookback / 5)
        for at in flips.nonzero()[0].tolist():
            # Once it fires or resolves, older counts must not help to turn it back.
            self._counts.keep_newest(rows.item(at), breach.buckets.item(at))
        self._state.detection_delay[rows[flips]] = (breach.buckets * (lookback / BUCKETS))[flips]
        self._follow_alarms(rows[is_affected])

    def _follow_alarms(self, rows: Rows) -> None:
        state, calm = self._state, rows[~self._alarms.firing[rows]]
        state.limits_slot[rows] = state.slow_ratio[calm] = state.slow_limit[calm] = np.nan
        state.block_tainted[rows] |= self._alarms.active[rows]

    def _first_period(self, window: Floats) -> Floats:
        """Returns how long a block takes during the warm-up."""
        return np.minimum(window / 2, (self.context.settings.warm_up or math.inf) / FEWEST_BLOCKS)

    def _gather_blocks(self, now: float, rows: Rows, window: Floats) -> None:
        state, windows, warm_up = self._state, self.context.windows, self.context.settings.warm_up
        period = np.where(state.ready[rows], window / 2, self._first_period(window))
        in_window = np.minimum(state.block_samples[rows], windows.counts[rows])
        enough = (in_window >= FEWEST_SAMPLES) | (state.block_buckets[rows] >= BUCKETS)
        if len(due := (enough & (state.block_seconds[rows] >= 0.999 * period)).nonzero()[0]):
            series = rows[due].tolist(), in_window[due].tolist(), self._counts.examples_of(rows[due])
            samples = [
                windows.sample_newest(row, int(count), _MOST_SAMPLES) if count >= FEWEST_SAMPLES else examples
                for row, count, examples in zip(*series, strict=True)
            ]
            self._learn(now, rows[due], measure(samples, self.context.settings.unit), window[due])
        waiting = rows[~state.ready[rows] & (state.watched[rows] >= (warm_up or 0))]
        if len(waiting) and (warm_up or len(due)):
            state.ready[waiting] = self._baseline.count(waiting) >= FEWEST_BLOCKS

    def _learn(self, now: float, rows: Rows, blocks: BlockQuantiles, window: Floats) -> None:
        state, seconds, lasted = self._state, self._state.block_seconds[rows], self._alarms.lasted[rows]
        # During the warm-up, a block is kept out of the baseline if another kind fires.
        other_fires = ~state.ready[rows] & self.context.alarms.any_firing(rows)
        self._seasonality.note(now, rows, blocks, seconds, np.where(other_fires, np.inf, lasted))
        if (accepted := lasted >= self.context.settings.new_normal_after(window, pages=True)).any():
            self.end_alarms(NAME, rows[accepted])
            self._baseline.clear(rows[accepted])
        calm = ~(state.block_tainted[rows] | other_fires) | accepted
        calm_blocks = BlockQuantiles(*(each[calm] for each in blocks))
        self._baseline.learn(rows[calm], calm_blocks, (seconds / window)[calm])
        state.limits_slot[rows] = np.nan
        state.block_seconds[rows] = state.block_samples[rows] = state.block_buckets[rows] = 0
        state.block_tainted[rows] = other_fires | self._alarms.active[rows]
