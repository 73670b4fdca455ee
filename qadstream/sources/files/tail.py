"""Follows the files that match some globs, so that each whole line is read once.

A file stays open after it is renamed or deleted, since its writer may still hold it, and is remembered after
it is closed. Lines are lost only where they cannot be found: see "Rotation" in docs/logs.md.
"""

import errno
import math
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from fnmatch import fnmatchcase
from os.path import normpath
from typing import NamedTuple

from qadstream.config.schema import Limits
from qadstream.sources.bookmarks import Bookmarks, FileRole
from qadstream.sources.files.discovery import Discovery
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileEntry, FileId, matching
from qadstream.sources.files.open_file import OpenFile, Piece
from qadstream.sources.files.tracked import TrackedFiles

POLL_SECONDS = 0.25
_DISCOVERY_SECONDS = 1
_MISSING_LOG_SECONDS = 30  # The rotated files of a log that has vanished are sought this often.
# A file that no longer matches is closed after so long a silence. A deleted one holds disk space.
_DELETED_SECONDS = 5
_RENAMED_SECONDS = 300
_STALE_SECONDS = 60
_SUSPENDED_SECONDS = 2  # What is written during a longer gap between two reads is a backlog.
_CLOCK_TICK_NS = 2 * 10**7  # Files' times come from a coarser clock.
_SETTLED_NS = 3 * 10**9
_MOST_CLOSED_FILES = 2000


class NewLines(NamedTuple):
    data: bytes
    too_long: int
    offset: int
    unwatched_since: float | None
    """If the lines are a backlog, they cannot have been written before this time."""
    is_at_end: bool


