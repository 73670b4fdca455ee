"""A monitor: its series, and the samples on their way to them."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from enum import IntEnum
from itertools import compress, count
from weakref import WeakKeyDictionary

import numpy as np

from qadstream.anomalies.calendar import Calendar
from qadstream.anomalies.saved import unpack
from qadstream.anomalies.watcher import Observed, Watcher
from qadstream.arrays import Indices
from qadstream.cache import BoundedCache
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.engine.bulk_statistics import BulkSummariser
from qadstream.engine.clue_reader import ClueReader
from qadstream.engine.dormant import KEPT_FOR, Dormant, DormantSeries
from qadstream.engine.inbox import Arrivals, Inbox
from qadstream.engine.selector import Selector
from qadstream.engine.series import Series, Shard
from qadstream.engine.snapshot import MonitorSnapshot, Reading
from qadstream.samples.batch import Batch
from qadstream.samples.clues import no_clues
from qadstream.samples.keys import Key, KeyTable, Labels
from qadstream.steps import Steps
from qadstream.units import Unit

MOST_WAITING = 4_000_000

_SERIES_A_BLOCK = 512
_SAMPLES_A_BLOCK = 50_000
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
    ) -> None:
        self.config = config
        self.series: dict[Labels, Series] = {}
        self.watcher = Watcher(config.anomaly_settings, calendar)
        self.dormant = Dormant()
        self.inbox = Inbox()
        self.outbox: Inbox | None = None
        """If there is one, it gets all that the inbox does."""
        self.evicted = 0
        self.displaced = 0
        self._make_room = make_room
        self.by_id: dict[int, Series] = {}
        self._ids = count()
        self._absorbed_until = self._summarised_at = -math.inf
        self.reconfigure(config, limits)

    def reconfigure(self, config: MonitorConfig, limits: Limits) -> None:
        """Take on a config that selects the same samples into the same series."""
        for series in self.series.values() if config != self.config else ():
            series.reconfigure(config)
        if config.suspects != self.config.suspects:
            self._forget_waiting_clues(len(config.suspects))
        self.config = config
        self._clue_reader = ClueReader(config) if config.suspects else None
        self._longest_label = limits.label_length
        self._selector = Selector(config)
        self._routes = BoundedCache(self._route, Key.weigh)
        self._ids_by_code: WeakKeyDictionary[KeyTable, Indices] = WeakKeyDictionary()
        self._summariser = BulkSummariser(config)
        self.watcher.reconfigure(config.anomaly_settings)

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
        unseen: list[Observed] = []
        samples = 0
        for series_id, values, times, rows in (arrivals := self.inbox.take(until)).by_series():
            if series := self.by_id.get(series_id):
                yield len(series.samples.log) + len(values)
                series.extend(values, times, previous)
                yield 0
                unseen.append((series.watch, values, times, rows))
                samples += len(values)
            else:
                self.evicted += len(values)  # The series was displaced while they waited.
            if len(unseen) >= _SERIES_A_BLOCK or samples >= _SAMPLES_A_BLOCK:
                self.watcher.observe(until, unseen, arrivals.clues)
                unseen, samples = [], 0
        self.watcher.observe(until, unseen, arrivals.clues)

    def expire_idle(self, now: float) -> Steps[None]:
        cutoff = now - self.config.idle_limit
        idle = [series for series in self.series.values() if series.last_seen <= cutoff]
        for start in range(0, len(idle), _SERIES_A_BLOCK // 4):
            block = idle[start : start + _SERIES_A_BLOCK // 4]
            awaited = np.isin([series.id for series in block], self.inbox.peek().ids)
            for series in compress(block, ~awaited):
                if series.id in self.by_id:
                    self._retire(series)
            yield 0
        if self.dormant:
            self.dormant.forget_before(cutoff - KEPT_FOR)

    def release(self, shards: Collection[Shard]) -> None:
        """Drop the shards' series and their waiting samples, which are no loss: another engine has them."""
        for series in [each for each in self.series.values() if each.shard in shards]:
            self._drop(series)
        waiting = self.inbox.take(math.inf)
        self.inbox.put(waiting.pick(np.isin(waiting.ids, list(self.by_id))))

    def displace_newest(self) -> None:
        self._retire(next(reversed(self.series.values())))
        self.displaced += 1

    def evaluate(self, now: float, *, pages_only: bool) -> Steps[MonitorSnapshot]:
        readings: list[Reading] = []
        least, watcher = self.config.min_samples, self.watcher
        is_brief = pages_only and now - self._summarised_at < watcher.window / 2
        self._summarised_at = self._summarised_at if is_brief else now
        everyone = [each for each in self.series.values() if each.shard is None or each.shard.ready]
        for start in range(0, len(everyone), _SERIES_A_BLOCK):
            block, changed = everyone[start : start + _SERIES_A_BLOCK], {}
            for series in block:
                yield len(series.samples.log)
                if is_brief and watcher.pages_without_statistics(series.watch):
                    series.samples.advance(now)
                elif (values := series.advance(now, least)) is not None:
                    changed[series] = values
            yield 0
            summaries = yield from self._summariser.summarise_all(list(changed.values()))
            for series, found in zip(changed, summaries, strict=True):
                series.statistics = found
            yield 0
            readings += map(Series.read, block, watcher.review(now, block, is_brief=is_brief))
        return MonitorSnapshot(
            self.config, tuple(readings), self.evicted, self.displaced, self.dormant.forgotten
        )

    def create(self, labels: Labels, rate: float) -> Series | None:
        """A new series, unless the limit forbids it."""
        if not self._make_room(self):
            return None
        series = Series(next(self._ids), labels, rate, self.config, self.watcher.open())
        if expired := self.dormant.take(labels):
            with suppress(ValueError):  # It came from outside the process, and now it starts afresh.
                self.watcher.load(series.watch, unpack(expired.baselines))
                self.watcher.silence(series.watch)
        self.series[labels] = self.by_id[series.id] = series
        return series

    def _forget_waiting_clues(self, labels: int) -> None:
        for box in filter(None, (self.inbox, self.outbox)):
            waiting = box.take(math.inf)
            box.put(waiting._replace(clues=no_clues(len(waiting.ids), labels) if labels else None))

    def _retire(self, series: Series) -> None:
        """Drop a series, and keep its baselines for its return."""
        if self.watcher.is_on and (series.last_seen > -math.inf or self.watcher.is_ready(series.watch)):
            watcher, watch = self.watcher, series.watch
            self.dormant.put(
                series.labels, DormantSeries(watcher.save(watch), series.last_seen, watcher.is_ready(watch))
            )
        self._drop(series)

    def _drop(self, series: Series) -> None:
        self.watcher.close(series.watch)
        del self.series[series.labels], self.by_id[series.id]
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
