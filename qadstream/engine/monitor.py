"""A monitor: its series, and the samples on their way to them."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from enum import IntEnum
from weakref import WeakKeyDictionary

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import Steps
from qadstream.base.units import Unit
from qadstream.columns import Indices
from qadstream.columns.groups import runs
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.calendar import Calendar
from qadstream.detect.saved import unpack
from qadstream.detect.watcher import Watcher
from qadstream.engine.clue_reader import ClueReader
from qadstream.engine.dormant import KEPT_FOR, Dormant, DormantSeries
from qadstream.engine.inbox import Arrivals, Inbox
from qadstream.engine.selector import Selector
from qadstream.engine.series import Members, Roster, Series, Shard
from qadstream.engine.snapshot import MonitorSnapshot, Readings
from qadstream.engine.summaries import Summaries
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, KeyTable, Labels
from qadstream.inputs.samples.suspect_labels import no_clues
from qadstream.windows.pool import WindowPool

MOST_WAITING = 4_000_000

_RETIRED_A_STEP = 64
_SAMPLES_A_STEP = 50_000
_SAMPLES_A_SERIES = 32  # What a series adds to the cost of a step, whatever its samples.
_UNKNOWN = -100
_NO_IDS = np.empty(0, np.intp)


class Refusal(IntEnum):
    """Stands in for a series' id, which is never negative. Of several refusals the lowest is reported."""

    NO_MONITOR = -1
    NEGATIVE = -2
    LABEL_LIMIT = -3
    SERIES_LIMIT = -4
    OVERLOAD = -5


