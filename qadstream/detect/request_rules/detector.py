"""Runs the two rules that judge requests as they arrive, for all of a monitor's series."""

import math
from collections.abc import Iterable
from itertools import pairwise, repeat

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Mask, records
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Column, OnDemand, Rows, Table
from qadstream.detect.assessment import Findings, Gauges, Onset
from qadstream.detect.detector import Context, Detector, DetectorInput, Wait
from qadstream.detect.request_rules.baseline import FEWEST_BLOCKS
from qadstream.detect.request_rules.blocks import MOST_SAMPLES
from qadstream.detect.request_rules.buckets import BUCKETS
from qadstream.detect.request_rules.counting import RequestCounter
from qadstream.detect.request_rules.degraded import DEGRADED, Degraded
from qadstream.detect.request_rules.examples import Examples
from qadstream.detect.request_rules.failing import FAILING, Failing
from qadstream.detect.request_rules.harm import FAR, Harm
from qadstream.detect.request_rules.own_times import in_steps
from qadstream.detect.request_rules.seasonality import Seasonality
from qadstream.detect.request_rules.share_rule import ShareRule, lookback_seconds
from qadstream.detect.request_rules.slow_limits import LIMIT_SHARES
from qadstream.detect.sections import Sections
from qadstream.detect.settings import UNIX_TIME, next_multiple
from qadstream.detect.suspects.finder import SuspectFinder
from qadstream.detect.suspects.ranking import is_outcome

_LONGEST_BETWEEN_REVIEWS = 150.0  # A seasonal level then applies from its start, however long the window.
_SERIES_A_STEP, _SAMPLES_A_STEP = 1024, 256_000


