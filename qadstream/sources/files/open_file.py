"""One open log file, read in whole lines from where it last stopped."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qadstream.logs.lines import LineBuffer
from qadstream.logs.parser import LogParser
from qadstream.sources.bookmarks import Bookmark, Position

_CHUNK = 256 << 10
_FINGERPRINT = 256

FileId = tuple[int, int]


class NewLines(NamedTuple):
    data: bytes
    too_long: int
    is_backlog: bool


class ReplacedError(Exception):
    """The file was truncated or rewritten since the last read, or may have been."""


class OpenFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        status = self.status()
        self.id: FileId = status.st_dev, status.st_ino
        self.position = Position()
        self.backlog_end = 0
        """Lines before this offset were written before the agent watched."""
        self.modified = status.st_mtime_ns
        """When the file was last written, as of the last read."""
        self.idle_polls = 0
        self.parser: LogParser | None = None
        """It may remember a header, so it is dropped when the file starts afresh."""

    def status(self) -> os.stat_result:
        return os.fstat(self._descriptor)

    def bookmark(self) -> Bookmark:
        offset, head, tail, skipping = self.position
        return Bookmark(str(self.path), self.id[1], offset, head.hex(), tail.hex(), skipping)

    def close(self) -> None:
        os.close(self._descriptor)

    def read_at(self, offset: int, length: int) -> bytes:
        return os.pread(self._descriptor, length, offset)

    def starts_like(self, head: bytes) -> bool:
        """Whether this may be a copy, perhaps an unfinished one, of a file with these first bytes."""
        return bool(head) and head.startswith(self.read_at(0, len(head)))

    def holds(self, position: Position) -> bool:
        tail = self.read_at(position.offset - len(position.tail), len(position.tail))
        return tail == position.tail and self.read_at(0, len(position.head)) == position.head

    def skip_to_end(self, longest: int) -> None:
        """Move past the last whole line. One that is half written will be read when it is whole."""
        size = self.status().st_size
        start = max(size - longest - 1, 0)
        newline = self.read_at(start, size - start).rfind(b"\n")
        inside_long_line = newline < 0 < start
        self._move(size if inside_long_line else start + newline + 1, skipping=inside_long_line)

    def restart(self) -> None:
        self.position, self.backlog_end, self.parser = Position(), 0, None

    def read(self, longest: int) -> NewLines | None:
        """The next whole lines, or None if there are none yet. Raises ReplacedError."""
        self._skip_hole()
        position, modified = self.position, self.status().st_mtime_ns
        is_backlog = position.offset < self.backlog_end
        length = max(_CHUNK, longest + 1)
        if is_backlog:
            length = min(length, self.backlog_end - position.offset)
        data = self.read_at(position.offset, length)
        # Checked after the read, so that a truncation in between cannot pass other lines off as these.
        # At offset 0 there are no bytes to compare, so any change of the time may hide a copytruncate.
        modified, self.modified = self.modified, modified
        if not self.holds(position) or (position.offset == 0 and modified != self.modified):
            raise ReplacedError
        buffer = LineBuffer(longest, skipping=position.skipping)
        whole, too_long = buffer.feed(data.lstrip(b"\0"))
        if consumed := len(data) - buffer.held:
            head = (
                position.head + data[:consumed][:_FINGERPRINT]
                if position.offset == len(position.head)
                else b""
            )
            tail = (position.tail + data[max(consumed - _FINGERPRINT, 0) : consumed])[-_FINGERPRINT:]
            self.position = Position(
                position.offset + consumed, head[:_FINGERPRINT] or position.head, tail, buffer.skipping
            )
            return NewLines(whole, too_long, is_backlog)
        if is_backlog:
            self.backlog_end = 0  # It ended in the middle of a line.
            return self.read(longest)
        return None

    def _skip_hole(self) -> None:
        """A writer without O_APPEND goes on at its old offset after a truncation, leaving zeros before it."""
        if self.position.offset == 0:
            with suppress(OSError, AttributeError):
                if start := os.lseek(self._descriptor, 0, os.SEEK_DATA):
                    self._move(start, skipping=False)

    def _move(self, offset: int, *, skipping: bool) -> None:
        length = min(offset, _FINGERPRINT)
        self.position = Position(
            offset, self.read_at(0, length), self.read_at(offset - length, length), skipping
        )
