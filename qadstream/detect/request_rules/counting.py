"""Counts new requests for both rules: as they arrive, or in a replay, a calm stretch of them at once."""

from dataclasses import replace

import numpy as np

from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, OnDemand, Rows, Table
from qadstream.detect.detector import Context
from qadstream.detect.request_rules.blocks import FEWEST_SAMPLES, MOST_SAMPLES
from qadstream.detect.request_rules.buckets import BUCKETS, Pace
from qadstream.detect.request_rules.degraded import Degraded
from qadstream.detect.request_rules.failing import Failing
from qadstream.detect.request_rules.harm import FAILED, FAR, hung_rows, marks_of
from qadstream.detect.request_rules.look_ahead import may_breach
from qadstream.detect.request_rules.own_times import thinned
from qadstream.detect.request_rules.share_rule import ShareRule, lookback_seconds


class RequestCounter(Table):
    has_new_samples = Column(np.bool_)
    """The reader resets it."""
    newest = Column(np.float64, blank=-np.inf)
    """This is the time of the latest request."""
    requests = Column(np.float64)
    """It is infinite for a series that was loaded, whose count is not known."""

    def __init__(self, context: Context, degraded: Degraded, failing: Failing, told: OnDemand) -> None:
        self._context, self._degraded, self._failing, self._told = context, degraded, failing, told
        self._usual, self._harm = degraded.usual, degraded.harm

    @property
    def rules(self) -> list[ShareRule]:
        """They are in the order of their sorts of harm. Without statuses, `failing` has no tables."""
        return [self._degraded, self._failing] if self._told.is_needed else [self._degraded]

    def with_outcomes(self, new: GroupedSamples) -> GroupedSamples:
        """Notes which series tell statuses. The result has that column if any of them ever has."""
        is_told = self._usual.is_told[new.rows]
        if not len(new.outcomes):
            return replace(new, outcomes=np.zeros(len(new), np.uint8)) if is_told.any() else new
        self._told.need()
        if not is_told.all():
            seen = np.bitwise_or.reduceat(1 << new.outcomes, new.starts)
            self._usual.is_told[new.rows] |= seen > 1 << Outcome.UNTOLD
            # A sender that marks nothing but its failures has had none so far.
            marks_failures = seen & ~np.uint8(1 << Outcome.UNTOLD) == 1 << Outcome.FAILED
            first = new.rows[~is_told & marks_failures & self._usual.ready[new.rows]]
            self._harm.weight[first, FAILED] = self._harm.weight[first, FAR]
        return new

    def count(self, now: float, new: GroupedSamples, *, is_backdated: bool = False) -> None:
        # A request from long before the newest, as in a backlog, says nothing of the present.
        oldest = self.newest[new.rows] - self._context.nominal_window
        if new and (new.times[new.starts] < oldest).any():
            new = new.where(new.times >= oldest.repeat(new.lengths))
        if not new:
            return
        self._note_arrival(now, new)
        if len(hung := self._count_harm(new, new)):
            self._harm.note_hangs(hung)
        self._keep_successes(self._count_in_rings(now, thinned(new), is_backdated=is_backdated))

    def count_ahead(self, until: float, new: GroupedSamples, by_interval: GroupedSamples) -> bool:
        """Counts them only if no evaluation before that time could raise an alarm. Returns whether it has."""
        rows, harm = new.rows, self._harm
        if not self._counts_alike_at_once(new, by_interval):
            return False
        new, rings = self.with_outcomes(new), [ring for rule in self.rules for ring in rule.rings()]
        warm_up = [self._failing.warm_up] if self._told.is_needed else []
        roll_backs = [table.checkpoint(rows) for table in (self, harm, self._usual, *rings, *warm_up)]
        tallies = [tally for rule in self.rules for tally in rule.tallies(rows)]
        heads, usual_far = [ring.head[rows] for ring in rings], self._degraded.usual_harm(rows)
        minutes, watched, weights = harm.counts[rows], harm.minutes_watched[rows], harm.weight[rows]

        self._note_arrival(until, new)
        hung, told = self._count_harm(new, by_interval), self._count_in_rings(until, new)
        # What is usual follows the minutes that leave, so it may have fallen to this part at some time.
        kept = 0.98 * np.where(weights > 0, weights / harm.weight[rows].clip(1), 1).min(axis=1, initial=1)
        opened = (harm.minutes_watched[rows] - watched).astype(np.intp)
        may_alarm = len(hung) or harm.may_have_alarmed(rows, minutes, opened, kept * usual_far)
        for ring, tally, head in zip(rings, tallies, heads, strict=True):
            allowed = tally.allowed() * np.where(tally.usual, kept[:, np.newaxis], 1)
            opened = (ring.head[rows].astype(np.intp) - head) % BUCKETS
            may_alarm = may_alarm or may_breach(tally.counts, ring.counts_of(rows), opened, allowed)
        if may_alarm:
            for roll_back in roll_backs:
                roll_back()
            return False
        self._keep_successes(told)
        return True

    def _counts_alike_at_once(self, new: GroupedSamples, by_interval: GroupedSamples) -> bool:
        """Not if a young series may end a block, one first tells a status, or a ring would come round."""
        rows, usual = new.rows, self._usual
        tells = np.logical_or.reduceat(new.outcomes, new.starts) if len(new.outcomes) else False
        may_learn = usual.is_young(rows) & (self.requests[rows] + new.lengths >= FEWEST_SAMPLES)
        return not (
            (may_learn | tells & ~usual.is_told[rows]).any()
            or by_interval.lengths.max() > MOST_SAMPLES
            or np.ptp(new.times) > 0.9 * lookback_seconds(self._context, rows).min()
        )

    def _note_arrival(self, now: float, new: GroupedSamples) -> None:
        rows, usual = new.rows, self._usual
        if len(loaded := rows[np.isinf(self.newest[rows]) & usual.ready[rows]]):
            usual.refresh_limits(now, loaded, self._degraded.alarms.firing[loaded])
        self.has_new_samples[rows] = True
        self.requests[rows] += new.lengths
        self.newest[rows] = np.maximum(self.newest[rows], new.times[new.lengths.cumsum() - 1])

    def _count_in_rings(
        self, now: float, new: GroupedSamples, *, is_backdated: bool = False
    ) -> GroupedSamples | None:
        """Returns the samples of the series that tell statuses."""
        told = None
        pace = told_pace = Pace(now, lookback_seconds(self._context, new.rows) / BUCKETS, is_backdated)
        if len(new.outcomes) and (is_told := self._usual.is_told[new.rows]).any():
            told = new if is_told.all() else new.of_series(is_told.nonzero()[0])
            told_pace = pace._replace(seconds=pace.seconds[is_told])
            self._failing.count(told, told_pace)
        if self._degraded.is_on:
            self._degraded.count(new, told, pace, told_pace)
        return told

    def _count_harm(self, new: GroupedSamples, by_interval: GroupedSamples) -> Rows:
        """Returns the rows that may have hung. `by_interval` has the same samples, as they are observed."""
        rows, harm, offset = new.rows, self._harm, self._context.calendar.wall_offset()
        minute, newest = self._context.window_seconds(rows) / 5, self.newest[rows] + offset
        if not (newest <= harm.minute_end[rows]).all():
            is_slow, fails = self._degraded.alarms.active[rows], self._failing.alarms.active[rows]
            harm.advance(rows, newest, minute, ~np.column_stack((is_slow, fails | is_slow, is_slow)))
        marks = marks_of(
            by_interval, self._usual.limits[by_interval.rows, 0], self._usual.far_limit[by_interval.rows]
        )
        harm.add(new, offset, minute, marks)
        unit = self._context.settings.unit
        return hung_rows(new, marks[1 + FAR], minute * unit.per_base) if unit.is_time else rows[:0]

    def _keep_successes(self, told: GroupedSamples | None) -> None:
        if told and self._degraded.is_on:
            self._usual.successes.add(told.where(told.outcomes <= Outcome.SUCCEEDED))