class Tail:
    def __init__(
        self, patterns: Sequence[str], limits: Limits, now: Callable[[], float], wall_ns: Callable[[], int]
    ) -> None:
        self.patterns = tuple(patterns)
        self.limits = limits
        self.tracked = TrackedFiles()
        self.events: Counter[str] = Counter()
        """Rotations and truncations are counted here until the caller takes them."""
        self._now = now
        self._wall_ns = wall_ns
        self._matched: dict[FileId, FileEntry] = {}
        self._match_problem: str | None = None
        self._problems: dict[str, str] = {}
        self._unreadable_since: dict[str, float] = {}
        self._settled = 0
        self._stopped_at: float | None = None
        """This is set from a restart until a scan has succeeded."""
        self._next_discovery = self._next_full_discovery = -math.inf

    @property
    def problem(self) -> str | None:
        return next(iter(self._problems.values()), self._match_problem)

    @property
    def open_files(self) -> list[LogFile]:
        return [file for file in self.tracked if file.handle]

    def begin(self, *, at_end: bool) -> None:
        """Take up the files that exist now. What they hold is skipped, or else is a backlog."""
        known, started = set(self.tracked), self._wall_ns()
        self._match()
        self._discover_all(since=math.inf, unwatched_since=None if at_end else self._now())
        self._settled = started - _CLOCK_TICK_NS
        if at_end:
            self.pass_over({file.id for file in self.open_files if file not in known and not file.follows})

    def pass_over(self, files: Container[FileId | None]) -> dict[FileId, int]:
        """Move past the whole lines of those of the files that are open. Returns where each then is."""
        ends = {}
        for file in self.open_files:
            if file.id and file.handle and file.id in files:
                file.position, file.unwatched_since = file.handle.end_of_lines(self.limits.line), None
                ends[file.id] = file.position.offset
        return ends

    def resume(self, saved: Bookmarks, saved_at: float) -> None:
        """Go on from bookmarks, whatever their files are named now. All that is unread is a backlog."""
        self.patterns, self._settled, self._stopped_at = saved.patterns, saved.settled, saved_at
        self.tracked.load(saved.files, saved.settled)
        for file in self.tracked:
            file.unwatched_since = saved_at
        self._match()
        self._discover_all(self._settled)

    def bookmarks(self) -> Bookmarks:
        return Bookmarks(self.patterns, self._settled, self.tracked.bookmarks())

    def retarget(self, patterns: Sequence[str], *, at_end: bool) -> None:
        """Follow other patterns, and keep the place in the logs that both match."""
        self._match()
        self._discover_all(self._settled)
        self.patterns = tuple(patterns)
        self._match()
        for path, files in list(self.tracked.logs.items()):
            is_matched = any(file.id in self._matched and file.is_followed for file in files)
            if not is_matched and not any(fnmatchcase(path, normpath(each)) for each in patterns):
                for file in list(files):
                    self.tracked.forget(file)
        self.begin(at_end=at_end)

    def poll(self) -> Iterator[tuple[LogFile, NewLines]]:
        """Read what is new, a chunk from each file in turn. Bookmarks are current at every yield."""
        started = self._wall_ns()
        self._match()
        if self._now() >= self._next_discovery:
            self._discover_all(self._settled)
            if not self.problem and self._next_discovery > self._now():
                self._settled = started - _CLOCK_TICK_NS
        active = self.open_files
        for _ in range(64):  # A writer that never pauses must not keep new files from being found.
            idle, gave_lines, was_open = set(), False, set(self.open_files) if active else set()
            for file in active:
                if not file.handle or not file.is_next_to_read():
                    continue
                if lines := self._read(file, file.handle):
                    gave_lines = True
                    yield file, lines
                else:
                    idle.add(file)
            opened = [file for file in self.open_files if file not in was_open]
            if not (gave_lines or opened or any(file.follows in idle for file in active)):
                break
            active = [file for file in active if file not in idle] + opened
        self._close_finished()

    def close(self) -> None:
        for file in self.tracked:
            file.close()

    def _match(self) -> None:
        before = {key: each.path for key, each in self._matched.items()}
        self._matched, self._match_problem = {}, None
        for pattern in self.patterns:
            found = matching(pattern)
            if not found:
                cure = "check the path and its permissions"
                self._match_problem = f"no readable file matches {pattern}; {cure}"
            for each in found:
                self._matched.setdefault(each.id, each)
        if before != {key: each.path for key, each in self._matched.items()}:
            self._discover_soon()

    def _discover_soon(self) -> None:
        self._next_discovery = self._next_full_discovery = -math.inf

    def _discover_all(self, since: float, unwatched_since: float | None = None) -> None:
        now, matched = self._now(), {each.path for each in self._matched.values()}
        is_full = now >= self._next_full_discovery
        self._next_discovery = now + _DISCOVERY_SECONDS
        self._next_full_discovery = now + _MISSING_LOG_SECONDS if is_full else self._next_full_discovery
        self._problems = {}
        logs = self.tracked.logs.items()
        paths = [
            path for path, files in logs if is_full or path in matched or any(each.found for each in files)
        ]
        self._discover(paths, list(self._matched.values()), since, unwatched_since)
        self._unreadable_since = {path: self._unreadable_since.get(path, now) for path in self._problems}
        if self._next_discovery > now:
            self._stopped_at = None
        self.tracked.trim(_MOST_CLOSED_FILES + self.limits.files)

    def _discover(
        self, paths: list[str], matched: list[FileEntry], since: float, unwatched_since: float | None
    ) -> bool:
        """Returns whether every log could be scanned."""
        discovery = Discovery(self.tracked, since, unwatched_since or self._stopped_at)
        discovery.run(paths, matched)
        self.events += discovery.events
        for path, error in discovery.failures.items():
            if isinstance(error, FileNotFoundError):
                self._discover_soon()
            else:
                self._problems[path] = f"cannot read {path}: {error.strerror}"
        self._open_wanted()
        return not discovery.failures

    def _open_wanted(self) -> None:
        """Open the logs' own files, and rotated ones that have unread lines."""
        now, room = self._now(), self.limits.files - len(self.open_files)
        for file in [file for file in self.tracked if file.is_followed and not file.handle]:
            is_live = file.role is FileRole.CURRENT and file.id in self._matched
            if file.found and not is_live and file.size <= file.seen_to:
                file.unwatched_since = None
                continue
            if file.found and room <= 0 and self._make_room(file):
                room += 1
            if file.found and self._open(file, file.found, has_room=room > 0):
                room -= 1
            elif file.unwatched_since is None:
                file.unwatched_since = now - self._age(file.found) if file.found else now

    def _make_room(self, wanted: LogFile) -> bool:
        """Closes a rotated file for a live one, or the reverse. Live ones do not displace each other."""
        for file in sorted(self.open_files, key=lambda file: file.id in self._matched):
            is_rotated = FileRole.ROTATED in (file.role, wanted.role) or file.id not in self._matched
            if is_rotated and (file.size <= file.seen_to or not file.is_next_to_read()):
                self._close(file)
                return True
        return False

    def _open(self, file: LogFile, found: FileEntry, *, has_room: bool) -> bool:
        try:
            if not has_room:
                raise OSError(errno.EMFILE, "more files match than limits.files")
            file.handle = OpenFile(found)
        except FileNotFoundError:
            self._discover_soon()
        except OSError as error:
            self._problems[file.path] = f"cannot read {found.path}: {error.strerror}"
            if isinstance(error, PermissionError):
                file.searched_to = file.size  # Otherwise the next file would wait for it.
        else:
            age = self._age(found)
            late_since = self._now() - age if age > _STALE_SECONDS else self._unreadable_since.get(file.path)
            file.unwatched_since = file.unwatched_since or late_since
            file.generation = file.handle.generation
            file.backlog_end, file.active_at, file.searched_to = file.size, self._now(), 0
            file.read_at = self._now()
        return file.handle is not None

    def _age(self, found: FileEntry) -> float:
        return max(self._wall_ns() - found.status.st_mtime_ns, 0) / 1e9

    def _read(self, file: LogFile, handle: OpenFile) -> NewLines | None:
        try:
            status, now = handle.status(), self._now()
            if file.unwatched_since is None and now - file.read_at > _SUSPENDED_SECONDS:
                file.unwatched_since, file.backlog_end = file.read_at, status.st_size
            file.read_at = now
            if file.quiet_as == (mark := (status.st_size, status.st_mtime_ns, status.st_ctime_ns)):
                return None
            piece = self._next_piece(file, handle)
            written = handle.status().st_mtime_ns
            # This is checked after the read, so that a truncation in between cannot pass other lines off as
            # these. With no line read there is nothing to compare, and only a copy would show a truncation.
            if not handle.holds(file.position) or (piece and not file.is_distinctive):
                is_sure = self._discover([file.path], [], self._settled, None)
                if not is_sure or file.handle is not handle:
                    return None
        except OSError as error:
            self._problems[file.path] = f"cannot read {file.path}: {error.strerror}"
            file.searched_to = file.found.status.st_size if file.found else 0
            return None
        if piece is None:
            file.searched_to = status.st_size
            # Until the times have settled, another change could still get the same ones.
            is_settled = self._wall_ns() - max(mark[1:]) > _SETTLED_NS
            file.quiet_as = mark if is_settled else None
            return None
        is_at_end = status.st_size - piece.end.offset < self.limits.line
        lines = NewLines(piece.lines, piece.too_long, file.position.offset, file.unwatched_since, is_at_end)
        file.position, file.written, file.active_at = piece.end, written, self._now()
        return lines

    def _next_piece(self, file: LogFile, handle: OpenFile) -> Piece | None:
        if file.unwatched_since is not None:
            if piece := handle.read(file.position, self.limits.line, until=file.backlog_end):
                return piece
            file.unwatched_since = None
        return handle.read(file.position, self.limits.line)

    def _close_finished(self) -> None:
        now = self._now()
        for file in self.open_files:
            if file.id in self._matched or not file.handle:
                file.active_at = now
                continue
            status = file.handle.status()
            is_silent = now - file.active_at >= (_RENAMED_SECONDS if status.st_nlink else _DELETED_SECONDS)
            if is_silent and status.st_size <= file.seen_to:
                # The log's present file is only out of sight, so the rest of its line may yet come.
                is_finished = file.role is FileRole.ROTATED or not status.st_nlink
                if is_finished and status.st_size > file.position.offset:
                    self.tracked.cut_lines += 1
                    file.position = file.handle.position_at(status.st_size, skipping=True)
                self._close(file)

    def _close(self, file: LogFile) -> None:
        is_deleted = file.handle and not file.handle.status().st_nlink
        file.close()
        if is_deleted:
            # Another file will get its inode. If the whole log is gone, as a pod's is, forget it all.
            is_gone = file.role is FileRole.CURRENT
            for each in list(self.tracked.logs[file.path]):
                if each is file or (is_gone and not each.found):
                    self.tracked.forget(each)
