"""The source that tails log files."""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from qadstream.config.sources import FileSource
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.splitter import ParserState
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.bookmarks import Bookmarks, FileRole
from qadstream.sources.files.first_samples import FirstSamples
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.open_file import OpenFile
from qadstream.sources.files.tail import POLL_SECONDS, NewLines, Tail
from qadstream.sources.files.writer_clock import WriterClock
from qadstream.sources.reader import Reader, SourceContext

log = logging.getLogger(__name__)

# A runtime's parts are 16 KiB, and Docker may write each byte as six. Dropping one would splice its line.
_LONGEST_PART = 100 << 10
_ABOVE_A_HEADER = 100  # The line above a header may tell who wrote it.


class FileReader(Reader[FileSource]):
    def __init__(self, source: SourceContext[FileSource], wall_ns: Callable[[], int] = time.time_ns) -> None:
        self._wall_ns = wall_ns
        self._read_as: object = None
        self._tail = Tail(source.config.path, source.limits, source.now, wall_ns)
        super().__init__(source, f"files of {source.name}")

    def attach(self, source: SourceContext[FileSource]) -> None:
        super().attach(source)
        self._layout = source.config.layout
        if self._read_as != (read_as := (source.config, source.unit)):
            self._read_as, self._first = read_as, FirstSamples(source.name, self._layout, source.unit)
        self._parsers: dict[LogFile, LogParser] = {}
        longest = source.limits.line + (_LONGEST_PART if self._layout.envelope else 0)
        self._tail.slots.limits = source.limits.model_copy(update={"line": longest})

    def open(self) -> None:
        if self.source.resume:
            saved_at, bookmarks = self.source.resume
            self._tail.resume(bookmarks, saved_at)
        else:
            self._tail.begin(at_end=self.source.config.start_at == "end")
        self._match_parsers_to_files()
        log.info("source %s: following %s", self.source.name, ", ".join(self.source.config.path))
        self.report(self._tail.problem)

    def bookmarks(self) -> Bookmarks:
        return self._tail.bookmarks()

    async def run(self) -> None:
        while True:
            chunks = 0
            await self.wait_for_room()
            for _ in self.poll():
                chunks += 1
                await self.wait_for_room()
            await asyncio.sleep(POLL_SECONDS if chunks < 64 else 0)

    def poll(self) -> Iterator[None]:
        """Submit what is new, and yield after each chunk."""
        known, config = set(self._tail.slots.open_files), self.source.config
        if self._tail.patterns != config.path:
            self._tail.retarget(config.path, at_end=config.start_at == "end")
        for file, lines in self._tail.poll():
            self._submit(file, lines)
            yield
        self._match_parsers_to_files()
        if not known.issuperset(self._parsers):
            self.source.save_soon()
        self._report()

    def close(self) -> None:
        self._tail.close()

    def _submit(self, file: LogFile, lines: NewLines) -> None:
        parser = self._parser_for(file, lines.offset)
        is_burst = file.writer_clock.may_be_burst(self._wall_ns() / 1e9, len(lines.data))
        is_dated = is_burst or lines.unwatched_since is not None
        needs_times = is_dated or not self._first.is_shown
        batch = parser.parse(self._decode(lines.data) or "\n", "optional" if needs_times else "unused")
        self._first.note(batch, parser.example)
        file.state = parser.splitter.state()
        if lines.too_long:
            batch.rejections.note(
                Reason.LINE_LIMIT, "a line is longer than limits.line", count=lines.too_long
            )
        if batch.rejections and json.detect_encoding(file.position.head).startswith("utf-16"):
            for rejection in batch.rejections.values():
                rejection.why = f"{file.path} is UTF-16, which cannot be tailed; have it written as UTF-8"
        if len(batch.times):
            self._date(batch, file.writer_clock, lines)
        self.source.submit(batch)

    def _match_parsers_to_files(self) -> None:
        """This cannot wait for a file's next line, since by then a truncation may have taken the header."""
        self._parsers = {
            file: self._parsers.get(file) or self._parser_for(file, file.position.offset)
            for file in self._tail.slots.open_files
        }

    def _parser_for(self, file: LogFile, offset: int) -> LogParser:
        """Returns a parser that is ready for the line at this offset."""
        parser = self._parsers.get(file)
        if parser is None or parser.splitter.state() != file.state:
            if parser is None and offset and file.handle and file.state == ParserState():
                with suppress(OSError):  # The next read reports it.
                    file.state = self._state_at(file, file.handle, offset)
            parser = self._parsers[file] = self._new_parser(file)
            parser.splitter.restore(file.state)
            file.state = parser.splitter.state()
        return parser

    def _new_parser(self, file: LogFile) -> LogParser:
        source = self.source
        return LogParser(
            self._layout,
            source.wanted,
            source.suspect_labels,
            None,
            file.path,
            source.limits.line,
            source.failure_rules,
        )

    def _state_at(self, file: LogFile, handle: OpenFile, offset: int) -> ParserState:
        """Returns the state that the lines before an offset would have left, had they not been skipped."""
        line_format, longest = self._layout.format, self._tail.slots.limits.line
        header, parts = "", ParserState().parts
        if line_format.has_header:
            mark = line_format.header_mark.encode()
            start = max(handle.last_line_with(mark, offset) - _ABOVE_A_HEADER, 0) if mark else 0
            lines = handle.read_at(start, min(offset - start, longest))
            header = self._state_after(file, lines[: lines.rfind(b"\n") + 1]).header
        if (self._layout.envelope or not line_format.fields) and file.role is FileRole.CURRENT:
            start = max(offset - longest, 0)
            latest = self._state_after(file, handle.read_at(start, offset - start))
            header, parts = header if line_format.has_header else latest.header, latest.parts
        return ParserState(header, parts=parts)

    def _state_after(self, file: LogFile, lines: bytes) -> ParserState:
        parser = self._new_parser(file)
        parser.parse(self._decode(lines))
        return parser.splitter.state()

    def _decode(self, data: bytes) -> str:
        return data.decode(self.source.config.encoding, "surrogateescape").removeprefix("\ufeff")

    def _date(self, batch: Batch, clock: WriterClock, lines: NewLines) -> None:
        """A live line enters its window as it arrives. A backlog's is dated, so as not to pass for new.

        If it has no time, it gets the earliest that it can have.
        """
        own, wall = batch.times, self._wall_ns() / 1e9
        if lines.unwatched_since is None:
            unit = self.source.unit
            seconds = np.fmax(batch.values_in(unit), 0) / unit.per_base if unit.is_time else 0
            batch.times, batch.delays = (
                np.empty(0),
                clock.delays(own, seconds, wall, is_at_end=lines.is_at_end),
            )
        else:
            batch.times = np.nan_to_num(self.source.now() - clock.ages(own, wall), nan=lines.unwatched_since)

    def _report(self) -> None:
        tracked = self._tail.tracked
        if tracked.cut_lines:
            self.lose(Reason.MALFORMED, "a file ended in the middle of a line", tracked.cut_lines)
            tracked.cut_lines = 0
        self.source.count_events(self._tail.events)
        self._tail.events.clear()
        self.report(self._tail.problem)
