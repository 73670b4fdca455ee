"""Replays one source's old logs through the agent's engine."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from qadstream.config.schema import Config
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.offline.learn.old_logs import OldLogs
from qadstream.offline.ordering import DisorderError, merged, sorted_on_disk, within_lateness
from qadstream.offline.recording import Recording
from qadstream.offline.replay import replay
from qadstream.outputs.advice import page_text
from qadstream.outputs.readiness import is_paging
from qadstream.outputs.status.past import SeriesId
from qadstream.state.contents import capture
from qadstream.state.frames import Frame
from qadstream.state.moment import Moment

_MOST_PAGES = 10_000


@dataclass
class Page:
    start: float
    text: str = ""
    """The first that named the most suspects, since they may be found a little after the page."""
    suspects: int = -1
    end: float | None = None


class Pages:
    def __init__(self) -> None:
        self.count = 0
        self.first: list[Page] = []
        """In order, up to a bound."""
        self._open: dict[SeriesId, Page] = {}

    def follow(self, snapshot: Snapshot) -> None:
        before, self._open = self._open, {}
        for config, readings, *_ in snapshot.monitors:
            for reading in filter(is_paging, readings.with_anomalies()):
                key = config.name, reading.labels
                page = self._open[key] = before.pop(key) if key in before else self._start(snapshot.time)
                if len(reading.suspects) > page.suspects:
                    page.text, page.suspects = page_text(config, reading), len(reading.suspects)
        for page in before.values():
            page.end = snapshot.time

    def _start(self, time: float) -> Page:
        self.count += 1
        page = Page(time)
        if len(self.first) < _MOST_PAGES:
            self.first.append(page)
        return page


_LATENESS = 300.0
_RECENT = 300.0

Progress = Callable[[Sequence[Recording]], AbstractContextManager[Callable[[], None]]]


@dataclass
class LearnResult:
    source: str
    logs: OldLogs
    engine: Engine
    pages: Pages
    start: float = 0.0
    last: Snapshot | None = None
    """None if no line gave a sample."""
    may_be_read_again: bool = True

    def readiness(self) -> tuple[int, int]:
        """How many series are ready, of how many. Those that have expired count too."""
        ready = [
            each.watcher.is_ready(series.row)
            for each in self.engine.monitors
            for series in each.series.values()
        ]
        ready += [series.ready for each in self.engine.monitors for _, series in each.dormant.items()]
        return sum(ready), len(ready)

    def frames(self, config: Config, *, has_bookmarks: bool) -> Iterator[Frame]:
        """As if an agent had stopped at the end of the logs, less what the next one must not take over."""
        assert self.last
        self.engine.zero_counters()
        now = time.time()
        for monitor in self.engine.monitors:
            monitor.watcher.counted_until[:] = monitor.roster.last_seen
            if has_bookmarks or self.may_be_read_again:
                monitor.windows.clear(monitor.roster.members.rows)
            for series in monitor.series.values():
                # Nothing shows that an incident at the end of an old log still goes on.
                if now - series.last_seen > _RECENT:
                    monitor.watcher.silence(series.row)
        bookmarks = {self.source: marks} if (marks := self.logs.bookmarks) else {}
        return capture(self.engine, config, Moment(self.last.time, self.last.time, "", 0), bookmarks)


def learn(config: Config, source: str, paths: Sequence[str], progress: Progress) -> LearnResult:
    """Raises InputError."""
    # Sorting on disk is slow, so it waits until some file proves to need it. A pipe cannot be read twice.
    if all(Path(path).is_file() for path in paths):
        with suppress(DisorderError):
            return _replay(config, source, paths, progress, sort=False)
    return _replay(config, source, paths, progress, sort=True)


def _replay(
    config: Config, source: str, paths: Sequence[str], progress: Progress, *, sort: bool
) -> LearnResult:
    engine = Engine([each for each in config.monitors if each.source == source], config.limits)
    with closing(OldLogs(config, source, paths)) as logs, progress(logs.recordings) as advance:
        result = LearnResult(source, logs, engine, Pages())
        files = [
            sorted_on_disk(logs.batches(each))
            if sort
            else within_lateness(each.name, logs.batches(each), _LATENESS)
            for each in logs.recordings
        ]
        for snapshot in replay(engine, merged(files), config.interval, logs.refused, pages_only=True):
            result.start, result.last = result.start or snapshot.time, snapshot
            result.pages.follow(snapshot)
            advance()
        result.may_be_read_again = logs.may_be_read_again
    return result
