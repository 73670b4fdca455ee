"""One source's old logs, read as its agent would have, and the place from which that agent goes on."""

import os
import time
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from qadstream.base.errors import InputError
from qadstream.config.schema import Config
from qadstream.inputs.logs.times import YEAR_2000
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Reason, Rejections
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts, Scan
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.files.names import live_name, regular_files
from qadstream.sources.files.tail import Tail

_CLOCK_SKEW = 60.0


def files_by_source(config: Config, paths: Sequence[str], chosen: str | None) -> dict[str, list[str]]:
    """Where there is a choice, each file belongs to the sources that tail it, or did before its rotation."""
    watching = {each.source for each in config.monitors if each.anomalies.kinds}
    sources = {name: each for name, each in config.log_sources.items() if name in watching}
    if not sources:
        raise InputError(
            "no monitor with anomalies on reads a file source; 'qadstream init FILE' prints a config with one"
        )
    cure = f"give --source with one of: {', '.join(sources)}"
    if chosen and chosen not in sources:
        raise InputError(f"{chosen!r} is no source of type file with a monitor that can page; {cure}")
    if chosen or len(sources) == 1:
        return {chosen or next(iter(sources)): list(paths)}
    found: dict[str, list[str]] = {}
    for path in paths:
        owners = [name for name, each in sources.items() if any(_fits(path, glob) for glob in each.path)]
        if not owners:
            raise InputError(f"no source's path fits its name; {cure}", place=path)
        for name in owners:
            found.setdefault(name, []).append(path)
    return found


def _fits(path: str, pattern: str) -> bool:
    whole = str(Path(pattern).absolute())
    names = (os.path.normpath(Path(each).absolute()) for each in (path, live_name(path)))
    return any(name == whole or fnmatchcase(name, whole) for name in names)


class OldLogs:
    """Raises InputError for a file that cannot be opened. Close it afterwards."""

    def __init__(self, config: Config, source: str, paths: Sequence[str]) -> None:
        self.counts = RowCounts()
        self.refused = Rejections()
        self.notices: list[str] = []
        self._config, self._name, self._source = config, source, config.log_sources[source]
        self._tail = Tail(self._source.path, config.limits, time.time, time.time_ns)
        try:
            self._tail.begin(at_end=self._source.start_at == "end")
            self._ends = self._tail.pass_over({each.id for each in regular_files(paths)})
            self._leaves_a_backlog = any(
                file.unwatched_since is not None and file.size
                for file in self._tail.tracked
                if file.is_followed
            )
            self.recordings = self._without_copies(list(filter(None, map(self._open, dict.fromkeys(paths)))))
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

    def batches(self, recording: Recording) -> Iterator[Batch]:
        """A file that cannot be read to its end costs no other, nor its own start."""
        labels = self._config.wanted_labels(self._name), self._config.suspect_labels(self._name)
        rules = self._config.failure_rules(self._name)
        scan = Scan(
            recording, self._source.layout, *labels, None, self.counts, as_the_agent=True, failure_rules=rules
        )
        try:
            yield from filter(len, map(self._in_the_past, scan.batches(timed=True)))
        except InputError as error:
            self.notices += error.lines

    def _open(self, path: str) -> Recording | None:
        """A damaged file costs no other. A wrong name or a missing permission is the user's to mend first."""
        try:
            return Recording(path, self._source.encoding, self._ends)
        except InputError as error:
            if not os.access(path, os.R_OK):
                raise
            self.notices.append(str(error))
            return None

    def _in_the_past(self, batch: Batch) -> Batch:
        now, times = time.time(), batch.times
        if early := int((times <= YEAR_2000).sum()):
            self.refused.note(
                Reason.BAD_TIME, "its time is before 2000; check 'time' and 'time_format'", None, early
            )
        if ahead := int((times > now + _CLOCK_SKEW).sum()):
            why = "its time is still to come. One with no zone is local, so set TZ as for the log's writer"
            self.refused.note(Reason.BAD_TIME, why, None, ahead)
        batch.times = np.minimum(times, now)
        return batch.pick((times > YEAR_2000) & (times <= now + _CLOCK_SKEW)) if early or ahead else batch

    def _without_copies(self, recordings: list[Recording]) -> list[Recording]:
        """Of files that start alike, as access.log.1 and its .gz do, keeps the likely longest."""
        starts = {each: self._start_of(each) for each in recordings}
        kept: list[Recording] = []
        likely_length = {each: (each.id in self._ends, len(starts[each]), each.written) for each in starts}
        for each in sorted(filter(starts.get, recordings), key=likely_length.__getitem__, reverse=True):
            if original := next((other for other in kept if starts[other].startswith(starts[each])), None):
                self.notices.append(f"{each.name}: left out, since it repeats {original.name}")
            else:
                kept.append(each)
        return kept

    def _start_of(self, recording: Recording) -> str:
        try:
            return next((text for text in recording.look_ahead() if text.strip()), "")
        except InputError as error:
            self.notices.append(str(error))
            return ""
