"""Which of a source's files are open, within `limits.files`."""

import errno
from collections.abc import Callable, Container
from contextlib import ExitStack, closing, suppress
from operator import attrgetter

from qadstream.config.schema import Limits
from qadstream.sources.bookmarks import FileRole
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileEntry, FileId
from qadstream.sources.files.open_file import OpenFile
from qadstream.sources.files.tracked import TrackedFiles

# A file that no longer matches is closed after so long a silence. A deleted one holds disk space.
_DELETED_SECONDS = 5
_RENAMED_SECONDS = 300
_STALE_SECONDS = 60


class Slots:
    def __init__(
        self,
        tracked: TrackedFiles,
        limits: Limits,
        now: Callable[[], float],
        wall_ns: Callable[[], int],
        on_moved: Callable[[], None],
    ) -> None:
        """`on_moved` is called when a file is no longer where it was found."""
        self.limits = limits
        self.matched: dict[FileId, FileEntry] = {}
        """The patterns match these files."""
        self.problems: dict[str, str] = {}
        """Each stands under the path of a log that cannot be read."""
        self.unreadable_since: dict[str, float] = {}
        self._tracked, self._now, self._wall_ns, self._on_moved = tracked, now, wall_ns, on_moved

    @property
    def open_files(self) -> list[LogFile]:
        return [file for file in self._tracked if file.handle]

    def pass_over(self, files: Container[FileId | None]) -> dict[FileId, int]:
        """Move past the whole lines of those files that are open or stale. Returns where each then is."""
        ends = {}
        for file in self._tracked:
            if (
                file.found
                and file.id in files
                and (file.handle or (file.role is FileRole.CURRENT and self._is_stale(file)))
            ):
                with suppress(OSError), ExitStack() as held:
                    handle = file.handle or held.enter_context(closing(OpenFile(file.found)))
                    file.position, file.unwatched_since = handle.end_of_lines(self.limits.line), None
                    ends[file.found.id] = file.position.offset
        return ends

    def open_wanted(self) -> None:
        """Open the logs' own files, and rotated ones that have unread lines."""
        now, room = self._now(), self.limits.files - len(self.open_files)
        silent = sorted(filter(self._is_silent, self.open_files), key=attrgetter("written"), reverse=True)
        closed = [file for file in self._tracked if file.is_followed and not file.handle]
        for file in sorted(closed, key=lambda file: file.role is FileRole.CURRENT and self._is_stale(file)):
            is_live = file.role is FileRole.CURRENT and file.id in self.matched
            if (
                file.found
                and file.size <= file.seen_to
                and (not is_live or (room <= 0 and self._is_silent(file)))
            ):
                file.unwatched_since = None
                continue
            if file.found and room <= 0 and self._make_room(file, silent):
                room += 1
            if file.found and self._open(file, file.found, has_room=room > 0):
                room -= 1
            elif file.unwatched_since is None:
                file.unwatched_since = now - self._age(file.found) if file.found else now

    def _is_stale(self, file: LogFile) -> bool:
        """Whether nothing has been written to it for long, as when its container has finished."""
        return bool(file.found and self._age(file.found) > _STALE_SECONDS)

    def _is_silent(self, file: LogFile) -> bool:
        return self._is_stale(file) and file.size <= file.seen_to

    def _make_room(self, wanted: LogFile, silent: list[LogFile]) -> bool:
        """Closes the longest silent file, or a rotated one for a live one, or the reverse."""
        while silent:
            if (file := silent.pop()).handle:
                self._close(file)
                return True
        for file in sorted(self.open_files, key=lambda file: file.id in self.matched):
            is_rotated = FileRole.ROTATED in (file.role, wanted.role) or file.id not in self.matched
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
            self._on_moved()
        except OSError as error:
            self.problems[file.path] = f"cannot read {found.path}: {error.strerror}"
            if isinstance(error, PermissionError):
                file.searched_to = file.size  # Otherwise the next file would wait for it.
        else:
            age = self._age(found)
            late_since = self._now() - age if age > _STALE_SECONDS else self.unreadable_since.get(file.path)
            file.unwatched_since = file.unwatched_since or late_since
            file.generation = file.handle.generation
            file.backlog_end, file.active_at, file.searched_to = file.size, self._now(), 0
            file.read_at = self._now()
        return file.handle is not None

    def _age(self, found: FileEntry) -> float:
        return max(self._wall_ns() - found.status.st_mtime_ns, 0) / 1e9

    def close_finished(self) -> None:
        now = self._now()
        for file in self.open_files:
            if file.id in self.matched or not file.handle:
                file.active_at = now
                continue
            status = file.handle.status()
            is_silent = now - file.active_at >= (_RENAMED_SECONDS if status.st_nlink else _DELETED_SECONDS)
            if is_silent and status.st_size <= file.seen_to:
                # The log's present file is only out of sight, so the rest of its line may yet come.
                is_finished = file.role is FileRole.ROTATED or not status.st_nlink
                if is_finished and status.st_size > file.position.offset:
                    self._tracked.cut_lines += 1
                    file.position = file.handle.position_at(status.st_size, skipping=True)
                self._close(file)

    def _close(self, file: LogFile) -> None:
        is_deleted = file.handle and not file.handle.status().st_nlink
        file.close()
        if is_deleted:
            # Another file will get its inode. If the whole log is gone, as a pod's is, forget it all.
            is_gone = file.role is FileRole.CURRENT
            for each in list(self._tracked.logs[file.path]):
                if each is file or (is_gone and not each.found):
                    self._tracked.forget(each)
