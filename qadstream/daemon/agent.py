"""The agent: sources, engine, scheduler and HTTP server, wired together."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from qadstream.base.errors import StartError
from qadstream.base.steps import Steps
from qadstream.config.schema import Config
from qadstream.config.sources import WebSource
from qadstream.daemon.control_routes import ControlRoutes
from qadstream.daemon.incident_routes import incident_routes
from qadstream.daemon.intake import Intake
from qadstream.daemon.readers import Readers
from qadstream.daemon.reload import ConfigOrigin, Reloader
from qadstream.daemon.saver import Saver
from qadstream.daemon.scheduler import Clock, Scheduler
from qadstream.daemon.server import Server
from qadstream.daemon.status_routes import StatusRoutes
from qadstream.daemon.supervisor import Supervisor, feed_watchdog, notify
from qadstream.daemon.view import AgentView, Evaluations, LastSave, SourceView
from qadstream.detect.settings import Calendar
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.fleet.role import Host, Role
from qadstream.incidents.tracker import Step
from qadstream.outputs.notices import AlarmLog, IncidentLog, WarningLog
from qadstream.outputs.readiness import ReadinessLog
from qadstream.outputs.status.history import History
from qadstream.outputs.status.incident_charts import IncidentCharts
from qadstream.sources.access_control import AccessControl
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.reader import SourceContext
from qadstream.state.contents import Restored, capture
from qadstream.state.directory import StateDirectory
from qadstream.state.frames import Frame
from qadstream.state.moment import Moment

log = logging.getLogger(__name__)


class Agent:
    """Raises ConfigError or StartError if it cannot start."""

    def __init__(self, origin: ConfigOrigin, clock: Clock) -> None:
        self._reloader = Reloader(origin, self._reconfigure)
        self.config = origin.read()
        self.clock = clock
        state_dir = None if self.config.is_worker else self.config.state_dir
        self._directory = StateDirectory(state_dir) if state_dir else None
        calendar = Calendar(clock.wall_offset)
        restored = self._restored = self._restore(calendar)
        monitors, limits = self.config.own_monitors, self.config.limits
        self.engine = restored.engine if restored else Engine(monitors, limits, calendar)
        self.scheduler = Scheduler(self.engine, clock, self.config.interval, self._publish)
        self.scheduler.in_whole_seconds = self.config.in_whole_seconds
        lock = self.scheduler.engine_lock
        self._saver = Saver(self._directory, lock, self._capture) if self._directory else None
        self._supervisor = Supervisor()
        self.snapshot = Snapshot(clock.now(), ())
        self._history = History()
        self._charts = IncidentCharts(self.engine, self._history, restored.charts if restored else b"")
        self.ready = asyncio.Event()
        self.stopping = asyncio.Event()
        self._readers = Readers(self._supervisor)
        status = StatusRoutes(self.view, self._history, self.engine, lock)
        controls = ControlRoutes(
            lambda: self.config, self.engine, self.scheduler, clock, self._publish_and_save
        )
        incidents = incident_routes(self.engine, self._charts, lambda: self.snapshot.time)
        routes = [*status.routes(), *controls.routes(), *incidents]
        self._server = Server(self.view, routes, self._supervisor, self._reloader.reload)
        self._intake = Intake(self.engine, self.scheduler)
        self._alarm_log, self._incident_log = AlarmLog(), IncidentLog()
        self._warning_log = WarningLog()
        self._readiness = ReadinessLog()
        self._bookmarks: dict[str, Bookmarks] = {}
        self._has_stopped = False
        absorb_soon = self.scheduler.absorb_soon
        host = Host(self.engine, clock.now, clock.wall_offset, lock, absorb_soon, self._evaluate)
        self._fleet = join_fleet(self.config, host)

    @property
    def is_stale(self) -> bool:
        return self.clock.now() - self.snapshot.time > 3 * self.config.interval + 10

    def view(self) -> AgentView:
        scheduler, saver = self.scheduler, self._saver
        return AgentView(
            config=self.config,
            now=self.clock.now(),
            snapshot=self.snapshot,
            is_ready=self.ready.is_set(),
            is_stale=self.is_stale,
            failing=list(self._supervisor.failing.values()),
            restarts=self._supervisor.restarts,
            reload_problem=self._reloader.problem,
            sources=list(map(self._source_view, self.config.own_sources)),
            evaluations=Evaluations(scheduler.evaluations, scheduler.skipped, scheduler.last_duration),
            last_save=LastSave(saver.problem, saver.saved_at, saver.last_duration) if saver else None,
            dropped_incidents=self.engine.incidents.record.dropped,
            oversized_traces={
                each.config.name: each.cause_finder.sample.oversized
                for each in self.engine.monitors
                if self.config.sources[each.config.source].type == "otlp"
            },
            fleet=self._fleet.status if self._fleet else None,
        )

    async def run(self) -> None:
        """Serve until SIGTERM or SIGINT."""
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, self._reloader.signalled.set)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.stopping.set)
        with ExitStack() as held:
            if self._directory:
                held.enter_context(closing(self._directory))
            await self._start()
            await self.stopping.wait()
            await self._stop()

    async def _start(self) -> None:
        with ExitStack() as undo:
            listening = self._server.prepare(self.config, undo)
            self._readers.apply(self._readers.prepare(self._source_contexts(self.config), undo))
            undo.pop_all()
        self._restored = None
        if self._saver:
            await self._saver.save()  # It saves now, so that each file's starting offset survives a crash.
            # The old file says that its counters are final. After a crash they would be restored, and fall.
            if self._saver.problem:
                self.engine.zero_counters()
            self._supervisor.start("saver", partial(self._saver.run, lambda: self.config.save_interval))
        await self.scheduler.evaluate(self.clock.now())
        self._supervisor.start("scheduler", self.scheduler.run)
        self._supervisor.start("reloader", partial(self._reloader.run, lambda: self.config.reload.watch))
        self._supervisor.start("watchdog", partial(feed_watchdog, lambda: not self.is_stale))
        if self._fleet:
            self._supervisor.start("fleet", self._fleet.run)
        self._server.apply(self.config, *listening)
        self.ready.set()
        notify("READY=1")

    async def _stop(self) -> None:
        notify("STOPPING=1")
        await self._reloader.finish()
        async with self.scheduler.engine_lock:  # Samples on their way into windows must get there.
            await self._supervisor.stop()
        self._bookmarks = self._current_bookmarks()  # Closed readers have none.
        await self._readers.retire([])
        if self._fleet:
            await self._fleet.close()
        self._has_stopped = True
        if self._saver:
            await self._saver.save()
        log.info("stopped")

    async def _reconfigure(self, config: Config) -> None:
        for key in ("state_dir", "fleet"):
            if getattr(config, key) != getattr(self.config, key):
                raise StartError(f"{key} cannot change in a reload; restart the agent")
        with ExitStack() as undo:
            listening = self._server.prepare(config, undo)
            plan = self._readers.prepare(self._source_contexts(config), undo)
            undo.pop_all()
        await self._readers.retire(plan)
        async with self.scheduler.engine_lock:
            before = {each.name: self.config.identity(each) for each in self.config.monitors}
            valid = {each.name for each in config.monitors if before.get(each.name) == config.identity(each)}
            if self._fleet:
                self._fleet.apply(config)
            self.engine.reconfigure(config.own_monitors, config.limits, valid)
            self.config, self.scheduler.in_whole_seconds = config, config.in_whole_seconds
            self._readers.apply(plan)
            self._server.apply(config, *listening)
        self.scheduler.retime(config.interval)
        await self._evaluate()
        self._save_soon()

    async def _evaluate(self) -> None:
        await self.scheduler.evaluate(self.scheduler.stamp())

    async def _publish_and_save(self) -> str | None:
        """Returns why the state was not saved. A worker's goes to its topic within seconds."""
        await self._evaluate()
        if self._saver:
            await asyncio.shield(self._saver.save(may_wait=False))
            return self._saver.problem
        return None if self.config.is_worker else "the config has no state_dir"

    def _source_contexts(self, config: Config) -> list[SourceContext[Any]]:
        restored = self._restored
        resume = {k: (restored.saved_at, v) for k, v in restored.bookmarks.items()} if restored else {}
        return [
            SourceContext(
                name,
                source,
                config.limits,
                config.wanted_labels(name),
                config.suspect_labels(name),
                self.clock.now,
                partial(self._intake.submit, name),
                partial(self.engine.needs_back_pressure, name),
                partial(self._intake.count_events, name),
                self._save_soon,
                AccessControl(source) if isinstance(source, WebSource) else None,
                resume.get(name),
                config.failure_rules(name),
                next((each.unit for each in config.monitors if each.source == name), source.native_unit),
            )
            for name, source in config.own_sources.items()
        ]

    def _source_view(self, name: str) -> SourceView:
        own = (each.problem for each in self._readers if each.source.name == name)
        failing = self._supervisor.failing.get(f"source {name}")
        problem = failing or next(filter(None, own), None) or self._intake.problem_of(name)
        return SourceView(name, problem, self.engine.source_counters[name], self._intake.examples_of(name))

    def _publish(self, snapshot: Snapshot) -> Steps[None]:
        self.snapshot = snapshot
        self._alarm_log.log_changes(snapshot)
        self._incident_log.log_changes(snapshot)
        if any(each.step is not Step.REWORDED for each in snapshot.incidents.events):
            self._save_soon()  # After a kill, the page must be the same one.
        self._warning_log.log_changes(snapshot)
        self._warning_log.log_input_warnings(self.engine)
        self._readiness.log_changes(snapshot, self.config.log_sources.keys())
        yield from self._history.follow(snapshot, self.engine)
        yield from self._charts.follow(self.engine.incidents.record)

    def _restore(self, calendar: Calendar) -> Restored | None:
        if self._directory is None:
            return None
        restored = self._directory.load(
            lambda frames: Restored(frames, self.config, Moment.at(self.clock.now()), calendar)
        )
        if restored is None:
            return None
        for monitor in restored.engine.monitors:
            if monitor.config.name in restored.passed_over and not monitor.series:
                log.warning(
                    "monitor %s starts afresh: its source, match, where, unless, by or unit has changed "
                    "since its baselines were saved",
                    monitor.config.name,
                )
        return restored

    def _save_soon(self) -> None:
        if self._saver:
            self._saver.wanted.set()

    def _current_bookmarks(self) -> dict[str, Bookmarks]:
        found = {each.source.name: marks for each in self._readers if (marks := each.bookmarks())}
        return self._bookmarks | found

    def _capture(self) -> Iterator[Frame]:
        moment, bookmarks = Moment.at(self.clock.now()), self._current_bookmarks()
        charts = self._charts.save()
        return capture(self.engine, self.config, moment, bookmarks, is_final=self._has_stopped, charts=charts)


def join_fleet(config: Config, host: Host) -> Role | None:
    """Raises StartError."""
    if config.fleet is None:
        return None
    from qadstream.fleet.sender import Sender  # These need the extra `kafka`.
    from qadstream.fleet.worker import Worker

    return (Worker if config.is_worker else Sender)(config, config.fleet, host)
