"""One source's old files, less those that are copies or damaged, and the rows that are not in the past."""

import errno
import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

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
_COMPARED = 8192
_OPENING = 20 * 16  # Twenty samples have so many bytes.
_MOST_KEPT_OPEN = 50  # An open file cannot be rotated away.


class OldFile(NamedTuple):
    """What the start of a file shows. One of many is closed until its time comes."""

    recording: Recording
    text: str
    """This is the very start."""
    length: int
    """Its first chunk has so many characters."""
    opening: bytes
    """These are the times and the values of its first samples."""
    first_time: float


class OldFiles(ABC):
    """Raises InputError for a file that cannot be opened. Close it afterwards."""

    files: list[OldFile]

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

    def batches(self, file: OldFile) -> Iterator[Batch]:
        """A file that cannot be read to its end costs no other, nor its own start."""
        before, recording = b"", file.recording
        try:
            for batch in self._read(recording, self.counts):
                rows = before + _rows(batch)
                self._note_overlaps(recording, batch, rows)
                before = rows[1 - _OPENING :]
                yield from filter(len, [self._in_the_past(batch)])
        except InputError as error:
            self._note(error)
        finally:
            recording.release()

    @abstractmethod
    def _recording(self, path: str) -> Recording: ...

    @abstractmethod
    def _read(self, recording: Recording, counts: RowCounts) -> Iterator[Batch]: ...

    def _open_all(self, paths: Sequence[str]) -> None:
        found = (self._open(path, keep=len(paths) <= _MOST_KEPT_OPEN) for path in dict.fromkeys(paths))
        self.files = self._without_copies(list(filter(None, found)))

    def _open(self, path: str, *, keep: bool) -> OldFile | None:
        """A damaged file costs no other. A wrong name or a missing permission is the user's to mend first."""
        try:
            recording = self._recording(path)
            text = next((text for text in recording.look_ahead() if text.strip()), "")
        except InputError as error:
            if not os.access(path, os.R_OK):
                raise
            self._note(error)
            return None
        first = Batch()
        with suppress(InputError):
            first = next(self._read(Recording(recording.path, None, text=text), RowCounts()))
        if not keep and recording.id not in self._ends:
            recording.release()
        opening = _rows(first)[:_OPENING]
        return OldFile(recording, text[:_COMPARED], len(text), opening, min(first.times, default=-math.inf))

    def _note(self, error: InputError) -> None:
        if os.strerror(errno.EMFILE) in error.message:
            raise InputError("too many files overlap in time; raise 'ulimit -n'", place=error.place)
        self.notices += error.lines

    def _note_overlaps(self, recording: Recording, batch: Batch, rows: bytes) -> None:
        earliest, latest = batch.times.min() - 3600, batch.times.max()
        for other in (each for each in self.files if earliest <= each.first_time <= latest):
            if other.recording is not recording and len(other.opening) == _OPENING and other.opening in rows:
                self.notices.append(
                    f"{other.recording.name}: it starts with lines that {recording.name} has too, so the "
                    "overlap counts twice; cut that out of one, and learn again"
                )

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

    def _without_copies(self, files: list[OldFile]) -> list[OldFile]:
        """Of files that start alike, as access.log.1 and its .gz do, keeps the likely longest."""
        kept: list[OldFile] = []
        files.sort(key=lambda each: (each.recording.id in self._ends, each.length, each.recording.written))
        for each in (file for file in reversed(files) if file.text):
            alike = (x for x in kept if x.text.startswith(each.text) and x.opening.startswith(each.opening))
            if original := next(alike, None):
                name = original.recording.name
                self.notices.append(f"{each.recording.name}: left out, since it repeats {name}")
            else:
                kept.append(each)
        return kept


def _rows(batch: Batch) -> bytes:
    return np.column_stack((batch.times, batch.values)).tobytes()


class OldTraces(OldFiles):
    def __init__(self, config: Config, source: str, paths: Sequence[str], routes: Sequence[str]) -> None:
        super().__init__(config, source)
        self._parser = OtlpParser(*self._labels, self._failure_rules, routes)
        self._open_all(paths)

    def _recording(self, path: str) -> Recording:
        holds_traces(recording := Recording(path, None), FORMAT)
        return recording

    def _read(self, recording: Recording, counts: RowCounts) -> Iterator[Batch]:
        return span_batches(recording, self._parser, counts)
