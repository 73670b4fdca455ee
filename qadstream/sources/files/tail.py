"""Follows the files that match some globs, so that each whole line is read once.

A file stays open after it is renamed or deleted, since its writer may still hold it, and is remembered after
it is closed. Lines are lost only where they cannot be found: see "Rotation" in docs/logs.md.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from os.path import normpath
from typing import NamedTuple

from qadstream.config.schema import Limits
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.files.discovery import Discovery
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileEntry, matching
from qadstream.sources.files.open_file import OpenFile, Piece
from qadstream.sources.files.slots import Slots
from qadstream.sources.files.tracked import TrackedFiles

POLL_SECONDS = 0.25
_DISCOVERY_SECONDS = 1
# Many logs are looked at less often, which keeps the cost of silent ones level. For each log, the patterns
# are matched so many seconds later, up to a bound, and all logs are scanned so many later.
_MATCH_SECONDS, _MOST_MATCH_SECONDS, _SCAN_SECONDS = 0.008, 4, 0.25
_MISSING_LOG_SECONDS = 30  # The rotated files of a log that has vanished are sought this often.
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
        self.tracked = TrackedFiles()
        self.slots = Slots(self.tracked, limits, now, wall_ns, self._discover_soon)
        self.events: Counter[str] = Counter()
        """Rotations and truncations are counted here until the caller takes them."""
        self._now = now
        self._wall_ns = wall_ns
        self._match_problem: str | None = None
        self._settled = 0
        self._stopped_at: float | None = None
        """This is set from a restart until a scan has succeeded."""
        self._matched_at = 0
        self._discover_soon()

    @property
    def problem(self) -> str | None:
        return next(iter(self.slots.problems.values()), self._match_problem)

    def begin(self, *, at_end: bool) -> None:
        """Take up the files that exist now. What they hold is skipped, or else is a backlog."""
        known, started = set(self.tracked), self._wall_ns()
        self._match()
        self._discover_all(since=math.inf, unwatched_since=None if at_end else self._now())
        self._settled = started - _CLOCK_TICK_NS
        if at_end:
            self.slots.pass_over({file.id for file in self.tracked if file not in known and not file.follows})
            if len(self.slots.open_files) >= self.slots.limits.files:  # Now the silent ones can give way.
                self._discover_all(since=math.inf)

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
            is_matched = any(file.id in self.slots.matched and file.is_followed for file in files)
            if not is_matched and not any(fnmatchcase(path, normpath(each)) for each in patterns):
                for file in list(files):
                    self.tracked.forget(file)
        self.begin(at_end=at_end)

    def poll(self) -> Iterator[tuple[LogFile, NewLines]]:
        """Read what is new, a chunk from each file in turn. Bookmarks are current at every yield."""
        if self._now() >= min(self._next_match, max(self._next_discovery, self._next_scan_of_all)):
            self._match()
        if self._now() >= self._next_discovery:
            self._discover_all(self._settled, only_changed=self._now() < self._next_scan_of_all)
            if not self.problem and self._next_discovery > self._now():
                self._settled = self._matched_at - _CLOCK_TICK_NS
        active = self.slots.open_files
        for _ in range(64):  # A writer that never pauses must not keep new files from being found.
            idle, gave_lines, was_open = set(), False, set(self.slots.open_files) if active else set()
            for file in active:
                if not file.handle or not file.is_next_to_read():
                    continue
                if lines := self._read(file, file.handle):
                    gave_lines = True
                    yield file, lines
                else:
                    idle.add(file)
            opened = [file for file in self.slots.open_files if file not in was_open]
            if not (gave_lines or opened or any(file.follows in idle for file in active)):
                break
            active = [file for file in active if file not in idle] + opened
        self.slots.close_finished()

    def close(self) -> None:
        for file in self.tracked:
            file.close()

    def _match(self) -> None:
        before = {key: each.path for key, each in self.slots.matched.items()}
        self.slots.matched, self._match_problem, self._matched_at = {}, None, self._wall_ns()
        for pattern in self.patterns:
            found = matching(pattern)
            if not found:
                cure = "check the path and its permissions"
                self._match_problem = f"no readable file matches {pattern}; {cure}"
            for each in found:
                self.slots.matched.setdefault(each.id, each)
        if before != {key: each.path for key, each in self.slots.matched.items()}:
            self._discover_soon()
        pause = min(_MATCH_SECONDS * len(self.slots.matched), _MOST_MATCH_SECONDS)
        self._next_match = self._now() + pause if pause > POLL_SECONDS else -math.inf

    def _discover_soon(self) -> None:
        self._next_match = self._next_discovery = -math.inf
        self._next_scan_of_all = self._next_scan_of_missing = -math.inf

    def _discover_all(
        self, since: float, unwatched_since: float | None = None, *, only_changed: bool = False
    ) -> None:
        now, logs, slots = self._now(), self.tracked.logs.items(), self.slots
        problems, slots.problems, self._next_discovery = slots.problems, {}, now + _DISCOVERY_SECONDS
        matched = list(slots.matched.values())
        if only_changed:
            paths = [path for path, files in logs if path in problems or any(map(self._has_changed, files))]
            matched = [each for each in matched if each.path in problems]
        elif now >= self._next_scan_of_missing:
            paths, self._next_scan_of_missing = list(self.tracked.logs), now + _MISSING_LOG_SECONDS
        else:
            present = {each.path for each in matched}
            paths = [path for path, files in logs if path in present or any(each.found for each in files)]
        if not only_changed:
            self._next_scan_of_all = now + _SCAN_SECONDS * len(logs)
        if paths or matched:
            self._discover(paths, matched, since, unwatched_since)
        slots.unreadable_since = {path: slots.unreadable_since.get(path, now) for path in slots.problems}
        if self._next_discovery > now:
            self._stopped_at = None
        self.tracked.trim(_MOST_CLOSED_FILES + slots.limits.files)

    def _has_changed(self, file: LogFile) -> bool:
        if file.handle:
            return file.quiet_as is None
        matched = self.slots.matched.get(file.found.id) if file.found else None
        return bool(file.found and matched and matched.status.st_ctime_ns > file.found.status.st_ctime_ns)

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
                self.slots.problems[path] = f"cannot read {path}: {error.strerror}"
        self.slots.open_wanted()
        return not discovery.failures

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
            self.slots.problems[file.path] = f"cannot read {file.path}: {error.strerror}"
            file.searched_to = file.found.status.st_size if file.found else 0
            return None
        if piece is None:
            file.searched_to = status.st_size
            # Until the times have settled, another change could still get the same ones.
            is_settled = self._wall_ns() - max(mark[1:]) > _SETTLED_NS
            file.quiet_as = mark if is_settled else None
            return None
        is_at_end = status.st_size - piece.end.offset < self.slots.limits.line
        lines = NewLines(piece.lines, piece.too_long, file.position.offset, file.unwatched_since, is_at_end)
        file.position, file.written, file.active_at = piece.end, written, self._now()
        return lines

    def _next_piece(self, file: LogFile, handle: OpenFile) -> Piece | None:
        if file.unwatched_since is not None:
            if piece := handle.read(file.position, self.slots.limits.line, until=file.backlog_end):
                return piece
            file.unwatched_since = None
        return handle.read(file.position, self.slots.limits.line)
