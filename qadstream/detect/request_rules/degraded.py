"""`degraded`: more requests are slow than is usual for the series at this time.

The counts are kept twice where a source tells statuses. Among the successes alone, quick failures and quick
4xx cannot hide the slow requests. Among all requests, those that fail slowly count too.
"""

from collections.abc import Mapping

import numpy as np

from qadstream.base.text import percent
from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import OnDemand, Rows
from qadstream.detect.assessment import Gauges
from qadstream.detect.detector import Context, Kind, Severity
from qadstream.detect.request_rules import significance
from qadstream.detect.request_rules.baseline import FEWEST_BLOCKS
from qadstream.detect.request_rules.blocks import MOST_SAMPLES, BlockQuantiles
from qadstream.detect.request_rules.buckets import BUCKETS, Buckets, GrossCounts, Pace, SlowCounts
from qadstream.detect.request_rules.fading import may_be_fading
from qadstream.detect.request_rules.failing import Failing
from qadstream.detect.request_rules.harm import (
    CALM_WITHIN,
    FAR,
    MINUTES,
    SETTLING_MINUTES,
    SLOW_AND_UNSUCCESSFUL,
    Harm,
)
from qadstream.detect.request_rules.share_rule import ShareRule, lookback_seconds
from qadstream.detect.request_rules.significance import PARTS, RECENT_BUCKETS, Breach, Tally
from qadstream.detect.request_rules.slow_limits import LIMIT_SHARES, SHARES
from qadstream.detect.request_rules.usual import UsualLatency
from qadstream.stats.results import Statistics
from qadstream.stats.stacked import Stack

USUAL_MEDIAN, SLOW_RATIO, SLOW_LIMIT, SLOW_MEDIAN = "usual_median", "slow_ratio", "slow_limit", "slow_median"
"""These name its gauges. All but the first are known only while it fires."""

_SLOW_HARM = FAR, SLOW_AND_UNSUCCESSFUL
_NOTABLE_HARM = 0.01


def _describe(gauges: Mapping[str, float], _: Statistics | None, unit: Unit) -> str:
    usual, what = format_value(gauges[USUAL_MEDIAN], unit, digits=3), "requests are slow"
    level = format_value(gauges.get(SLOW_MEDIAN, gauges[SLOW_LIMIT]), unit, digits=3)
    what, now = what if unit.is_time else "values are high", "now" if SLOW_MEDIAN in gauges else "over"
    return f"{percent(gauges[SLOW_RATIO])} of {what}, {now} {level} where {usual} is usual"


DEGRADED = Kind(
    "degraded",
    "Fire when requests are slower than usual. On by default, unless dispersion_up and median_up are off.",
    Severity.PAGE,
    _describe,
    figures=(SLOW_RATIO, SLOW_MEDIAN),
    follows=("dispersion_up", "median_up"),
    title="slow",
)


