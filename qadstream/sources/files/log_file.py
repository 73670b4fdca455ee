"""All that is known of one file, whether it is open, closed or missing."""

from dataclasses import dataclass, field
from typing import Self

from qadstream.inputs.logs.splitter import ParserState
from qadstream.sources.bookmarks import Bookmark, FileRole, Position
from qadstream.sources.files.names import FileEntry, FileId
from qadstream.sources.files.open_file import OpenFile
from qadstream.sources.files.writer_clock import WriterClock


@dataclass(eq=False)
class LogFile:
    path: str
    """This is the path of the log that the file belongs to, as a pattern matched it."""
    role: FileRole
    inode: int
    place: str
    """The file was last seen here, with links resolved."""
    written: int
    """This was its mtime, in ns, at the last scan. The next file of its log cannot be older."""
    position: Position = field(default_factory=Position)
    """It has been read up to here. A copy or an unrelated file ended here when it was seen."""
    state: ParserState = field(default_factory=ParserState)
    generation: int = 0
    follows: "LogFile | None" = None
    """It waits for the last lines and the parser's state of this file, the previous one of its log."""

    found: FileEntry | None = None
    """This is None while the file is missing."""
    handle: OpenFile | None = None
    unwatched_since: float | None = None
    """Its unread lines may be as old as this, so they are a backlog."""
    backlog_end: int = 0
    read_at: float = 0.0
    """It was last asked for lines at this time."""
    writer_clock: WriterClock = field(default_factory=WriterClock)
    waits_until: int | None = None
    """The previous file had this size when this one got its first line."""
    searched_to: int = 0
    """It has no whole line between its position and this offset."""
    quiet_as: tuple[int, int, int] | None = None
    """It had this size and these times when it last had nothing to read. Until they change, it is skipped."""
    active_at: float = 0.0
    """It last gave a line or matched a pattern at this time."""
    missed: int = 0
    """So many scans have found its log, but not this file."""

    @property
    def id(self) -> FileId | None:
        return self.found.id if self.found else None

    @property
    def is_followed(self) -> bool:
        return self.role in (FileRole.CURRENT, FileRole.ROTATED)

    @property
    def size(self) -> int:
        return self.handle.size if self.handle else self.found.status.st_size if self.found else 0

    @property
    def seen_to(self) -> int:
        return max(self.position.offset, self.searched_to)

    @property
    def is_distinctive(self) -> bool:
        """Whether more than a header has been read, so that its content tells it from its successors."""
        header = self.state.header.encode(errors="replace").strip()[-100:]
        return bool(self.position.offset) and not (header and self.position.tail.rstrip().endswith(header))

    def may_have_generation(self, generation: int) -> bool:
        return self.generation == generation or not (self.generation and generation)

    @classmethod
    def of(cls, mark: Bookmark, settled: int) -> Self:
        written = settled if mark.written is None else mark.written
        where = mark.path, mark.role, mark.inode, mark.place or mark.path
        return cls(*where, written, mark.position, mark.state, mark.generation)

    def bookmark(self, follows: int | None) -> Bookmark:
        offset, head, tail, skipping, checksum = self.position
        where = self.path, self.inode, offset, head.hex(), tail.hex(), skipping
        return Bookmark(
            *where, self.role, self.place, self.written, follows, self.state, self.generation, checksum
        )

    def close(self) -> None:
        if self.handle:
            self.handle.close()
        self.handle = self.quiet_as = None

    def inherit(self) -> None:
        """Take the parser's state from the previous file, which keeps its header for late lines."""
        if before := self.follows:
            self.state, before.state = before.state, ParserState(before.state.header)
        self.follows = self.waits_until = None

    def is_next_to_read(self) -> bool:
        """A line's parts may span a rotation, so the file before is read first, as far as it then went."""
        if (before := self.follows) is None:
            return True
        if not self.size:
            return False
        while before.follows and not before.size:
            before = self.follows = before.follows
        self.waits_until = before.size if self.waits_until is None else min(self.waits_until, before.size)
        if before.is_followed and before.seen_to < self.waits_until:
            return False
        self.inherit()
        return True
