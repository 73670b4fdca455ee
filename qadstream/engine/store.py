"""One monitor's series, with every table in which each has a row. Outside the engine, use `transfer`."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

import numpy as np

from qadstream.config.monitors import MonitorConfig
from qadstream.detect.detectors import Detectors
from qadstream.detect.saved_baselines import is_warmed_up
from qadstream.detect.sections import pack, unpack
from qadstream.detect.settings import Calendar
from qadstream.engine.expired import ExpiredSeries, ExpiredStore
from qadstream.engine.release_marks import ReleaseMarks
from qadstream.engine.series import Members, Series, SeriesTable, Shard
from qadstream.engine.summaries import Summaries
from qadstream.inputs.samples.keys import Labels
from qadstream.windows.pool import WindowPool


class SeriesStore:
    def __init__(
        self,
        config: MonitorConfig,
        calendar: Calendar,
        ids: Iterator[int],
        make_room: Callable[["SeriesStore"], bool],
        maintenance_until: Callable[[], float],
    ) -> None:
        """The last three are the engine's, since all of its monitors share them."""
        self.table = SeriesTable()
        self.windows = WindowPool(config.window.size, config.window.duration)
        self.summaries = Summaries(config, self.windows)
        self.detectors = Detectors(config.anomaly_settings, calendar, self.windows)
        self.release_marks = ReleaseMarks()
        self.expired = ExpiredStore()
        self.evicted = self.displaced = 0
        self._ids = ids
        self._make_room = make_room
        self._maintenance_until = maintenance_until
        self._unready_shards: set[Shard] = set()

    def __len__(self) -> int:
        return len(self.table.by_id)

    def reconfigure(self, config: MonitorConfig) -> None:
        self.windows.resize(config.window.size, config.window.duration)
        self.summaries = Summaries(config, self.windows)
        self.detectors.reconfigure(config.anomaly_settings)

    def get_or_create(self, labels: Labels, rate: float) -> Series | None:
        """Returns None if the limit forbids a new series. One that had expired gets its baselines back."""
        if series := self.table.by_labels.get(labels):
            return series
        if not self._make_room(self):
            return None
        if self.table.is_full:
            rows = 1 + len(self.table.total) * 17 // 16
            for table in self._tables:
                table.grow(rows)
        series = self.table.add(next(self._ids), labels, rate)
        self.detectors.context.maintenance_until[series.row] = self._maintenance_until()
        if expired := self.expired.take(labels):
            with suppress(ValueError):  # The baselines came from outside the process, so it starts afresh.
                self.detectors.load(series.row, unpack(expired.baselines))
                self.detectors.end_alarms(np.array([series.row]))
        return series

    def retire(self, series: Series) -> None:
        """Drop a series, and keep its baselines for its return."""
        if self.detectors.has_baselines:
            baselines, last_seen = self.detectors.save(series.row), self.table.last_seen.item(series.row)
            if (is_ready := is_warmed_up(baselines)) or last_seen > -math.inf:
                self.expired.put(series.labels, ExpiredSeries(pack(baselines), last_seen, is_ready))
        self.table.remove(series)

    def displace_newest(self) -> None:
        self.retire(next(reversed(self.table.by_id.values())))
        self.displaced += 1

    def recycle_rows(self) -> None:
        if rows := self.table.recycle():
            for table in self._tables:
                table.clear(np.array(rows))

    def assign(self, series: Series, shard: Shard) -> None:
        series.shard = shard
        if not shard.ready:
            self._unready_shards.add(shard)

    def release(self, shards: Collection[Shard]) -> None:
        for series in [each for each in self.table.by_id.values() if each.shard in shards]:
            self.table.remove(series)
        self._unready_shards.difference_update(shards)

    def evaluable_members(self) -> Members:
        """Returns the series, less those whose shard is still being filled."""
        self._unready_shards = {shard for shard in self._unready_shards if not shard.ready}
        if not self._unready_shards:
            return self.table.members
        is_filled = [each.shard not in self._unready_shards for each in self.table.by_id.values()]
        return self.table.members.pick(np.flatnonzero(is_filled))

    @property
    def _tables(self) -> tuple[SeriesTable, WindowPool, Summaries, Detectors, ReleaseMarks]:
        return self.table, self.windows, self.summaries, self.detectors, self.release_marks