class Degraded(ShareRule):
    harm_sort, harm_limit_index = FAR, len(SHARES) - 1

    def __init__(self, context: Context, harm: Harm, failing: Failing, told: OnDemand) -> None:
        """`told` has the tables that only a monitor with statuses needs, which include `of_all`."""
        super().__init__(context, DEGRADED.name, harm)
        self._failing, self._told = failing, told
        self._of_successes, self.of_all = SlowCounts(), GrossCounts()
        self.usual = UsualLatency(context, self._of_successes)
        self.tables = self._of_successes, self.recovery, *self.usual.tables

    def rings(self) -> list[Buckets]:
        return list(self._rings)

    def tallies(self, rows: Rows) -> list[Tally]:
        margin = LIMIT_SHARES[np.newaxis]
        tallies = [Tally(self._of_successes.counts_of(rows), np.zeros((1, 1)), margin)]
        if self._told.is_needed:
            # Some series always have slow failures, which the baseline never learns.
            is_known = self.harm.weight[rows, SLOW_AND_UNSUCCESSFUL] > 0
            usual = np.where(is_known, self.harm.usual[rows, SLOW_AND_UNSUCCESSFUL], 1.0)[:, np.newaxis]
            tallies.append(Tally(self.of_all.counts_of(rows), CALM_WITHIN * usual, margin[:, : len(SHARES)]))
        return tallies

    def find_breaches(self, rows: Rows) -> Breach:
        breaches = []
        for ring, tally in zip(self._rings, self.tallies(rows), strict=True):
            breaches.append(breach := significance.find_breaches(tally))
            if len(new := ((breach.buckets > 0) & ~self.alarms.active[rows]).nonzero()[0]):
                is_fading = may_be_fading(ring.speeds_of(rows[new]), tally.counts[new, :, 0])
                breach.buckets[new[is_fading]] = 0
        first, last = breaches[0], breaches[-1]
        return first if first is last else Breach(*map(np.where, [first.buckets > 0] * 3, first, last))

    def usual_harm(self, rows: Rows) -> Floats:
        usual: Floats = np.maximum(self.harm.usual[rows, FAR], self.usual.memory.far_share(rows))
        return usual

    def stand_ins(self, rows: Rows) -> Floats:
        """Requests that fail in place of being slow are no recovery."""
        return self._failing.unusual_shares(rows) if self._told.is_needed else super().stand_ins(rows)

    def update_alarms(self, now: float, rows: Rows, is_harmed: Mask) -> Rows:
        was_calm = rows[~self.alarms.active[rows]]
        if len(rows := super().update_alarms(now, rows, is_harmed)):
            self.usual.baseline.drop_newest_block(np.intersect1d(was_calm, rows))
            self.follow_alarms(rows)
        return rows

    def follow_alarms(self, rows: Rows) -> None:
        self.usual.limits_slot[rows] = np.nan
        self.usual.block_tainted[rows] |= self.alarms.active[rows]

    def note_firing(self, rows: Rows, breach: Breach) -> None:
        super().note_firing(rows, breach)
        summed = self._of_successes.counts_of(rows).sum(axis=1)
        self.recovery.ignores_tail[rows] = significance.have_all_slowed(summed)
        # Under a long tail, a slowdown of all requests may go on for many rings before it is sure.
        took_long = (breach.buckets > PARTS) | self.recovery.is_sparse[rows]
        late = rows[took_long & (self.usual.raised_for[rows] > 0)]
        since = self.usual.raised_for[late] + self.usual.block_seconds[late]
        self.recovery.onset[late, 0] = np.maximum(self.recovery.onset[late, 0], since)

    def note_resolved(self, rows: Rows) -> None:
        super().note_resolved(rows)
        if self._told.is_needed:
            self._failing.note_resolved(rows[~self._failing.alarms.active[rows]])

    def forget_counts(self, rows: Rows) -> None:
        super().forget_counts(rows)
        self.harm.forgive(rows, SLOW_AND_UNSUCCESSFUL)

    def count(self, new: GroupedSamples, told: GroupedSamples | None, pace: Pace, told_pace: Pace) -> None:
        """`told` are the samples of the series that tell statuses."""
        usual = self.usual
        if self.alarms.firing[new.rows].any():
            self._count_for_recovery(new)
        if told:
            if timed := told.where(~np.isnan(told.values)):
                self.of_all.add(timed, told_pace.of(timed.rows, among=told.rows), self._limits(timed.rows))
            every, new = new.rows, new.where(new.outcomes <= Outcome.SUCCEEDED)
            pace = pace.of(new.rows, among=every)
        if new:
            usual.block_buckets[new.rows] += self._of_successes.add(new, pace, self._limits(new.rows))
            usual.block_samples[new.rows] += new.lengths

    def learn(self, now: float, rows: Rows, elapsed: Floats, window: Floats, is_on_the_grid: Mask) -> None:
        """A series that is past its youth learns only at the reviews that are marked."""
        usual, warm_up = self.usual, self.context.settings.warm_up
        usual.watched[rows] += elapsed
        usual.block_seconds[rows] += elapsed
        if len(due := usual.finished_blocks(rows, window, is_on_the_grid)):
            self._learn_blocks(now, rows[due], window[due])
        if len(own := rows[is_on_the_grid | usual.is_young(rows)]) and (warm_up or len(due)):
            waiting = own[~usual.ready[own] & (usual.watched[own] >= (warm_up or 0))]
            usual.ready[waiting] = usual.baseline.count(waiting) >= FEWEST_BLOCKS
            is_due = usual.ready[own] & (self.harm.minutes_watched[own] > SETTLING_MINUTES)
            if len(settled := own[is_due & (self.harm.weight[own, FAR] == 0)]):
                for sort in _SLOW_HARM:
                    self.harm.take_as_usual(settled, sort, SETTLING_MINUTES)
        usual.refresh_limits(now, rows, self.alarms.firing[rows])

    def accept(self, rows: Rows) -> None:
        """Learn afresh from the requests since the onset, or from the newest if those are slower."""
        for sort in _SLOW_HARM:
            self.harm.take_as_usual(rows, sort, 2)
        counts = self._of_successes.counts_of(rows)[..., 0]
        rows, counts = rows[has_any := counts[:, -1] > 0], counts[has_any]
        if len(rows):
            since_onset = BUCKETS * self.seconds_since_onset(rows) / lookback_seconds(self.context, rows) - 1
            stretches = []
            for buckets in (np.maximum(since_onset, PARTS - 1)[:, np.newaxis], PARTS - 1):
                own = counts * (np.arange(BUCKETS, 0, -1) <= buckets)
                stretches.append(
                    self.usual.measure_newest(rows, own.sum(axis=1), np.count_nonzero(own, axis=1))
                )
            blocks = BlockQuantiles(*map(np.maximum, *stretches))
            self.usual.forget_baseline(rows, blocks.levels)
            self._learn_calm(rows, blocks)
            self.usual.start_blocks(rows)

    def most_significant(self, rows: Rows) -> tuple[Floats, Floats]:
        """Returns the limit that recent requests exceed most clearly, and the share that does."""
        excesses = zip(*map(significance.recent_excess, self.tallies(rows)), strict=True)
        shares, ratios = (np.concatenate(each, axis=1) for each in excesses)
        best, is_clear = ratios.argmax(axis=1), ratios.any(axis=1) | ~self.alarms.firing[rows]
        share, limit = shares[np.arange(len(rows)), best], self.usual.limits[rows, best % len(LIMIT_SHARES)]
        # An alarm for trouble that is rare or comes in fits shows only as harm.
        far_share, far_limit = self.harm.shares(rows, FAR, PARTS), self.usual.far_limit[rows]
        return np.where(is_clear, limit, far_limit), np.where(is_clear, share, far_share)

    def gauges(self, rows: Rows) -> Gauges:
        per_base = self.context.settings.unit.per_base
        gauges = {USUAL_MEDIAN: np.where(self.usual.ready[rows], self.usual.median[rows] / per_base, np.nan)}
        if (firing := self.alarms.firing[rows]).any():
            figures = limits, shares, medians = np.full((3, len(rows)), np.nan)
            figures[:2, firing] = self.most_significant(rows[firing])
            medians[firing] = self._slow_medians(rows[firing], limits[firing])
            gauges |= {SLOW_LIMIT: limits / per_base, SLOW_RATIO: shares, SLOW_MEDIAN: medians / per_base}
        return gauges

    def _slow_medians(self, rows: Rows, limits: Floats) -> Floats:
        """Returns the median of the newest requests that are over each limit, or NaN if there are none."""
        windows, medians = self.context.windows, np.full(len(rows), np.nan)
        recent = np.max([each.counts_of(rows)[:, -PARTS:, 0].sum(axis=1) for each in self._rings], axis=0)
        held = windows.counts[rows]
        # Trouble that is rare shows only in the whole window, and a sparse series' may be empty.
        for counts in (np.minimum(recent.clip(1), held).astype(np.intp), held):
            (left,) = (np.isnan(medians) & (counts > 0)).nonzero()
            for places, newest in windows.newest(rows[left], counts[left], MOST_SAMPLES):
                medians[left[places]] = _medians_over(newest, limits[left[places]])
        if (is_left := np.isnan(medians)).any():
            examples = self._of_successes.examples_of(rows[is_left])[:, -RECENT_BUCKETS:]
            counts = np.full(len(examples), RECENT_BUCKETS)
            newest = GroupedSamples(rows[is_left], counts, values=examples.ravel())
            medians[is_left] = _medians_over(newest, limits[is_left])
        return medians

    @property
    def _rings(self) -> list[SlowCounts]:
        return [self._of_successes, self.of_all] if self._told.is_needed else [self._of_successes]

    def _limits(self, rows: Rows) -> Floats:
        """Nothing is slow until the warm-up is over."""
        return np.where(self.usual.ready[rows, np.newaxis], self.usual.limits[rows], np.nan)

    def _count_for_recovery(self, new: GroupedSamples) -> None:
        rows, which = new.rows, self.recovery.limit_index[new.rows]
        bad, requests = new.values > self.usual.limits[rows, which].repeat(new.lengths), new.lengths
        usual = np.zeros(len(rows))
        if len(new.outcomes):
            bad |= new.outcomes == Outcome.FAILED
            requests = np.add.reduceat(bad | (new.outcomes != Outcome.REFUSED), new.starts, dtype=np.intp)
            usual = np.maximum(self._failing.usual_harm(rows), self.harm.usual[rows, SLOW_AND_UNSUCCESSFUL])
        self.recovery.add(
            rows, requests, np.add.reduceat(bad, new.starts, dtype=np.intp), usual, LIMIT_SHARES[which]
        )

    def _learn_blocks(self, now: float, rows: Rows, window: Floats) -> None:
        usual, lasted = self.usual, self.alarms.lasted[rows]
        blocks = usual.measure_newest(rows, usual.block_samples[rows])
        # During the warm-up, a block is kept out of the baseline if another kind fires.
        other_fires = ~usual.ready[rows] & self.context.alarms.any_firing(rows)
        usual.note_rise(rows, blocks)
        usual.note_habits(now, rows, blocks, np.where(other_fires, np.inf, lasted))
        if (accepted := lasted >= self.context.settings.new_normal_after(window, pages=True)).any():
            for sort in _SLOW_HARM:
                self.harm.take_as_usual(rows[accepted], sort, MINUTES)
            self.alarms.clear(rows[accepted])
            self.alarms.became_normal[rows[accepted]] = True
            self.forget_counts(rows[accepted])
            usual.forget_baseline(rows[accepted], blocks.levels[accepted])
        calm = ~(usual.block_tainted[rows] | other_fires) | accepted
        self._learn_calm(rows[calm], BlockQuantiles(*(each[calm] for each in blocks)))
        usual.start_blocks(rows, other_fires | self.alarms.active[rows])

    def _learn_calm(self, rows: Rows, blocks: BlockQuantiles) -> None:
        usual_far = self.harm.usual[rows, FAR]
        is_harmed = self.harm.shares(rows, FAR, MINUTES) > 2 * usual_far + _NOTABLE_HARM
        self.usual.learn(rows, blocks, is_harmed & self.usual.ready[rows], usual_far)


def _medians_over(samples: GroupedSamples, limits: Floats) -> Floats:
    """Returns the upper median of each series' samples that are over its limit, or NaN."""
    is_over, medians = samples.values > limits.repeat(samples.lengths), np.full(len(limits), np.nan)
    counts = np.add.reduceat(is_over, samples.starts, dtype=np.intp)
    if len(own := counts[counts > 0]):
        medians[counts > 0] = Stack(samples.values[is_over], own).at(own // 2)
    return medians
