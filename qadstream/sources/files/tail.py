"""Follows the files that match some globs through rotation, so that each whole line is read once.

A file is known by its inode, not its name, and stays open after it is renamed or deleted, since its writer
may still hold it. Lines are lost only where they no longer exist: see "Rotation" in docs/sources.md.
"""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qadstream.config.schema import Limits
from qadstream.sources.bookmarks import Bookmarks, Position
from qadstream.sources.files.names import is_rotated_name, matching, regular_files, rotated_forms
from qadstream.sources.files.open_file import FileId, NewLines, OpenFile, ReplacedError

POLL_SECONDS = 0.25
# How long a file that no longer matches may be silent before it is closed. A deleted one holds disk space.
_DELETED_POLLS = 20
_RENAMED_POLLS = 1200


class Tail:
    def __init__(self, patterns: Sequence[str], limits: Limits) -> None:
        self.patterns = tuple(patterns)
        self.limits = limits
        self.files: dict[FileId, OpenFile] = {}
        self.problem: str | None = None
        self.cut_lines = 0
        """Files that were closed in the middle of a line."""
        self.settled = 0
        """A time in ns. A rotated file that is not open, and was last written by then, holds nothing new."""
        self._catching_up = False

    def begin(self, *, at_end: bool) -> None:
        """Open the files that exist now. What they hold is skipped, or else is a backlog."""
        matched, now = self._match(), time.time_ns()
        written = [each for path in matched.values() for each in self._siblings(path).values() if each <= now]
        self.settled = max([now - 10**9, *written])  # Files' times come from a coarser clock.
        for file_id, path in matched.items():
            if file_id not in self.files and (file := self._open(path)):
                self.files[file.id] = file
                if at_end:
                    file.skip_to_end(self.limits.line)
                file.backlog_end = file.status().st_size

    def resume(self, saved: Bookmarks) -> None:
        """Go on from bookmarks, whatever their files are named now. All that is unread is a backlog."""
        self.patterns, self.settled, self._catching_up = saved.patterns, saved.settled, True
        candidates = self._match()
        for path in {*candidates.values(), *(Path(mark.path) for mark in saved.files)}:
            candidates = rotated_forms(path) | candidates
        by_inode = {inode: path for (_, inode), path in candidates.items()}
        for mark in sorted(saved.files, key=lambda mark: mark.inode not in by_inode):
            # A restored volume has other inodes, and then only content tells.
            known = by_inode.get(mark.inode)
            for path in [known] if known else candidates.values() if mark.offset else ():
                if file := self._open(path):
                    if known or file.holds(mark.position):
                        file.position, file.path, file.modified = mark.position, Path(mark.path), 0
                        self.files[file.id] = file
                        break
                    file.close()

    def bookmarks(self) -> Bookmarks:
        return Bookmarks(self.patterns, self.settled, [file.bookmark() for file in self.files.values()])

    def retarget(self, patterns: Sequence[str], *, at_end: bool) -> None:
        """Follow other patterns, and keep the place in the files that both match."""
        self._discover(self._match())
        self.patterns, settled = tuple(patterns), self.settled
        paths = self._match().values()
        for file in list(self.files.values()):
            if not any(file.path == path or is_rotated_name(file.path, path) for path in paths):
                self.files.pop(file.id).close()
        self.begin(at_end=at_end)
        self.settled = settled if self._catching_up else self.settled

    def poll(self) -> Iterator[tuple[OpenFile, NewLines]]:
        """Read what is new, a chunk from each file in turn. Positions are current at every yield."""
        matched = self._match()
        self._discover(matched)
        for file in self.files.values():
            file.idle_polls += 1
        # Bounded, so that a writer that never pauses cannot keep new files from being found.
        active = list(self.files.values())
        for round_number in range(64):
            turn, active = active, []
            for file in turn if self._catching_up and round_number < 2 else ():
                file.backlog_end = file.status().st_size
            for file in turn:
                try:
                    lines = file.read(self.limits.line)
                except ReplacedError:
                    active += [*self._start_over(file), file]
                except OSError as error:
                    self.problem = f"cannot read {file.path}: {error.strerror}"
                else:
                    if lines:
                        file.idle_polls = 0
                        active.append(file)
                        yield file, lines
        self._catching_up = False
        self._close_finished(matched)

    def close(self) -> None:
        while self.files:
            self.files.popitem()[1].close()

    def _match(self) -> dict[FileId, Path]:
        self.problem = None
        matched: dict[FileId, Path] = {}
        for pattern in self.patterns:
            found = matching(pattern)
            if not found:
                self.problem = f"no readable file matches {pattern}; check the path and its permissions"
            matched = found | matched
        return matched

    def _open(self, path: Path) -> OpenFile | None:
        try:
            if len(self.files) >= self.limits.files:
                raise OSError(errno.EMFILE, "more files match than limits.files")
            file = OpenFile(path)
        except OSError as error:
            self.problem = f"cannot read {path}: {error.strerror}"
            return None
        if file.id in self.files:  # It was renamed between the look and the open.
            file.close()
            return None
        return file

    def _discover(self, matched: dict[FileId, Path]) -> None:
        if matched.keys() - self.files.keys():
            # First, or the copy of a file that was truncated and then renamed would pass for a new file.
            for truncated in [each for each in self.files.values() if not each.holds(each.position)]:
                self._start_over(truncated)
        for known in self.files.values():
            known.path = matched.get(known.id, known.path)
        for file_id, path in matched.items():
            if file_id not in self.files and (file := self._open(path)):
                if self._is_copy(file):
                    file.close()  # It takes over when its original is truncated.
                    continue
                is_successor = self._catching_up or any(other.path == path for other in self.files.values())
                self.files[file.id] = file
                if is_successor:
                    self._adopt_rotated(path, Position(), 0)

    def _start_over(self, file: OpenFile) -> list[OpenFile]:
        """Read a truncated file from its start. Returns the files that took over what it held."""
        reached, backlog_end = file.position, file.backlog_end
        file.restart()
        return self._adopt_rotated(file.path, reached, backlog_end)

    def _is_copy(self, file: OpenFile) -> bool:
        """Whether it repeats a followed file, or is still too empty to tell."""
        return any(
            file.starts_like(original.position.head) or file.starts_like(original.read_at(0, 256))
            for original in self.files.values()
            if is_rotated_name(file.path, original.path) and original.id in regular_files([original.path])
        )

    def _siblings(self, path: Path) -> dict[Path, int]:
        """A path's rotated forms that are not followed, with the times of their last writes."""
        with suppress(OSError):
            found = rotated_forms(path)
            return {each: each.stat().st_mtime_ns for key, each in found.items() if key not in self.files}
        return {}

    def _adopt_rotated(self, path: Path, reached: Position, backlog_end: int) -> list[OpenFile]:
        """Follow what was rotated away since the last look, whether or not a glob matches it.

        After copytruncate, the lines past the position that was `reached` are in the copy.
        """
        siblings = self._siblings(path)
        adopted: list[OpenFile] = []
        for each in sorted(siblings, key=siblings.__getitem__, reverse=True):
            if siblings[each] <= self.settled or not (file := self._open(each)):
                continue
            if reached.offset and file.holds(reached) and not any(f.position == reached for f in adopted):
                file.position, file.backlog_end = reached, backlog_end
            elif self._is_copy(file):
                file.close()
                continue
            elif any(map(file.starts_like, [reached.head, *(f.position.head for f in self.files.values())])):
                file.skip_to_end(self.limits.line)  # A copy that ends before the point already read.
            self.files[file.id] = file
            adopted.append(file)
        return adopted

    def _close_finished(self, matched: dict[FileId, Path]) -> None:
        for file in [file for file in self.files.values() if file.id not in matched]:
            status = file.status()
            if file.idle_polls >= (_RENAMED_POLLS if status.st_nlink else _DELETED_POLLS):
                self.cut_lines += status.st_size > file.position.offset
                self.settled = max(self.settled, min(status.st_mtime_ns, time.time_ns()))
                self.files.pop(file.id).close()
