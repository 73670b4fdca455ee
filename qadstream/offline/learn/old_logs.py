"""One source's old logs, read as its agent would have, and the place from which that agent goes on."""

import os
import time
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from qadstream.base.errors import InputError
from qadstream.config.schema import Config
from qadstream.inputs.samples.batch import Batch
from qadstream.offline.learn.old_files import OldFiles
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts, Scan
from qadstream.offline.traces import is_trace_file
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.files.names import live_name, regular_files
from qadstream.sources.files.tail import Tail


def files_by_source(config: Config, paths: Sequence[str], chosen: str | None) -> dict[str, list[str]]:
    """Where there is a choice, each file belongs to the sources that tail it, or did before its rotation."""
    watching = {each.source for each in config.monitors if each.kinds}
    logs = {name: each for name, each in config.log_sources.items() if name in watching}
    of_traces = [name for name, each in config.sources.items() if name in watching and each.type == "otlp"]
    if not (sources := [*logs, *of_traces]):
        raise InputError(
            "no monitor with anomalies on reads a file or otlp source; "
            "'qadstream init FILE' prints a config with one"
        )
    cure = f"give --source with one of: {', '.join(sources)}"
    if chosen and chosen not in sources:
        raise InputError(f"{chosen!r} is no source of type file or otlp with a monitor that can page; {cure}")
    if chosen or len(sources) == 1:
        return {chosen or sources[0]: list(paths)}
    found: dict[str, list[str]] = {}
    for path in paths:
        owners = [name for name, each in logs.items() if any(_fits(path, glob) for glob in each.path)]
        if of_traces and is_trace_file(path):
            owners = of_traces if len(of_traces) == 1 else []
        elif len(logs) == 1:
            owners = list(logs)
        if not owners:
            raise InputError(f"no source's path fits its name; {cure}", place=path)
        for name in owners:
            found.setdefault(name, []).append(path)
    return found


def _fits(path: str, pattern: str) -> bool:
    whole = str(Path(pattern).absolute())
    names = (os.path.normpath(Path(each).absolute()) for each in (path, live_name(path)))
    return any(name == whole or fnmatchcase(name, whole) for name in names)


class OldLogs(OldFiles):
    def __init__(self, config: Config, source: str, paths: Sequence[str]) -> None:
        super().__init__(config, source)
        self._source = config.log_sources[source]
        self._tail = Tail(self._source.path, config.limits, time.time, time.time_ns)
        try:
            self._tail.begin(at_end=self._source.start_at == "end")
            self._ends = self._tail.slots.pass_over({each.id for each in regular_files(paths)})
            self._leaves_a_backlog = any(
                file.unwatched_since is not None and file.size
                for file in self._tail.tracked
                if file.is_followed
            )
            self._open_all(paths)
        except BaseException:
            self.close()
            raise

    @property
    def bookmarks(self) -> Bookmarks | None:
        """They point just past what is read here, or are None if the source would read none of that."""
        return self._tail.bookmarks() if self._ends else None

    @property
    def may_be_read_again(self) -> bool:
        """Whether an agent that starts from the bookmarks could meet some of these lines, in a copy."""
        is_truncated = any(not file.handle.holds(file.position) for file in self._tail.tracked if file.handle)
        reads_any_file_whole = self._source.start_at == "beginning" and not self._ends
        return self._leaves_a_backlog or is_truncated or reads_any_file_whole

    def close(self) -> None:
        self._tail.close()

    def _recording(self, path: str) -> Recording:
        return Recording(path, self._source.encoding, self._ends)

    def _read(self, recording: Recording, counts: RowCounts) -> Iterator[Batch]:
        scan = Scan(recording, self._source.layout, *self._labels, counts, None, self._failure_rules)
        return scan.batches(timed=True)
