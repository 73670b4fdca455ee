"""Replays one source's old logs through the agent's engine."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from qadstream.columns.samples import SampleColumns
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Config
from qadstream.config.sources import OtlpSource
from qadstream.detect.saved_baselines import can_page, without_alarms
from qadstream.detect.sections import unpack
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.engine.transfer import SeriesState, export_expired
from qadstream.offline.learn.old_files import OldFiles, OldTraces
from qadstream.offline.learn.old_logs import OldLogs
from qadstream.offline.ordering import DisorderError, merged, sorted_on_disk, within_lateness
from qadstream.offline.pages import incidents_of
from qadstream.offline.recording import Recording
from qadstream.offline.replay import replay
from qadstream.state.contents import capture
from qadstream.state.frames import Frame
from qadstream.state.moment import Moment

_MOST_PAGES = 10_000
_LATENESS = 300.0
_RECENT = 300.0

Progress = Callable[[Sequence[Recording]], AbstractContextManager[Callable[[], None]]]


@dataclass
class LearnResult:
    source: str
    logs: OldFiles
    engine: Engine
    pages: list[dict[str, Any]] = field(default_factory=list)
    """These are the first incidents, up to a bound."""
    page_count: int = 0
    start: float = 0.0
    last: Snapshot | None = None
    """This is None if no line gave a sample."""
    may_be_read_again: bool = True

    def readiness(self) -> tuple[int, int]:
        """Returns how many series can page, and how many there are. Those that have expired count too."""
        assert self.last
        ready = [flag for each in self.last.monitors for flag in each.readings.assessments.can_page.tolist()]
        for monitor in self.engine.monitors:
            settings = monitor.config.anomaly_settings
            ready += [can_page(settings, unpack(each.baselines)) for _, each in export_expired(monitor)]
        return sum(ready), len(ready)

    def frames(self, config: Config, *, has_bookmarks: bool) -> Iterator[Frame]:
        """Saves as if an agent had stopped at the end of the logs, less what the next must not take over."""

        def for_the_agent(monitor: MonitorConfig, series: SeriesState) -> SeriesState:
            if has_bookmarks or self.may_be_read_again:
                series = series._replace(window=SampleColumns())
            # Nothing shows that an alarm at the end of an old log would still fire.
            if time.time() - series.last_seen > _RECENT:
                series = series._replace(baselines=without_alarms(monitor.anomaly_settings, series.baselines))
            return series._replace(counted_until=series.last_seen)

        assert self.last
        self.engine.zero_counters()
        bookmarks = {self.source: marks} if (marks := self.logs.bookmarks) else {}
        moment = Moment(self.last.time, self.last.time, "", 0)
        return capture(self.engine, config, moment, bookmarks, edit=for_the_agent)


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
    if isinstance(keys := config.sources[source], OtlpSource):
        logs: OldFiles = OldTraces(config, source, paths, keys.routes)
    else:
        logs = OldLogs(config, source, paths)
    with closing(logs), progress([each.recording for each in logs.files]) as advance:
        result = LearnResult(source, logs, engine)
        files = [
            within_lateness(each.recording.name, logs.batches(each), _LATENESS, each.first_time - _LATENESS)
            for each in logs.files
        ]
        if sort:
            files = [sorted_on_disk(chain.from_iterable(map(logs.batches, logs.files)))]

        def follow(snapshot: Snapshot) -> Snapshot:
            result.start, result.last = result.start or snapshot.time, snapshot
            advance()
            return snapshot

        snapshots = replay(engine, merged(files), config.interval, logs.refused, pages_only=True)
        incidents = incidents_of(map(follow, snapshots), engine.incidents)
        result.pages = list(islice(incidents, _MOST_PAGES))
        result.page_count = len(result.pages) + sum(1 for _ in incidents)
        result.may_be_read_again = logs.may_be_read_again
    return result
