"""A file or standard input as UTF-8 lines, whatever its compression, encoding and line endings."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from stat import S_ISREG
from typing import Any, NamedTuple

import numpy as np

from qadstream.base.errors import InputError
from qadstream.inputs.logs.json_objects import loads_as_text
from qadstream.inputs.logs.layout import LONGEST_LINE
from qadstream.inputs.logs.lines import LineBuffer
from qadstream.inputs.samples.rejections import NUMBER
from qadstream.sources.files.names import FileId

_CHUNK = 256 << 10
_MOST_LOOKAHEAD = 256  # So many chunks can be looked at before a file is read.
_ROWS_A_CHUNK, _LARGEST_CHUNK = 5000, 1 << 20  # Later chunks grow, to spread NumPy's costs.
FIRST_CHUNKS = 8
"""Guesses and cures are tried on so many chunks, which stay small."""

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_READ_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError, UnicodeError
_UNPACK = "unpack it, or export it as CSV"
_UNSUPPORTED = {
    rb"PK\x03\x04": f"a zip archive or a workbook; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"zstd; {_UNPACK}",
    rb"PAR1": f"Parquet; {_UNPACK}",
    rb"\x00{4}[\x03-\x20][0-9]\.[0-9]": "Gatling's binary simulation.log; convert its requests to CSV",
    rb"(?s).{1,2}\xff.\x03\x01\x01\x06Result": "vegeta's binary format; pipe it through 'vegeta encode'",
}


class Chunk(NamedTuple):
    text: str
    lines: int = 0
    too_long: int = 0


class _File(io.FileIO):
    """Ends at a given offset, whatever is written to it meanwhile."""

    end = sys.maxsize

    def readinto(self, buffer: Any, /) -> int | None:
        room = len(buffer) if self.end == sys.maxsize else max(self.end - self.tell(), 0)
        return super().readinto(memoryview(buffer)[:room])


class _UpToDamage(io.RawIOBase):
    """Ends where an archive is cut or damaged. An error would cost the text that was decoded with it."""

    def __init__(self, archive: io.BufferedIOBase) -> None:
        self._archive = archive
        self.damage: Exception | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        try:
            return 0 if self.damage else self._archive.readinto1(buffer)
        except _READ_ERRORS as error:
            self.damage = error
            return 0


class Recording:
    """Can be looked into before it is read, which a pipe cannot."""

    def __init__(
        self, path: str, encoding: str | None, ends: Mapping[FileId, int] = {}, *, text: str | None = None
    ) -> None:
        """`ends` has the offsets at which to stop reading some files. `text` stands in for the content."""
        self.name = "standard input" if path == "-" else path
        self.path = "" if path == "-" else path
        self.id, self.written, self.is_compressed, self._is_read = (0, 0), 0.0, False, False
        self._encoding, self._ends, self._first = encoding, ends, list[str]()
        self.longest_line = LONGEST_LINE
        self.size: int | None = None
        """This is None unless it is a regular file."""
        self._open(text)

    def _open(self, text: str | None = None) -> None:
        with self._reading():
            source: Any = self._file() if text is None else io.BytesIO(text.encode(errors="surrogateescape"))
            self._raw, self._archive = io.BufferedReader(source), _UpToDamage(io.BytesIO())
            self._text = self._decoded(self._encoding)
        self._source = self._whole_lines()
        self._ahead: list[Chunk] = []
        self._chunk_size, self._is_released = _CHUNK, False

    def release(self) -> None:
        """Close a regular file and free its buffers. The next look at it starts again at its beginning."""
        if self.size is not None:
            self._raw.close()
            self._open(text="")
            self._is_released = True
            vars(self).pop("start", None)

    @cached_property
    def start(self) -> str:
        with self._reading():
            return self._text.read(_CHUNK)

    @property
    def is_wide(self) -> bool:
        return codecs.lookup(self._text.encoding).name.startswith(("utf-16", "utf-32"))

    @property
    def bytes_read(self) -> int:
        return (self.size if self._is_read or self._raw.closed else self._raw.tell()) if self.size else 0

    def look_ahead(self) -> Iterator[str]:
        """Yields the text from its start, up to a bound, without using it up."""
        if self._is_released:
            self._open()
        for index in range(_MOST_LOOKAHEAD):
            if index == len(self._ahead):
                if (chunk := next(self._source, None)) is None:
                    return None if index else self._raise_damage()
                self._ahead.append(chunk)
            yield self._ahead[index].text

    def head(self) -> tuple[str, bool]:
        """Returns the text of the first chunks, even after they were read, and whether that is all."""
        if self.size is None:
            texts = self._first or list(islice(self.look_ahead(), FIRST_CHUNKS + 1))
        else:
            again = Recording(self.path, self._encoding)
            texts = list(islice(again.look_ahead(), FIRST_CHUNKS + 1))
            again.release()
        return "".join(texts[:FIRST_CHUNKS]), len(texts) <= FIRST_CHUNKS

    def chunks(self) -> Iterator[Chunk]:
        if self.size is None:  # A pipe cannot be read again.
            self._first = list(islice(self.look_ahead(), FIRST_CHUNKS + 1))
        else:  # A look past its end closes a small file at once.
            next(islice(self.look_ahead(), 1, None), None)
        while self._ahead:
            yield self._ahead.pop(0)
        for index, chunk in enumerate(self._source):
            if index >= FIRST_CHUNKS and chunk.lines < _ROWS_A_CHUNK:
                self._chunk_size = min(2 * self._chunk_size, _LARGEST_CHUNK)
            yield chunk
        self._is_read = True
        self._raise_damage()

    def _raise_damage(self) -> None:
        if self._archive.damage:
            with self._reading():
                raise self._archive.damage

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            cure = "run this as root, or in the file's group, which for Debian's logs is adm"
            raise InputError(f"cannot read it: Permission denied; {cure}", place=self.name) from None
        except _READ_ERRORS as error:
            why = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read it: {why}", place=self.name) from None

    def _file(self) -> Any:
        if self.name != self.path:
            return sys.stdin.buffer
        file = _File(self.path)
        if S_ISREG((status := os.fstat(file.fileno())).st_mode):
            if self.id not in ((0, 0), (status.st_dev, status.st_ino)):
                file.close()
                raise OSError("it was rotated meanwhile; try again")
            self.id, self.written, self.size = (status.st_dev, status.st_ino), status.st_mtime, status.st_size
            file.end = self._ends.get(self.id, file.end)
        return file

    def _decoded(self, encoding: str | None) -> io.TextIOWrapper:
        stream: Any = self._raw
        start = stream.peek(8)
        for magic, decompressor in _DECOMPRESSORS.items():
            if start.startswith(magic):
                self._archive, self.is_compressed = _UpToDamage(decompressor(stream)), True
                stream = io.BufferedReader(self._archive, _CHUNK)
        start = stream.peek(16)
        for signature, kind in _UNSUPPORTED.items():
            if re.match(signature, start):
                raise InputError(f"this is {kind}", place=self.name)
        # Zeros at the very start are the hole that a truncated log has, and not UTF-32.
        unicode = json.detect_encoding(start) if any(start[:4]) else "utf-8"
        return io.TextIOWrapper(
            stream, encoding if encoding and unicode == "utf-8" else unicode, errors="surrogateescape"
        )

    def _whole_lines(self) -> Iterator[Chunk]:
        buffer = LineBuffer(self.longest_line)
        with self._reading(), self._raw, self._text:
            for text in self._pieces():
                whole, too_long = buffer.feed(text.encode(errors="surrogatepass"))
                if whole or too_long:
                    # NumPy is quicker than bytes.count.
                    lines = np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n"))
                    yield Chunk(whole.decode(errors="surrogatepass"), int(lines), too_long)
        if (last := buffer.finish()) and not self._archive.damage:
            yield Chunk(last.decode(errors="surrogatepass").rstrip("\x1a\n") + "\n", 1)

    def _pieces(self) -> Iterator[str]:
        """Yields the text. A JSON array, or one long row of numbers, is laid out an item a line."""
        first = self.start
        is_array = re.match(r"\s*\[\s*(\{|\"[^\"]*\"\s*[,\]]|[-0-9.eE+]+\s*[,\]])", first)
        if is_array or "\n" not in first.strip():
            first += self._text.read(_CHUNK * _MOST_LOOKAHEAD)
            first = _array_as_lines(first) if is_array else _row_as_lines(first)
        for start in range(0, len(first), _CHUNK):
            yield first[start : start + _CHUNK]
        yield from iter(lambda: self._text.read(self._chunk_size), "")


def _array_as_lines(text: str) -> str:
    try:
        items = loads_as_text(text)
        return "".join(f"{item if isinstance(item, str) else json.dumps(item)}\n" for item in items)
    except (ValueError, RecursionError):
        return text  # The log's lines start with a bracket, or else the array is too large.


def _row_as_lines(text: str) -> str:
    cells = re.split(
        r"\s*[,;]\s*|\s+" if text.count(",") > text.count(" ") + 1 else r"[,;]?\s+|;", text.strip()
    )
    return "\n".join(cells) if all(map(NUMBER.fullmatch, cells)) else text
