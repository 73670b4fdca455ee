"""The source that tails log files."""

import asyncio
import codecs
import logging
import time

import numpy as np

from qadstream.config.sources import FileSource
from qadstream.logs.parser import LogParser
from qadstream.samples.batch import Batch
from qadstream.samples.rejections import Reason
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.context import SourceContext
from qadstream.sources.files.open_file import NewLines, OpenFile
from qadstream.sources.files.tail import POLL_SECONDS, Tail
from qadstream.sources.reader import Reader

log = logging.getLogger(__name__)

_YEAR_2000 = 946_684_800  # A "time" before this is some other number, such as a duration.


class FileReader(Reader[FileSource]):
    def __init__(self, source: SourceContext[FileSource]) -> None:
        self._tail = Tail(source.config.path, source.limits)
        self._unwatched_since = source.now()
        super().__init__(source, f"files of {source.name}")

    def attach(self, source: SourceContext[FileSource]) -> None:
        super().attach(source)
        self._tail.limits = source.limits
        for file in self._tail.files.values():
            file.parser = None

    def open(self) -> None:
        if self.source.resume:
            self._unwatched_since, bookmarks = self.source.resume
            self._tail.resume(bookmarks)
        else:
            self._tail.begin(at_end=self.source.config.start_at == "end")
        log.info("source %s: following %s", self.source.name, ", ".join(self.source.config.path))
        self._report()

    def bookmarks(self) -> Bookmarks:
        return self._tail.bookmarks()

    async def run(self) -> None:
        while True:
            chunks, known, config = 0, set(self._tail.files), self.source.config
            if self._tail.patterns != config.path:
                self._tail.retarget(config.path, at_end=config.start_at == "end")
            for file, lines in self._tail.poll():
                self._submit(file, lines)
                chunks += 1
                await asyncio.sleep(0)
            if self._tail.files.keys() - known:
                self.source.save_soon()
            self._report()
            await asyncio.sleep(POLL_SECONDS if chunks < 64 else 0)

    def close(self) -> None:
        self._tail.close()

    def _submit(self, file: OpenFile, lines: NewLines) -> None:
        if file.parser is None:
            file.parser = self._parser_for(file, file.position.offset - len(lines.data))
        batch = file.parser.parse(
            self._decode(lines.data) or "\n", "optional" if lines.is_backlog else "unused"
        )
        if lines.too_long:
            batch.rejections.note(
                Reason.LINE_LIMIT, "a line is longer than limits.line", count=lines.too_long
            )
        if file.position.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            for rejection in batch.rejections.values():
                rejection.why = f"{file.path} is UTF-16, which cannot be tailed; have it written as UTF-8"
        self._date_backlog(batch)
        self.source.submit(batch)

    def _parser_for(self, file: OpenFile, skipped: int) -> LogParser:
        layout = self.source.config.layout
        parser = LogParser(layout, self.source.wanted, self.source.clues, zone=None)
        if skipped and layout.format.has_header:
            # The header is among the lines that were read before, or skipped.
            head = file.read_at(0, min(skipped, self.source.limits.line))
            parser.parse(self._decode(head[: head.rfind(b"\n") + 1]))
            parser.parse("")
        return parser

    def _decode(self, data: bytes) -> str:
        return data.decode(self.source.config.encoding, "surrogateescape").removeprefix("\ufeff")

    def _date_backlog(self, batch: Batch) -> None:
        """Put the lines' own times on the agent's clock, so that old lines do not pass for the present.

        A line with no time gets the earliest that it can have.
        """
        if batch.times is not None:
            now = self.source.now()
            ages = np.maximum(time.time() - batch.times, 0)
            batch.times = np.where(batch.times > _YEAR_2000, now - ages, self._unwatched_since)

    def _report(self) -> None:
        if self._tail.cut_lines:
            self.lose(Reason.MALFORMED, "a file ended in the middle of a line", self._tail.cut_lines)
            self._tail.cut_lines = 0
        self.report(self._tail.problem)
