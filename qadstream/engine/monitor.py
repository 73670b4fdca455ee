"""A monitor: it queues the samples that it takes, moves them into windows, and evaluates its series."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices, runs
from qadstream.columns.samples import GroupedSamples
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.assessment import Assessments
from qadstream.detect.causes.finder import CauseFinder
from qadstream.detect.detectors import BASELINES_KEPT_FOR, MAINTENANCE_UNTIL
from qadstream.detect.paging import page_among
from qadstream.detect.settings import next_multiple
from qadstream.engine.admission import Admission, Refusal
from qadstream.engine.inbox import Arrivals, Inbox
from qadstream.engine.series import Members, Series, Shard
from qadstream.engine.snapshot import Losses, MonitorSnapshot, Readings
from qadstream.engine.store import SeriesStore
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Labels

MOST_WAITING = 4_000_000

_LEAST_ROOM = 600_000  # An inbox holds a fifth of `limits.samples`, but at least so many.
_RETIRED_A_STEP = 64
_SAMPLES_A_STEP = 50_000
_SAMPLES_A_SERIES = 32  # A series adds this much to the cost of a step, whatever its samples.


class Monitor:
    def __init__(self, config: MonitorConfig, limits: Limits, store: SeriesStore) -> None:
        self.config = config
        self.store = store
        self.series: Mapping[Labels, Series] = store.table.by_labels
        self.series_by_id: Mapping[int, Series] = store.table.by_id
        self.inbox = Inbox()
        self.cause_finder = CauseFinder()
        self.outbox: Inbox | None = None
        """If there is one, it gets all that the inbox does."""
        self._absorbed_until = self._calm_until = self._next_full_evaluation = -math.inf
        self._evaluated_at = math.inf
        self.reconfigure(config, limits)

    def reconfigure(self, config: MonitorConfig, limits: Limits) -> None:
        """Take on a config that selects the same samples into the same series."""
        if config != self.config:
            self.store.reconfigure(config)
        self.config, self._longest_label = config, limits.label_length
        self._most_waiting = min(max(limits.samples // 5, _LEAST_ROOM), MOST_WAITING)
        self.searched_labels = tuple(config.searched_labels)
        self._admission = Admission(config, limits.label_length, self.store)

    @property
    def losses(self) -> Losses:
        return Losses(self.store.evicted, self.store.displaced, self.store.expired.forgotten)

    @losses.setter
    def losses(self, losses: Losses) -> None:
        self.store.evicted, self.store.displaced, self.store.expired.forgotten = losses

    @property
    def needs_back_pressure(self) -> bool:
        """Whether a source that can wait should, before samples have to be refused."""
        return len(self.inbox) > self._most_waiting // 2

    @property
    def absorb_threshold(self) -> int:
        """Absorbing has a cost for each series, so more series wait for more samples."""
        return min(100_000 + 60 * len(self.series), self._most_waiting // 2)

    def admit(self, batch: Batch, now: float) -> Indices:
        """Queue the samples that belong here. Returns each sample's series id, or a refusal."""
        if len(self.inbox) >= self._most_waiting:
            return self._admission.refuse(batch, np.ones(len(batch), np.bool_), Refusal.OVERLOAD)
        ids, admitted = self._admission.admit(batch, now)
        if batch.spans and self.config.kinds:
            window = self.config.nominal_window
            self.cause_finder.observe(batch, ids, lambda each: self.series_by_id[each].labels, now, window)
        if admitted is not None:
            self.inbox.put(admitted)
            if self.outbox is not None:
                self.outbox.put(admitted)
        return ids

    def admit_series(self, labels: Labels, shard: Shard, rate: float = 0) -> Series | None:
        """Find or create a series whose samples another engine has selected, unless a limit forbids it."""
        fits = labels in self.series or all(len(value) <= self._longest_label for _, value in labels)
        if series := self.store.get_or_create(labels, rate) if fits else None:
            self.store.assign(series, shard)
            self.store.table.note_rate(series, rate or series.rate)
        return series

    def release(self, shards: Collection[Shard]) -> None:
        """Drop the shards' series and their waiting samples, which are no loss: another engine has them."""
        self.store.release(shards)
        waiting = self.inbox.take(math.inf)
        self.inbox.put(waiting.pick(np.isin(waiting.ids, list(self.series_by_id))))

    def absorb(self, until: float) -> Steps[None]:
        """Move the samples up to a time from the inbox into their windows."""
        previous, self._absorbed_until = self._absorbed_until, until
        self.store.recycle_rows()
        if not self.inbox:
            return
        yield from self.store.windows.advance(until)  # This is first, so no window seems longer than it is.
        for new in map(Arrivals.grouped, self.inbox.take_in_parts(until, self.absorb_threshold * 5 // 4)):
            yield from self._absorb_part(new, until, previous)

    def expire_idle(self, now: float) -> Steps[None]:
        store, cutoff, members = self.store, now - self.config.idle_limit, self.store.table.members
        idle = members.ids[store.table.last_seen[members.rows] <= cutoff]
        for start in range(0, len(idle), _RETIRED_A_STEP):
            ids = idle[start : start + _RETIRED_A_STEP]
            if self.inbox:
                ids = ids[~np.isin(ids, self.inbox.peek().ids)]
            for series in filter(None, map(self.series_by_id.get, ids.tolist())):
                store.retire(series)
            yield 0
        store.recycle_rows()
        if store.expired:
            store.expired.forget_before(cutoff - BASELINES_KEPT_FOR)

    def evaluate(self, now: float, *, pages_only: bool) -> Steps[MonitorSnapshot]:
        store, members = self.store, self.store.evaluable_members()
        rows = members.rows
        pages_only = pages_only and now < self._next_full_evaluation
        if not pages_only:
            self._next_full_evaluation = next_multiple(now, self.config.nominal_window)
        yield from store.windows.advance(now)
        yield from store.summaries.refresh(now, store.detectors.needed_to_page(rows) if pages_only else rows)
        stats = store.summaries.of(rows)
        assessments = yield from store.detectors.evaluate(now, rows, stats, pages_only=pages_only)
        if self.cause_finder.sample:
            yield from self._find_causes(now, members, assessments)
        table, self._evaluated_at = store.table, now
        counts = store.windows.counts[rows], table.total[rows], table.untimed[rows], table.failed[rows]
        readings = Readings(members, *counts, table.mixed_rates[rows], stats, assessments)
        return MonitorSnapshot(self.config, readings, self.losses)

    def is_silent(self, series: Series) -> bool:
        """Whether a window had passed without a request, at the last evaluation."""
        table, row = self.store.table, series.row
        # The agent's downtime empties a window, and does not count as idle.
        is_empty = not (self.store.windows.counts[row] or table.untimed[row])
        return is_empty or self._evaluated_at - table.last_seen.item(row) >= self.config.nominal_window

    @property
    def doubts(self) -> set[str]:
        return self._admission.doubts

    def absent_labels(self) -> list[str]:
        return self.store.detectors.absent_labels()

    def became_normal(self, labels: Labels, kind: str) -> bool:
        """Whether a series' last alarm of a kind ended because it had lasted so long."""
        series = self.series.get(labels)
        return bool(series and self.store.detectors.context.alarms[kind].became_normal[series.row])

    def next_review_at(self, *, pages_only: bool) -> float:
        table, rows = self.store.table, self.store.table.members.rows
        return min(
            self.store.detectors.next_review_at(rows),
            float(table.last_seen[rows].min(initial=np.inf)) + self.config.idle_limit,
            self._next_full_evaluation if pages_only else math.inf,
        )

    def first_of_a_new_series(self, batch: Batch) -> int:
        """Returns the place of the first sample that may create a series, or else the batch's length."""
        is_new = np.array([self._admission.is_new(key) for key in batch.keys], np.bool_)
        return int(is_new[batch.codes].argmax()) if is_new.any() else len(batch)

    def count_ahead(self, times: Floats, interval: float, *, pages_only: bool) -> None:
        new, store = self.inbox.peek().grouped(), self.store
        new.rows = store.table.rows_of(new.rows)
        if store.detectors.count_ahead(store.table.members.rows, new, times.item(-1), interval):
            self._calm_until = times.item(-1)
        if not pages_only and new and (timed := new.where(~np.isnan(new.values))):
            store.summaries.summarise_ahead(timed, times, self.config.window.duration or math.inf)

    def next_change_at(self, *, pages_only: bool) -> float:
        if pages_only and self._calm_until > self._evaluated_at:
            return self._calm_until
        store, rows = self.store, self.store.table.members.rows
        stats = store.summaries.of(store.detectors.needed_to_page(rows) if pages_only else rows)
        longest_idle = float(store.table.last_seen[rows].min(initial=np.inf))
        return min(
            store.detectors.next_change_at(rows, any_has_statistics=bool(stats.has_dispersions.any())),
            store.windows.next_expiry(),
            self.inbox.earliest,
            min(longest_idle, store.expired.oldest() + BASELINES_KEPT_FOR) + self.config.idle_limit,
            self._next_full_evaluation if pages_only else math.inf,
        )

    def _find_causes(self, now: float, members: Members, assessments: Assessments) -> Steps[None]:
        """Gives the alarms that page their causes, in place."""
        alarms, labels, finder = assessments.alarms, members.labels, self.cause_finder
        if withheld := np.isfinite(assessments.gauge(MAINTENANCE_UNTIL)).nonzero()[0].tolist():
            finder.withhold((labels[at] for at in withheld), self._evaluated_at)
        pages = {at: page for at, own in alarms.items() if (page := page_among(own))}
        by_labels = {labels[at]: page for at, page in pages.items()}
        for own, kind in finder.last_pages():
            if own not in by_labels and self.became_normal(own, kind):
                finder.accept(own)
        causes = yield from finder.causes(now, self.config.nominal_window, by_labels)
        for (at, page), cause in zip(pages.items(), causes, strict=True):
            alarms[at] = tuple(each._replace(cause=cause) if each is page else each for each in alarms[at])

    def _absorb_part(self, new: GroupedSamples, until: float, previous: float) -> Steps[None]:
        store, count = self.store, len(new)
        yield 0
        new.rows = store.table.rows_of(new.rows)
        if new.rows.min() < 0:  # A series was displaced while its samples waited.
            new = new.where((new.rows >= 0).repeat(new.lengths))
            store.evicted += count - len(new)
        store.table.count(new, previous)
        if timed := new.where(~np.isnan(new.values)) if len(new.outcomes) else new:
            yield from store.windows.extend(timed)
        for first, end in runs((new.lengths + _SAMPLES_A_SERIES).cumsum() // _SAMPLES_A_STEP):
            store.detectors.observe(until, part := new.between(first, end))
            if (label := store.detectors.context.settings.release) in part.suspect_labels:
                store.release_marks.observe(part, part.suspect_labels[label], self.config.nominal_window)
            yield 0
