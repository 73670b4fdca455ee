"""How far each file has been read, in memory and as the state file keeps it."""

from typing import Annotated, NamedTuple

from pydantic import Field


class Position(NamedTuple):
    """The end of the last whole line read, with enough bytes to tell whether a file still is the one read."""

    offset: int = 0
    head: bytes = b""
    """The first bytes of the file."""
    tail: bytes = b""
    """The bytes before `offset`."""
    skipping: bool = False
    """`offset` is inside a line that is too long."""


_Hex = Annotated[str, Field(pattern="^([0-9a-f]{2}){0,256}$")]


class Bookmark(NamedTuple):
    """A position as it is saved."""

    path: str
    inode: int
    offset: Annotated[int, Field(ge=0, lt=2**62)]
    head: _Hex
    tail: _Hex
    skipping: bool

    @property
    def position(self) -> Position:
        tail = bytes.fromhex(self.tail)[: self.offset]
        return Position(self.offset, bytes.fromhex(self.head), tail, self.skipping)


class Bookmarks(NamedTuple):
    patterns: tuple[str, ...]
    settled: int
    files: list[Bookmark]
