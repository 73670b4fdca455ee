"""What is known of each file, as the state file keeps it."""

from enum import StrEnum
from typing import Annotated, NamedTuple

from pydantic import Field

from qadstream.inputs.logs.splitter import ParserState


class Position(NamedTuple):
    """The end of the last whole line read, with enough bytes to tell whether a file still is the one read."""

    offset: int = 0
    head: bytes = b""
    """These are the file's first bytes."""
    tail: bytes = b""
    """These are the last bytes before `offset`."""
    skipping: bool = False
    """`offset` is inside a line that is not to be read."""
    checksum: int | None = None
    """It covers more bytes before `offset` than `tail` has, since long lines may all end alike."""


class FileRole(StrEnum):
    """What a file is to the log at some path."""

    CURRENT = "current"
    """It is the latest file to have been at that path."""
    ROTATED = "rotated"
    """It was at that path earlier, and may still get late lines."""
    COPY = "copy"
    """It repeats the current one, and takes over if that is truncated."""
    SPENT_COPY = "spent_copy"
    """It holds nothing that is not read elsewhere."""
    UNRELATED = "stranger"
    """It only has a similar name, or was rotated before the agent watched."""


_Hex = Annotated[str, Field(pattern="^([0-9a-f]{2}){0,256}$")]


class Bookmark(NamedTuple):
    """It is saved as a list, so a new field goes last and has a default. `LogFile` explains them."""

    path: str
    inode: int
    offset: Annotated[int, Field(ge=0, lt=2**62)]
    head: _Hex
    tail: _Hex
    skipping: bool
    role: FileRole = FileRole.CURRENT
    place: str = ""
    written: int | None = None
    follows: int | None = None
    """This is the index of the previous file's bookmark."""
    state: ParserState = ParserState()
    generation: int = 0
    checksum: int | None = None

    @property
    def position(self) -> Position:
        tail = bytes.fromhex(self.tail)[: self.offset]
        return Position(self.offset, bytes.fromhex(self.head), tail, self.skipping, self.checksum)


class Bookmarks(NamedTuple):
    patterns: tuple[str, ...]
    settled: int
    """If a log has no bookmark, its files that were rotated by this time, in ns, are not read."""
    files: list[Bookmark]
