"""Runs the two rules that judge requests as they arrive, for all of a monitor's series."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, OnDemand, Rows, Table
from qadstream.detect.assessment import Findings, Gauges, Onset
from qadstream.detect.detector import Context, Detector, DetectorInput, Wait
from qadstream.detect.request_rules.baseline import FEWEST_BLOCKS
from qadstream.detect.request_rules.blocks import MOST_SAMPLES
from qadstream.detect.request_rules.buckets import BUCKETS, Pace
from qadstream.detect.request_rules.degraded import DEGRADED, Degraded
from qadstream.detect.request_rules.examples import Examples
from qadstream.detect.request_rules.failing import FAILING, Failing
from qadstream.detect.request_rules.harm import FAILED, FAR, Harm, marks_of
from qadstream.detect.request_rules.own_times import in_steps, thinned
from qadstream.detect.request_rules.seasonality import Seasonality
from qadstream.detect.request_rules.share_rule import ShareRule, lookback_seconds
from qadstream.detect.request_rules.slow_limits import LIMIT_SHARES
from qadstream.detect.sections import Sections
from qadstream.detect.settings import UNIX_TIME
from qadstream.detect.suspects.finder import SuspectFinder
from qadstream.detect.suspects.new_values import Start
from qadstream.detect.suspects.ranking import is_outcome

_LONGEST_BETWEEN_REVIEWS = 150.0  # A seasonal level then applies from its start, however long the window.
_SERIES_A_STEP, _SAMPLES_A_STEP = 1024, 256_000


class _Reviews(Table):
    reviewed_at = Column(np.float64, blank=np.nan)
    next_review = Column(np.float64, blank=-np.inf)
    has_new_samples = Column(np.bool_)
    newest = Column(np.float64, blank=-np.inf)
    """This is the time of the latest request."""


class RequestRules(Detector):
    kinds = DEGRADED, FAILING
    needs_statistics = False

    def __init__(self, context: Context) -> None:
        self._reviews, self._harm, self._told = _Reviews(), Harm(), OnDemand()
        self._failing = Failing(context, self._harm)
        self._degraded = Degraded(context, self._harm, self._failing, self._told)
        self._told.tables = *self._failing.tables, self._degraded.of_all
        self._rules: dict[str, ShareRule] = {FAILING.name: self._failing, DEGRADED.name: self._degraded}
        self._usual, self._finder = self._degraded.usual, SuspectFinder(context)
        self._examples = Examples()
        context.usual_quantiles = self._usual.seasonality.quantiles
        self._sections: dict[str, tuple[Table, ...]] = {
            DEGRADED.name: self._degraded.tables,
            "harm": (self._harm,),
        }
        self._told_sections = {FAILING.name: self._failing.tables, "all_requests": (self._degraded.of_all,)}
        self._evaluated_at: list[float] = []
        tables = self._reviews, self._harm, self._told, self._finder, self._examples
        super().__init__(context, *tables, *self._degraded.tables)

    def observe(self, now: float, new: GroupedSamples) -> None:
        new = self._with_outcomes(new)
        if uncounted := self.context.uncounted(new):
            if len(uncounted.delays):
                uncounted = self._count_delayed(now, uncounted)
            self._count(now, uncounted)
        if len(new.request_ids):
            self._examples.observe(new, self._usual.limits[new.rows, : len(LIMIT_SHARES)].min(axis=1))
        if self._finder.labels:
            rows, alarms = new.rows, (self._degraded.alarms, self._failing.alarms)
            is_calm = ~(alarms[0].firing[rows] | alarms[1].firing[rows])
            limits, _ = self._degraded.most_significant(rows)
            self._finder.observe(now, new, self.context.window_seconds(rows), limits, is_calm)

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        now, rows, reviews = given.now, given.rows, self._reviews
        self._evaluated_at = [*self._evaluated_at[-2:], now]
        # With no new samples, a review now and then is enough.
        due = rows[reviews.has_new_samples[rows] | (reviews.next_review[rows] <= now)]
        # Series that began together learn together, and a step makes several copies of their samples.
        longest = min(self.context.windows.counts[due].max(initial=1), MOST_SAMPLES)
        step = min(_SERIES_A_STEP, _SAMPLES_A_STEP // longest)
        for start in range(0, len(due), step):
            self._review(now, due[start : start + step])
            yield 0
        return self._failing.gauges(rows) | (self._degraded.gauges(rows) if self._degraded.is_on else {})

    def reconfigure(self) -> None:
        self._finder.reconfigure()
        self._usual.limits_slot[:] = np.nan
        if not self.is_on:
            self._reviews.reviewed_at[:], self._reviews.next_review[:] = np.nan, -np.inf

    def ready(self, kind: str, rows: Rows) -> Mask:
        return self._failing.ready(rows) if kind == FAILING.name else self._usual.ready[rows]

    def wait(self, row: int) -> Wait:
        return self._usual.wait(row)

    def findings(self, kind: str, now: float, row: int) -> Findings:
        if not (self._finder.labels or self._examples):
            return Findings()
        rows, rule = np.array([row]), self._rules[kind]
        limit = None if kind == FAILING.name else self._degraded.most_significant(rows)[0].item()
        # The requests that raised the alarm may reach back into the calm, which would blur the suspects.
        onset, window = rule.onset(row), self.context.window_seconds(rows).item()
        since = now - min(rule.seconds_since_onset(rows).item(), onset.earliest)
        start = Start(now - onset.likeliest, now - onset.latest, window)
        found, leads = self._finder.suspects(row, since, limit, start)
        # A status says only that requests have failed, unless it marks the slow ones as time-outs.
        is_slow = self._degraded.alarms.firing[row]
        found = tuple(each for each in found if is_slow or not is_outcome(each.label))
        return Findings(found, leads, self._examples.since(row, since, limit))

    def absent_labels(self) -> list[str]:
        return self._finder.absent_labels()

    def onset(self, kind: str, row: int) -> Onset:
        return self._rules[kind].onset(row)

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        if any(rule.alarms.active.any() for rule in self._rules.values()):
            return -math.inf
        return float(self._reviews.next_review[rows].min(initial=np.inf))

    def end_alarms(self, kind: str, rows: Rows) -> None:
        if len(firing := rows[self._rules[kind].alarms.firing[rows]]):
            self._rules[kind].forget_counts(firing)
        super().end_alarms(kind, rows)
        self._degraded.follow_alarms(rows)

    def accept(self, now: float, rows: Rows) -> None:
        if len(told := rows[self._usual.is_told[rows]]):
            self._failing.accept(told)
            self._failing.forget_counts(told)
        if len(rows := rows[self._usual.ready[rows]]):
            self._degraded.accept(rows)
            self._degraded.forget_counts(rows)
        self._reviews.next_review[rows] = -np.inf

    def interrupt(self, rows: Rows) -> None:
        self._usual.start_blocks(rows)
        self._harm.counts[rows] = self._harm.minutes_watched[rows] = 0

    def save(self, row: int) -> Sections:
        sections = self._sections | (self._told_sections if self._usual.is_told[row] else {})
        saved = {
            name: {key: field for table in tables for key, field in table.save(row).items()}
            for name, tables in sections.items()
        }
        return saved | ({"suspects": self._finder.save(row)} if self._finder.labels else {})

    def load(self, row: int, sections: Sections) -> None:
        usual, baseline, rows = self._usual, self._usual.baseline, np.array([row])
        if "is_told" in sections.get(DEGRADED.name, {}):
            self._told.need()
        for name, tables in (self._sections | (self._told_sections if self._told.is_needed else {})).items():
            for table in tables:
                table.load(row, sections.get(name, {}))
        self._reviews.clear(rows)
        self._finder.load(row, sections.get("suspects", {}))
        if usual.ready[row] and math.isnan(sum(baseline.levels[row].tolist(), baseline.median.item(row))):
            raise ValueError("a series is ready without a baseline")
        if self._degraded.alarms.firing[row]:
            if not usual.ready[row] or np.isnan(usual.levels[row]).any():
                raise ValueError("an alarm fires without a baseline")
            usual.block_tainted[row] = True
        if not usual.is_told[row] and (self._failing.alarms.firing[row] or self._failing.ready(rows)):
            raise ValueError("a series has failures without statuses")

    @classmethod
    def merge(cls, own: Sections, other: Sections) -> Sections:
        """Seasonality keeps the highest level of each time, so what both have seen counts once."""
        (seasonality := Seasonality(UNIX_TIME)).grow(2)
        for row, sections in enumerate((own, other)):
            seasonality.load(row, sections.get(DEGRADED.name, {}))
        seasonality.add_from(1, to=0)
        return {**own, DEGRADED.name: own.get(DEGRADED.name, {}) | seasonality.save(0)}

    def _with_outcomes(self, new: GroupedSamples) -> GroupedSamples:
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

    def _count_delayed(self, now: float, new: GroupedSamples) -> GroupedSamples:
        """Judges the samples that were held up as they would have been in their time. Returns the others."""
        is_delayed = new.delays > 0
        if delayed := new.where(is_delayed):
            for part in in_steps(delayed, lookback_seconds(self.context, delayed.rows) / BUCKETS):
                self._count(now, part, is_backdated=True)
                self._update_alarms(now, part.rows, may_resolve=False)
        return new.where(~is_delayed)

    def _count(self, now: float, new: GroupedSamples, *, is_backdated: bool = False) -> None:
        reviews, usual = self._reviews, self._usual
        # A request from long before the newest, as in a backlog, says nothing of the present.
        oldest = reviews.newest[new.rows] - self.context.nominal_window
        if new and (new.times[new.starts] < oldest).any():
            new = new.where(new.times >= oldest.repeat(new.lengths))
        if not new:
            return
        rows = new.rows
        reviews.has_new_samples[rows] = True
        reviews.newest[rows] = np.maximum(reviews.newest[rows], new.times[new.lengths.cumsum() - 1])
        if len(loaded := rows[np.isnan(reviews.reviewed_at[rows]) & usual.ready[rows]]):
            usual.refresh_limits(now, loaded, self._degraded.alarms.firing[loaded])
        self._count_harm(new)

        new, told = thinned(new), None
        pace = told_pace = Pace(now, lookback_seconds(self.context, rows) / BUCKETS, is_backdated)
        if len(new.outcomes) and (is_told := usual.is_told[rows]).any():
            told = new if is_told.all() else new.of_series(is_told.nonzero()[0])
            told_pace = pace._replace(seconds=pace.seconds[is_told])
            self._failing.count(told, told_pace)
        if self._degraded.is_on:
            self._degraded.count(new, told, pace, told_pace)

    def _count_harm(self, new: GroupedSamples) -> None:
        rows, harm, offset = new.rows, self._harm, self.context.calendar.wall_offset()
        minute, newest = self.context.window_seconds(rows) / 5, self._reviews.newest[rows] + offset
        if not (newest <= harm.minute_end[rows]).all():
            is_slow, fails = self._degraded.alarms.active[rows], self._failing.alarms.active[rows]
            harm.advance(rows, newest, minute, ~np.column_stack((is_slow, fails | is_slow, is_slow)))
        marks = marks_of(new, self._usual.limits[rows, 0], self._usual.far_limit[rows])
        harm.add(new, offset, minute, marks)
        if (unit := self.context.settings.unit).is_time:
            harm.note_hangs(new, marks[1 + FAR], minute * unit.per_base)

    def _review(self, now: float, rows: Rows) -> None:
        reviews, window = self._reviews, self.context.window_seconds(rows)
        elapsed = np.fmax(now - reviews.reviewed_at[rows], 0)
        reviews.reviewed_at[rows] = now
        reviews.next_review[rows] = now + np.minimum(window / 2, _LONGEST_BETWEEN_REVIEWS)
        # A live sample can be one interval old. Of the last two, the longer may have been a suspension.
        interval = min((later - earlier for earlier, later in pairwise(self._evaluated_at)), default=0)
        long_ago = now - max(self.context.nominal_window, interval)
        is_stale = reviews.has_new_samples[rows] & (reviews.newest[rows] < long_ago)
        for rule in self._running:
            rule.alarms.lasted[rows] += elapsed * rule.alarms.firing[rows]
            if is_stale.any():  # A backlog that ends long ago must raise nothing.
                rule.forget_counts(rows[is_stale & ~rule.alarms.firing[rows]])
        self._update_alarms(now, rows, may_resolve=True)
        reviews.has_new_samples[rows] = False
        if self._degraded.is_on:
            self._degraded.learn(now, rows, elapsed, window)
        if self._told.is_needed and (is_told := self._usual.is_told[rows]).any():
            warm_up = self.context.settings.warm_up or FEWEST_BLOCKS * window[is_told] / 2
            self._failing.learn(rows[is_told], elapsed[is_told], warm_up)

    def _update_alarms(self, now: float, rows: Rows, *, may_resolve: bool) -> None:
        """An alarm that does not fire needs new samples to do so."""
        harmed, is_news = self._harmed(rows), self._reviews.has_new_samples[rows]
        for sort, rule in enumerate(self._running):
            which = self.ready(rule.kind, rows) & np.where(rule.alarms.firing[rows], may_resolve, is_news)
            if rule.is_on and which.any():
                rule.update_alarms(now, rows[which], harmed[which, sort])

    def _harmed(self, rows: Rows) -> Mask:
        """Returns a column for each of FAR and FAILED."""
        harm, harmed = self._harm, np.zeros((len(rows), 2), np.bool_)
        harmed[:, FAR], harm.has_hung[rows] = harm.has_hung[rows], False
        if len(at := harm.is_notable(rows).nonzero()[0]):
            own, usual, counted = rows[at], np.zeros((len(at), 2)), np.zeros((len(at), 2), np.bool_)
            for sort, rule in enumerate(self._running):
                usual[:, sort], counted[:, sort] = (
                    rule.usual_harm(own),
                    self.ready(rule.kind, own) & rule.is_on,
                )
            counted[:, FAILED] &= ~self._degraded.alarms.firing[own]  # It may have been paged for already.
            least_share = (self.context.settings.sustain or 0) / (3 * self.context.nominal_window)
            harmed[at] |= harm.plain(own, usual, counted, least_share)
            harmed[at, FAR] |= harm.is_rare_but_steady(own, usual[:, FAR])
        return harmed

    @property
    def _running(self) -> list[ShareRule]:
        """They are in the order of their sorts of harm. Without statuses, `failing` has no tables."""
        return [self._degraded, self._failing] if self._told.is_needed else [self._degraded]