class _Reviews(Table):
    reviewed_at = Column(np.float64, blank=np.nan)
    next_review = Column(np.float64, blank=-np.inf)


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
        self._counter = RequestCounter(context, self._degraded, self._failing, self._told)
        self._examples = Examples()
        context.usual_quantiles = self._usual.seasonality.quantiles
        self._sections: dict[str, tuple[Table, ...]] = {
            DEGRADED.name: self._degraded.tables,
            "harm": (self._harm,),
        }
        self._told_sections = {FAILING.name: self._failing.tables, "all_requests": (self._degraded.of_all,)}
        self._evaluated_at: list[float] = []
        self._counted_until = -math.inf
        tables = self._reviews, self._counter, self._harm, self._told, self._finder, self._examples
        super().__init__(context, *tables, *self._degraded.tables)

    def observe(self, now: float, new: GroupedSamples) -> None:
        if now <= self._counted_until:
            return
        new = self._counter.with_outcomes(new)
        if uncounted := self.context.uncounted(new):
            if len(uncounted.delays):
                uncounted = self._count_delayed(now, uncounted)
            self._counter.count(now, uncounted)
        self._keep_examples(np.full(len(new.rows), now), new)

    def count_ahead(self, new: GroupedSamples, until: float, interval: float) -> bool:
        by_interval, ends = new.by_interval(interval)
        if has_counted := self._counter.count_ahead(until, new, by_interval):
            self._keep_examples(ends, by_interval)
            self._counted_until = until
        return has_counted

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        now, rows, reviews = given.now, given.rows, self._reviews
        self._evaluated_at = [*self._evaluated_at[-2:], now]
        # With no new samples, a review now and then is enough.
        is_due = self._counter.has_new_samples[rows] | (reviews.next_review[rows] <= now)
        if now >= self._counted_until and len(due := rows[is_due]):
            # Series learn together, and a step makes several copies of their samples.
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
            self._counter.newest[:] = -np.inf

    def ready(self, kind: str, rows: Rows) -> Mask:
        return self._failing.ready(rows) if kind == FAILING.name else self._usual.ready[rows]

    def wait(self, row: int) -> Wait:
        return self._usual.wait(row)

    def findings(self, kind: str, now: float, rows: Rows) -> Steps[list[Findings]]:
        if not (self._finder.labels or self._examples):
            return [Findings()] * len(rows)
        rule = self._rules[kind]
        limits = None if kind == FAILING.name else self._degraded.most_significant(rows)[0]
        # The requests that raised the alarm may reach back into the calm, which would blur the suspects.
        earliest, likeliest, latest = rule.onsets(rows).T
        since = now - np.minimum(rule.seconds_since_onset(rows), earliest)
        starts = np.column_stack((now - likeliest, now - latest, self.context.window_seconds(rows)))
        named = yield from self._finder.suspects(
            now, rows, rule.recovery.fired_at[rows], since, limits, starts
        )
        # A status says only that requests have failed, unless it marks the slow ones as time-outs.
        for at in (~self._degraded.alarms.firing[rows]).nonzero()[0].tolist():
            named[at] = tuple(each for each in named[at][0] if not is_outcome(each.label)), named[at][1]
        examples = self._examples.since(rows, since, limits)
        return list(records(Findings, *zip(*named, strict=True), examples, repeat("")))

    def absent_labels(self) -> list[str]:
        return self._finder.absent_labels()

    def onsets(self, kind: str, rows: Rows) -> Iterable[Onset]:
        rule = self._rules[kind]
        return records(Onset, *rule.onsets(rows).T.tolist(), rule.recovery.is_sparse[rows].tolist())

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        if any(rule.alarms.active.any() for rule in self._rules.values()):
            return -math.inf
        return float(self._reviews.next_review[rows].min(initial=np.inf))

    def next_review_at(self, rows: Rows) -> float:
        ring = float(lookback_seconds(self.context, rows).min(initial=self.context.nominal_window))
        latest = max(self._evaluated_at, default=-math.inf) + ring / 2
        return min(self.next_change_at(rows, any_has_statistics=False), latest)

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
        self._counter.clear(rows)
        self._counter.requests[row] = np.inf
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

    def _count_delayed(self, now: float, new: GroupedSamples) -> GroupedSamples:
        """Judges the samples that were held up as they would have been in their time. Returns the others."""
        is_delayed = new.delays > 0
        if delayed := new.where(is_delayed):
            for part in in_steps(delayed, lookback_seconds(self.context, delayed.rows) / BUCKETS):
                self._counter.count(now, part, is_backdated=True)
                self._update_alarms(now, part.rows, may_resolve=False)
        return new.where(~is_delayed)

    def _keep_examples(self, now: Floats, new: GroupedSamples) -> None:
        """Keeps requests' ids, and the requests that will name suspects."""
        if not (len(new.request_ids) or self._finder.labels):
            return
        limits = self._usual.limits[new.rows, : len(LIMIT_SHARES)].min(axis=1)
        firing = self._degraded.alarms.firing
        if len(new.request_ids):
            self._examples.observe(new, limits)
        if self._finder.labels:
            if (is_slow := firing[new.rows]).any():
                limits[is_slow] = self._degraded.most_significant(new.rows[is_slow])[0]
            self._finder.observe(now, new, limits, firing | self._failing.alarms.firing)

    def _review(self, now: float, rows: Rows) -> None:
        reviews, window = self._reviews, self.context.window_seconds(rows)
        elapsed = np.fmax(now - reviews.reviewed_at[rows], 0)
        is_on_the_grid = next_multiple(reviews.reviewed_at[rows], window / 2) <= now
        reviews.reviewed_at[rows] = now
        reviews.next_review[rows] = np.minimum(
            next_multiple(now, window / 2), next_multiple(now, _LONGEST_BETWEEN_REVIEWS)
        )
        # A live sample can be one interval old. Of the last two, the longer may have been a suspension.
        interval = min((later - earlier for earlier, later in pairwise(self._evaluated_at)), default=0)
        long_ago = now - max(self.context.nominal_window, interval)
        is_stale = self._counter.has_new_samples[rows] & (self._counter.newest[rows] < long_ago)
        for rule in self._counter.rules:
            rule.alarms.lasted[rows] += elapsed * rule.alarms.firing[rows]
            if is_stale.any():  # A backlog that ends long ago must raise nothing.
                rule.forget_counts(rows[is_stale & ~rule.alarms.firing[rows]])
        self._update_alarms(now, rows, may_resolve=True)
        self._counter.has_new_samples[rows] = False
        if self._degraded.is_on:
            self._degraded.learn(now, rows, elapsed, window, is_on_the_grid)
        if self._told.is_needed and (is_told := self._usual.is_told[rows]).any():
            warm_up = self.context.settings.warm_up or FEWEST_BLOCKS * window[is_told] / 2
            may_learn = is_on_the_grid | self._usual.is_young(rows)
            self._failing.learn(rows[is_told], elapsed[is_told], warm_up, may_learn[is_told])

    def _update_alarms(self, now: float, rows: Rows, *, may_resolve: bool) -> None:
        """An alarm that does not fire needs new samples to do so."""
        harmed, is_news = self._harmed(rows), self._counter.has_new_samples[rows]
        for sort, rule in enumerate(self._counter.rules):
            which = self.ready(rule.kind, rows) & np.where(rule.alarms.firing[rows], may_resolve, is_news)
            if rule.is_on and which.any():
                rule.update_alarms(now, rows[which], harmed[which, sort])

    def _harmed(self, rows: Rows) -> Mask:
        """Returns a column for each of FAR and FAILED."""
        harm, harmed = self._harm, np.zeros((len(rows), 2), np.bool_)
        harmed[:, FAR], harm.has_hung[rows] = harm.has_hung[rows], False
        # While `degraded` fires, harm neither holds it nor raises `failing`: it may have been paged for.
        if len(at := (harm.is_notable(rows) & ~self._degraded.alarms.firing[rows]).nonzero()[0]):
            own, usual, counted = rows[at], np.zeros((len(at), 2)), np.zeros((len(at), 2), np.bool_)
            for sort, rule in enumerate(self._counter.rules):
                usual[:, sort], counted[:, sort] = (
                    rule.usual_harm(own),
                    self.ready(rule.kind, own) & rule.is_on,
                )
            least_share = (self.context.settings.sustain or 0) / (3 * self.context.nominal_window)
            harmed[at] |= harm.plain(own, usual, counted, least_share)
            harmed[at, FAR] |= harm.is_rare_but_steady(own, usual[:, FAR])
        return harmed
