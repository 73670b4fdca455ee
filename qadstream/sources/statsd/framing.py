"""The lines in a stream, which is either plain text or DogStatsD's packets, each after its length."""

from qadstream.inputs.logs.lines import LineBuffer

_PREFIX = 4


class StreamLines:
    r"""Tells the two apart by the fourth byte: in a little-endian length it is zero, and in text it is not.

    >>> StreamLines(100).feed(b"a:1|ms\nb:"), StreamLines(100).feed(b"\6\0\0\0a:1|ms\6\0")
    ((b'a:1|ms\n', 0), (b'a:1|ms\n', 0))
    """

    def __init__(self, longest: int) -> None:
        self._lines = LineBuffer(longest)
        self._has_lengths: bool | None = None
        self._undecided = b""
        """These bytes are too few to be a length."""
        self._left_of_packet = 0

    @property
    def is_midway(self) -> bool:
        """Whether a line or a packet has begun and not ended."""
        return bool(self._undecided or self._left_of_packet or self._lines.held)

    def feed(self, data: bytes) -> tuple[bytes, int]:
        """Returns the lines that `data` completes, each with its newline, and how many were too long."""
        data, self._undecided = self._undecided + data, b""
        if self._has_lengths is None:
            if len(data) < _PREFIX:
                self._undecided = data
                return b"", 0
            self._has_lengths = data[_PREFIX - 1] == 0
        return self._lines.feed(self._without_lengths(data) if self._has_lengths else data)

    def finish(self) -> bytes:
        """Returns the last line of plain text, if it lacks a newline. The start of a packet is no line."""
        return b"" if self._has_lengths else self._lines.finish()

    def _without_lengths(self, data: bytes) -> bytes:
        parts, at = [], 0
        while at < len(data):
            if not self._left_of_packet:
                if len(data) - at < _PREFIX:
                    self._undecided = data[at:]
                    break
                self._left_of_packet = int.from_bytes(data[at : at + _PREFIX], "little")
                at += _PREFIX
            part = data[at : at + self._left_of_packet]
            at += len(part)
            self._left_of_packet -= len(part)
            parts.append(part if self._left_of_packet or part.endswith(b"\n") else part + b"\n")
        return b"".join(parts)