class Monitor:
    def __init__(
        self,
        config: MonitorConfig,
        limits: Limits,
        make_room: Callable[["Monitor"], bool],
        calendar: Calendar,
        ids: Iterator[int],
    ) -> None:
        self.config = config
        self.roster = Roster()
        self.series, self.by_id = self.roster.by_labels, self.roster.by_id
        self.windows = WindowPool(config.window.size, config.window.duration)
        self.watcher = Watcher(config.anomaly_settings, calendar, self.windows)
        self._summaries = Summaries(config, self.windows)
        self.dormant = Dormant()
        self.inbox = Inbox()
        self.outbox: Inbox | None = None
        """If there is one, it gets all that the inbox does."""
        self.evicted = 0
        self.displaced = 0
        self._make_room = make_room
        self._ids = ids
        self._unready_shards: set[Shard] = set()
        self._absorbed_until = self._summarised_at = -math.inf
        self.reconfigure(config, limits)

    def reconfigure(self, config: MonitorConfig, limits: Limits) -> None:
        """Take on a config that selects the same samples into the same series."""
        if config != self.config:
            self.windows.resize(config.window.size, config.window.duration)
            self._summaries = Summaries(config, self.windows)
        if config.suspects != self.config.suspects:
            self._forget_waiting_clues(len(config.suspects))
        self.config = config
        self._clue_reader = ClueReader(config) if config.suspects else None
        self._longest_label = limits.label_length
        self._selector = Selector(config)
        self._routes = BoundedCache(self._route, Key.weigh)
        self._ids_by_code: WeakKeyDictionary[KeyTable, Indices] = WeakKeyDictionary()
        self.watcher.reconfigure(config.anomaly_settings)

    @property
    def worth_absorbing(self) -> int:
        """Samples. Absorbing has a cost for each series, so more series wait for more of them."""
        return min(100_000 + 100 * len(self.series), MOST_WAITING // 2)

    def admit(self, batch: Batch, now: float) -> Indices:
        """Queue the samples that belong here. Returns each sample's series id, or a refusal."""
        values = batch.values_in(self.config.unit)
        if len(self.inbox) >= MOST_WAITING:
            return self._refuse(batch, np.ones(len(batch), np.bool_), Refusal.OVERLOAD)
        known = self._known_ids(batch)
        ids = known.take(batch.codes)
        if self.config.unit is not Unit.NONE and values.min() < 0:
            # First, since a key that brings nothing but negative values must not create a series.
            ids[values < 0] = self._refuse(batch, values < 0, Refusal.NEGATIVE)
        # A key that was past the limit is asked about again, as there may be room now.
        if (unknown := (ids == _UNKNOWN) | (ids == Refusal.SERIES_LIMIT)).any():
            ids[unknown] = known[batch.codes[unknown]] = batch.per_sample(unknown, self._series_id)
        if ids.max() >= 0:
            times = np.full(len(ids), now) if batch.times is None else batch.times
            arrivals = Arrivals(
                ids, values, times, self._clue_reader.read(batch) if self._clue_reader else None
            )
            admitted = arrivals if ids.min() >= 0 else arrivals.pick(ids >= 0)
            self.inbox.put(admitted)
            if self.outbox is not None:
                self.outbox.put(admitted)
        return ids

    def absorb(self, until: float) -> Steps[None]:
        """Move the samples up to a time from the inbox into their windows."""
        previous, self._absorbed_until = self._absorbed_until, until
        self._recycle_rows()
        if not self.inbox:
            return
        yield from self.windows.advance(until)  # First, so that no window seems longer than it is.
        for arrivals in self.inbox.take_in_parts(until, 2 * self.worth_absorbing):
            yield from self._absorb_part(arrivals, until, previous)

    def _absorb_part(self, arrivals: Arrivals, until: float, previous: float) -> Steps[None]:
        new, order = arrivals.grouped()
        yield 0
        new = new._replace(rows=self.roster.rows_of(new.rows))
        if new.rows.min() < 0:  # The series was displaced while they waited.
            is_kept = (new.rows >= 0).repeat(new.lengths)
            new, order = new.where(is_kept), order[is_kept]
            self.evicted += len(is_kept) - len(order)
        self.roster.count(new, previous)
        yield from self.windows.extend(new)
        done = 0
        for first, end in runs((new.lengths + _SAMPLES_A_SERIES).cumsum() // _SAMPLES_A_STEP):
            part = new.between(first, end)
            self.watcher.observe(until, part, arrivals.clues, order[done : done + len(part.values)])
            done += len(part.values)
            yield 0

    def expire_idle(self, now: float) -> Steps[None]:
        cutoff, members = now - self.config.idle_limit, self.roster.members
        idle = members.ids[self.roster.last_seen[members.rows] <= cutoff]
        for start in range(0, len(idle), _RETIRED_A_STEP):
            block = idle[start : start + _RETIRED_A_STEP]
            if self.inbox:
                block = block[~np.isin(block, self.inbox.peek().ids)]
            for series_id in block.tolist():
                if series := self.by_id.get(series_id):
                    self._retire(series)
            yield 0
        self._recycle_rows()
        if self.dormant:
            self.dormant.forget_before(cutoff - KEPT_FOR)

    def release(self, shards: Collection[Shard]) -> None:
        """Drop the shards' series and their waiting samples, which are no loss: another engine has them."""
        for series in [each for each in self.series.values() if each.shard in shards]:
            self._drop(series)
        self._unready_shards.difference_update(shards)
        waiting = self.inbox.take(math.inf)
        self.inbox.put(waiting.pick(np.isin(waiting.ids, list(self.by_id))))

    def displace_newest(self) -> None:
        self._retire(next(reversed(self.series.values())))
        self.displaced += 1

    def evaluate(self, now: float, *, pages_only: bool) -> Steps[MonitorSnapshot]:
        members = self._members_to_evaluate()
        rows, roster = members.rows, self.roster
        is_brief = pages_only and now - self._summarised_at < self.watcher.window / 2
        self._summarised_at = self._summarised_at if is_brief else now
        yield from self.windows.advance(now)
        yield from self._summaries.refresh(self.watcher.needing_statistics(rows) if is_brief else rows)
        found = self._summaries.of(rows)
        verdicts = yield from self.watcher.review(now, rows, found, is_brief=is_brief)
        counts = self.windows.counts[rows], roster.total[rows], roster.mixed_rates[rows]
        readings = Readings(members, *counts, found, verdicts)
        return MonitorSnapshot(self.config, readings, self.evicted, self.displaced, self.dormant.forgotten)

    def next_change_at(self, *, pages_only: bool) -> float:
        rows, watcher = self.roster.members.rows, self.watcher
        found = self._summaries.of(watcher.needing_statistics(rows) if pages_only else rows)
        longest_idle = float(self.roster.last_seen[rows].min(initial=np.inf))
        return min(
            watcher.next_change_at(rows, any_is_summarised=bool(found.has_dispersions.any())),
            self.windows.next_expiry(),
            min(longest_idle, self.dormant.oldest() + KEPT_FOR) + self.config.idle_limit,
            self._summarised_at + watcher.window / 2 if pages_only else math.inf,
        )

    def create(self, labels: Labels, rate: float) -> Series | None:
        """A new series, unless the limit forbids it."""
        if not self._make_room(self):
            return None
        if self.roster.is_full:
            rows = 1 + len(self.roster.total) * 17 // 16
            for table in self._tables:
                table.grow(rows)
        series = self.roster.add(next(self._ids), labels, rate)
        if expired := self.dormant.take(labels):
            with suppress(ValueError):  # It came from outside the process, and now it starts afresh.
                self.watcher.restore(series.row, unpack(expired.baselines))
                self.watcher.silence(series.row)
        return series

    def assign(self, series: Series, shard: Shard) -> None:
        series.shard = shard
        if not shard.ready:
            self._unready_shards.add(shard)

    @property
    def _tables(self) -> tuple[Roster, WindowPool, Summaries, Watcher]:
        return self.roster, self.windows, self._summaries, self.watcher

    def _recycle_rows(self) -> None:
        if rows := self.roster.recycle():
            for table in self._tables:
                table.clear(np.array(rows))

    def _members_to_evaluate(self) -> Members:
        self._unready_shards = {shard for shard in self._unready_shards if not shard.ready}
        if not self._unready_shards:
            return self.roster.members
        is_whole = [each.shard not in self._unready_shards for each in self.by_id.values()]
        return self.roster.members.pick(np.flatnonzero(is_whole))

    def _forget_waiting_clues(self, labels: int) -> None:
        for box in filter(None, (self.inbox, self.outbox)):
            waiting = box.take(math.inf)
            box.put(waiting._replace(clues=no_clues(len(waiting.ids), labels) if labels else None))

    def _retire(self, series: Series) -> None:
        """Drop a series, and keep its baselines for its return."""
        watcher, row = self.watcher, series.row
        if watcher.is_on and (series.last_seen > -math.inf or watcher.is_ready(row)):
            self.dormant.put(
                series.labels, DormantSeries(watcher.pack(row), series.last_seen, watcher.is_ready(row))
            )
        self._drop(series)

    def _drop(self, series: Series) -> None:
        self.roster.remove(series)
        self._ids_by_code.clear()

    def _route(self, key: Key) -> Labels | Refusal:
        if len(key.name) > self._longest_label:
            return Refusal.LABEL_LIMIT
        labels = self._selector.select(key)
        if labels is None:
            return Refusal.NO_MONITOR
        return Refusal.LABEL_LIMIT if any(len(value) > self._longest_label for _, value in labels) else labels

    def _series_id(self, key: Key) -> int:
        labels = self._routes[key]
        if not isinstance(labels, tuple):
            return labels
        series = self.series.get(labels) or self.create(labels, key.rate)
        if series is None:
            return Refusal.SERIES_LIMIT
        if series.rate != key.rate:
            series.mixed_rates = True
        return series.id

    def _known_ids(self, batch: Batch) -> Indices:
        """For each of the batch's keys, what earlier batches have shown."""
        known = self._ids_by_code.get(batch.table, _NO_IDS) if batch.table else _NO_IDS
        if len(known) < len(batch.keys):
            known = np.concatenate((known, np.full(len(batch.keys) - len(known), _UNKNOWN)))
            if batch.table:
                self._ids_by_code[batch.table] = known
        return known

    def _refuse(self, batch: Batch, which: np.ndarray, refusal: Refusal) -> Indices:
        def answer(key: Key) -> int:
            return Refusal.NO_MONITOR if self._routes[key] is Refusal.NO_MONITOR else refusal

        return batch.per_sample(which, answer)
