"""The engine that the daemon and every other front end drive."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from functools import partial
from itertools import count
from math import inf

from qadstream.base.steps import Steps
from qadstream.columns import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.detector import Wait
from qadstream.detect.settings import UNIX_TIME, Calendar
from qadstream.engine.counters import SourceCounters
from qadstream.engine.events import AlarmTracker
from qadstream.engine.fair_shares import evict_surplus, forget_surplus, make_room
from qadstream.engine.inbox import Inbox
from qadstream.engine.monitor import Monitor
from qadstream.engine.paging import paging_series, why_quiet
from qadstream.engine.release_marks import ReleaseMark
from qadstream.engine.series import Series, Shard
from qadstream.engine.snapshot import Losses, Snapshot
from qadstream.engine.store import SeriesStore
from qadstream.engine.window_view import WindowView, WindowViews
from qadstream.incidents.incident import Ending
from qadstream.incidents.tracker import IncidentTracker
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.rejections import Rejections

_ROUNDING = 1e-3


class Engine:
    """Turns batches into snapshots.

    `ingest` may be called between any two steps of the other methods, of which one may run at a time.
    """

    def __init__(
        self, monitors: Iterable[MonitorConfig], limits: Limits, calendar: Calendar = UNIX_TIME
    ) -> None:
        self.limits = limits
        self._calendar = calendar
        self._ids = count()
        self.maintenance_until = 0.0
        """A series that is born before this Unix time is in maintenance until then."""
        self.monitors = list(map(self._new_monitor, monitors))
        self._outboxes = False
        self._alarms = AlarmTracker()
        self.incidents = IncidentTracker(calendar.wall_offset)
        self.source_counters: defaultdict[str, SourceCounters] = defaultdict(SourceCounters)

    def reconfigure(self, monitors: Iterable[MonitorConfig], limits: Limits, valid: Container[str]) -> None:
        """Monitors whose names are `valid` keep their series. The others start afresh."""
        kept = {monitor.config.name: monitor for monitor in self.monitors if monitor.config.name in valid}
        self.limits, self.monitors = limits, []
        self.incidents.dismiss(lambda series: series.monitor not in kept, Ending.UNWATCHED)
        for config in monitors:
            self.monitors.append(kept.get(config.name) or self._new_monitor(config))
            self.monitors[-1].reconfigure(config, limits)
        if self._outboxes:
            self.keep_outboxes()
        for _ in range(sum(map(len, self._stores)) - limits.series):
            max(self._stores, key=len).displace_newest()

    def release(self, shards: Collection[Shard]) -> None:
        """Drop the shards' series, which another engine carries on with their incidents."""
        leaving = {
            (monitor.config.name, labels)
            for monitor in self.monitors
            for labels, series in monitor.series.items()
            if series.shard in shards
        }
        self.incidents.dismiss(leaving.__contains__, Ending.MOVED)
        for monitor in self.monitors:
            monitor.release(shards)

    def zero_counters(self) -> None:
        self.source_counters.clear()
        for monitor in self.monitors:
            monitor.losses = Losses()
            monitor.store.table.total[:] = 0
            monitor.store.table.failed *= 0

    def keep_outboxes(self) -> None:
        """Have each monitor, after a reload too, keep a copy of its samples for the caller to take."""
        self._outboxes = True
        for monitor in self.monitors:
            monitor.outbox = monitor.outbox or Inbox()

    def needs_back_pressure(self, source: str | None = None) -> bool:
        """Whether a source that can wait should. Without one, it answers for all."""
        return any(each.needs_back_pressure for each in self.monitors if source in (None, each.config.source))

    @property
    def should_absorb(self) -> bool:
        """Whether enough samples wait that they should be absorbed before the next evaluation."""
        return any(len(monitor.inbox) > monitor.absorb_threshold for monitor in self.monitors)

    def ingest(self, source: str, batch: Batch, now: float) -> Rejections:
        """Offer a batch to the source's monitors. Returns what they refused."""
        monitors = [monitor for monitor in self.monitors if monitor.config.source == source]
        answers = [monitor.admit(batch, now) for monitor in monitors] if len(batch) else []
        return self.source_counters[source].count(batch, answers)

    def absorb(self, until: float) -> Steps[None]:
        """Move waiting samples into windows. `until` must not be later than the next evaluation."""
        for monitor in self.monitors:
            yield from monitor.absorb(until)
        yield from evict_surplus(self._stores, until, self.limits.samples)

    def evaluate(self, now: float, interval: float = inf, *, pages_only: bool = False) -> Steps[Snapshot]:
        """Returns the state of every series at a time. Samples that are later wait for the next evaluation.

        Given the interval to that one, a new incident may wait for it, to gather more alarms.
        With `pages_only`, what decides no page may be up to a window old, which saves most of the work.
        """
        yield from self.absorb(now)
        for monitor in self.monitors:
            yield from monitor.expire_idle(now)
        forget_surplus(self._stores, self.limits.series)
        snapshots = []
        for monitor in self.monitors:
            snapshots.append((yield from monitor.evaluate(now, pages_only=pages_only)))
        events = yield from self._alarms.events(snapshots)
        paging, reason = paging_series(snapshots), partial(why_quiet, self.monitors)
        incidents = yield from self.incidents.follow(now, paging, reason, interval)
        return Snapshot(now, tuple(snapshots), events, incidents)

    def next_change_at(self, *, pages_only: bool = False) -> float:
        """If no more samples come, an evaluation before this time would only repeat the last one."""
        if not self.incidents.is_idle:
            return -inf
        return min(monitor.next_change_at(pages_only=pages_only) for monitor in self.monitors) - _ROUNDING

    def next_review_at(self, *, pages_only: bool) -> float:
        """`count_ahead` may reach to the first evaluation from this time on."""
        return min(monitor.next_review_at(pages_only=pages_only) for monitor in self.monitors) - _ROUNDING

    def count_ahead(self, times: Floats, interval: float, *, pages_only: bool) -> None:
        """Judge at once all the samples that wait, where they are calm. That saves most of a replay's work.

        They must be all that come up to the last of these evaluations, and none may have created its series.
        """
        for monitor in self.monitors:
            monitor.count_ahead(times, interval, pages_only=pages_only)

    def unix_time(self, time: float) -> float:
        return time + self._calendar.wall_offset()

    def find(self, name: str, labels: Labels) -> Iterator[tuple[Monitor, Series]]:
        """Yields a series with its monitor, unless it is gone."""
        for monitor in self.monitors:
            if monitor.config.name == name and (series := monitor.series.get(labels)):
                yield monitor, series

    def view_window(self, name: str, labels: Labels) -> WindowView | None:
        """Returns one series' window, unless it is gone or empty."""
        for monitor, series in self.find(name, labels):
            if monitor.store.windows.counts[series.row]:
                return WindowView(monitor.store.windows.window(series.row), monitor.config.unit.per_base)
        return None

    def view_windows(self, name: str) -> WindowViews:
        (monitor,) = (each for each in self.monitors if each.config.name == name)
        return WindowViews(monitor.store.windows, monitor.config.unit.per_base)

    def release_marks(self, name: str, labels: Labels) -> list[ReleaseMark]:
        """Returns the releases that have begun to serve a series, with Unix times."""
        marks = (x for own, series in self.find(name, labels) for x in own.store.release_marks.of(series.row))
        return [each._replace(time=self.unix_time(each.time)) for each in marks]

    def is_silent(self, name: str, labels: Labels) -> bool:
        """Whether a series is gone, or has had no request for a window."""
        return all(monitor.is_silent(series) for monitor, series in self.find(name, labels))

    def wait(self, name: str, labels: Labels) -> Wait | None:
        """Returns what a series still needs before it can page, or None if it is gone or never will."""
        for monitor, series in self.find(name, labels):
            return monitor.store.detectors.wait(series.row)
        return None

    @property
    def _stores(self) -> list[SeriesStore]:
        return [monitor.store for monitor in self.monitors]

    def _new_monitor(self, config: MonitorConfig) -> Monitor:
        store = SeriesStore(
            config, self._calendar, self._ids, self._make_room, lambda: self.maintenance_until
        )
        return Monitor(config, self.limits, store)

    def _make_room(self, store: SeriesStore) -> bool:
        return make_room(self._stores, store, self.limits.series)
