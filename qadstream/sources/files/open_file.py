"""The bytes of one open file: its whole lines, and whether it is some other file or a copy of one."""

import errno
import fcntl
import os
import sys
import zlib
from contextlib import suppress
from typing import NamedTuple

from qadstream.inputs.logs.lines import LineBuffer
from qadstream.sources.bookmarks import Position
from qadstream.sources.files.names import FileEntry

_CHUNK = 512 << 10
_FINGERPRINT = 256
_CHECKED = 8 << 10
_FS_IOC_GETVERSION = 0x80087601


class Piece(NamedTuple):
    lines: bytes
    too_long: int
    end: Position


class OpenFile:
    """Raises OSError, also if the name has passed to another file since it was found."""

    def __init__(self, found: FileEntry) -> None:
        self._descriptor = os.open(found.path, os.O_RDONLY | os.O_NONBLOCK)
        if not os.path.samestat(self.status(), found.status):
            self.close()
            raise FileNotFoundError(errno.ENOENT, "it has just been rotated", found.path)

    def status(self) -> os.stat_result:
        return os.fstat(self._descriptor)

    @property
    def size(self) -> int:
        return self.status().st_size

    @property
    def generation(self) -> int:
        """This tells apart the files that have reused one inode. It is 0 if the file system has none."""
        with suppress(OSError):
            if sys.platform == "linux":
                version = fcntl.ioctl(self._descriptor, _FS_IOC_GETVERSION, bytes(8))
                return int.from_bytes(version, sys.byteorder)
        return 0

    def close(self) -> None:
        os.close(self._descriptor)

    def read_at(self, offset: int, length: int) -> bytes:
        return os.pread(self._descriptor, length, offset)

    def position_at(self, offset: int, *, skipping: bool = False) -> Position:
        head, before = self.read_at(0, min(offset, _FINGERPRINT)), self._before(offset)
        return Position(offset, head, before[-_FINGERPRINT:], skipping, zlib.crc32(before))

    def holds(self, position: Position) -> bool:
        before = self._before(position.offset)
        return (
            len(before) == min(position.offset, _CHECKED)
            and before.endswith(position.tail)
            and position.checksum in (None, zlib.crc32(before))
            and self.read_at(0, len(position.head)) == position.head
        )

    def end_of_lines(self, longest: int) -> Position:
        """Returns the position after the last whole line. A half-written one is read when it is whole."""
        size = self.size
        start = max(size - longest - 1, 0)
        newline = self.read_at(start, size - start).rfind(b"\n")
        inside_long_line = newline < 0 < start
        return self.position_at(size if inside_long_line else start + newline + 1, skipping=inside_long_line)

    def last_line_with(self, start: bytes, before: int) -> int:
        """Returns the offset of the last line that has this start, or else 0."""
        for end in range(before, 0, -_CHUNK):
            offset = max(end - _CHUNK, 0)
            if (at := self.read_at(offset, min(end + len(start), before) - offset).rfind(b"\n" + start)) >= 0:
                return offset + at + 1
        return 0

    def read(self, position: Position, longest: int, until: int | None = None) -> Piece | None:
        """Returns the next whole lines, or None if there are none yet."""
        position = self._past_hole(position)
        length = max(_CHUNK, longest + 1)
        data = self.read_at(
            position.offset, length if until is None else max(min(length, until - position.offset), 0)
        )
        buffer = LineBuffer(longest, skipping=position.skipping)
        whole, too_long = buffer.feed(data.lstrip(b"\0"))
        if not (consumed := len(data) - buffer.held):
            return None
        head = position.head + data[: min(consumed, _FINGERPRINT)] * (position.offset == len(position.head))
        before = (self._before(position.offset) + data[max(consumed - _CHECKED, 0) : consumed])[-_CHECKED:]
        marks = head[:_FINGERPRINT], before[-_FINGERPRINT:], buffer.skipping, zlib.crc32(before)
        return Piece(whole, too_long, Position(position.offset + consumed, *marks))

    def _before(self, offset: int) -> bytes:
        return self.read_at(max(offset - _CHECKED, 0), min(offset, _CHECKED))

    def _past_hole(self, position: Position) -> Position:
        """A writer without O_APPEND goes on at its old offset after a truncation, leaving zeros before it."""
        if position.offset == 0:
            with suppress(OSError, AttributeError):
                if start := os.lseek(self._descriptor, 0, os.SEEK_DATA):
                    return self.position_at(start, skipping=position.skipping)
        return position
