"""One source's old files, less those that are copies or damaged, and the rows that are not in the past."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qadstream.base.errors import InputError
from qadstream.config.schema import Config
from qadstream.inputs.logs.times import YEAR_2000
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Reason, Rejections
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts
from qadstream.offline.traces import FORMAT, holds_traces, span_batches
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.files.names import FileId

_CLOCK_SKEW = 60.0


class OldFiles(ABC):
    """Raises InputError for a file that cannot be opened. Close it afterwards."""

    recordings: list[Recording]

    def __init__(self, config: Config, source: str) -> None:
        self.counts = RowCounts()
        self.refused = Rejections()
        self.notices: list[str] = []
        self._labels = config.wanted_labels(source), config.suspect_labels(source)
        self._failure_rules = config.failure_rules(source)
        self._ends: Mapping[FileId, int] = {}

    @property
    def bookmarks(self) -> Bookmarks | None:
        return None

    @property
    def may_be_read_again(self) -> bool:
        return False

    def close(self) -> None:
        return

    def batches(self, recording: Recording) -> Iterator[Batch]:
        """A file that cannot be read to its end costs no other, nor its own start."""
        try:
            yield from filter(len, map(self._in_the_past, self._read(recording)))
        except InputError as error:
            self.notices += error.lines

    @abstractmethod
    def _recording(self, path: str) -> Recording: ...

    @abstractmethod
    def _read(self, recording: Recording) -> Iterator[Batch]: ...

    def _open_all(self, paths: Sequence[str]) -> list[Recording]:
        return self._without_copies(list(filter(None, map(self._open, dict.fromkeys(paths)))))

    def _open(self, path: str) -> Recording | None:
        """A damaged file costs no other. A wrong name or a missing permission is the user's to mend first."""
        try:
            return self._recording(path)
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


class OldTraces(OldFiles):
    def __init__(self, config: Config, source: str, paths: Sequence[str], routes: Sequence[str]) -> None:
        super().__init__(config, source)
        self._parser = OtlpParser(*self._labels, self._failure_rules, routes)
        self.recordings = self._open_all(paths)

    def _recording(self, path: str) -> Recording:
        holds_traces(recording := Recording(path, None), FORMAT)
        return recording

    def _read(self, recording: Recording) -> Iterator[Batch]:
        return span_batches(recording, self._parser, self.counts)
