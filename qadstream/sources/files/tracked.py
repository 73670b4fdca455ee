"""A source's known files, and where they are now. A file is its inode and its content, not its name."""

import os
from collections.abc import Collection, Iterator
from contextlib import closing

from qadstream.sources.bookmarks import Bookmark, FileRole
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileEntry, FileId, is_rotated_name
from qadstream.sources.files.open_file import OpenFile

_MOST_MISSES = 3600  # So many scans take about an hour.


class TrackedFiles:
    def __init__(self) -> None:
        self.logs: dict[str, list[LogFile]] = {}
        """Each log's files stand under its path, from the oldest."""
        self.by_id: dict[FileId, LogFile] = {}
        """This has the files that are not missing."""
        self.cut_lines = 0
        """So many lines never got their end."""

    def __iter__(self) -> Iterator[LogFile]:
        return iter([file for files in self.logs.values() for file in files])

    def load(self, marks: list[Bookmark], settled: int) -> None:
        files = [LogFile.of(mark, settled) for mark in marks]
        for index, (file, mark) in enumerate(zip(files, marks, strict=True)):
            if mark.follows is not None and 0 <= mark.follows < index:
                file.follows = files[mark.follows]
            self.add(file)

    def bookmarks(self) -> list[Bookmark]:
        index_of = {file: index for index, file in enumerate(self)}
        return [file.bookmark(index_of.get(file.follows) if file.follows else None) for file in index_of]

    def current(self, path: str) -> LogFile | None:
        return next((file for file in self.logs.get(path, ()) if file.role is FileRole.CURRENT), None)

    def add(self, file: LogFile, found: FileEntry | None = None) -> LogFile:
        if file.role is FileRole.CURRENT:
            self.make_current(file)
        self.logs.setdefault(file.path, []).append(file)
        if found:
            self.place(file, found)
        return file

    def make_current(self, file: LogFile) -> None:
        if before := self.current(file.path):
            before.role = FileRole.ROTATED
        file.role = FileRole.CURRENT

    def place(self, file: LogFile, found: FileEntry) -> None:
        if (other := self.by_id.get(found.id, file)) is not file:
            self.forget(other)
        if not (file.found and file.found.path == found.path and file.id == found.id):
            file.place = os.path.realpath(found.path)
        if file.id != found.id:
            self.lose(file)
        file.found, file.inode, file.missed = found, found.status.st_ino, 0
        self.by_id[found.id] = file

    def lose(self, file: LogFile) -> None:
        """Mark a file as missing. It may come back, as when a folder is mounted again."""
        file.close()
        if file.id:
            del self.by_id[file.id]
        file.found, file.searched_to = None, 0

    def forget(self, file: LogFile) -> None:
        self.lose(file)
        files = self.logs[file.path]
        for later in files:
            if later.follows is file:
                if file.follows:
                    later.follows, later.waits_until = file.follows, None
                else:
                    later.inherit()
        self.cut_lines += file.state.unfinished_lines
        files.remove(file)
        if not files:
            del self.logs[file.path]

    def locate(self, path: str, names: Collection[str], candidates: list[FileEntry]) -> None:
        """Find a log's files among the candidates. Its path leads or led to `names`. Raises OSError."""
        is_there = any(each.path == path for each in candidates)
        # What has been read outranks what has only been seen, should both fit one file.
        for file in sorted(self.logs.get(path, ()), key=lambda file: not file.is_followed):
            if file.handle and not file.handle.holds(file.position):
                self.lose(file)
            # A restored volume has other inodes, and then only the name and the content tell.
            may_be_restored = file.is_distinctive and not file.handle
            likely = [each for each in candidates if each.status.st_ino == file.inode]
            likely = likely or [
                each for each in candidates if may_be_restored and _is_where_it_was(file, each)
            ]
            free = (each for each in likely if self.by_id.get(each.id, file) is file)
            if same := next((each for each in free if _is_same(file, each, names)), None):
                self.place(file, same)
            elif not file.handle:
                self.lose(file)
                file.missed += is_there
                if file.role is not FileRole.CURRENT and file.missed > _MOST_MISSES:
                    self.forget(file)

    def trim(self, most: int) -> None:
        """Forget closed files beyond a number: the missing, then the unread, and the oldest first."""
        closed = [file for file in self if not file.handle]
        if len(closed) > most:
            closed.sort(key=lambda file: (bool(file.found), bool(file.position.offset), file.written))
            for file in closed[: len(closed) - most]:
                self.forget(file)


def _is_where_it_was(file: LogFile, found: FileEntry) -> bool:
    last_name = file.path if file.role is FileRole.CURRENT else file.place
    return os.path.basename(found.path) == os.path.basename(last_name)


def _is_same(file: LogFile, found: FileEntry, names: Collection[str]) -> bool:
    """The inode alone does not tell, since a deleted file's is given to the next."""
    now = found.status
    if file.found and file.id == found.id:
        then = file.found.status
        if file.handle or (then.st_size, then.st_ctime_ns) == (now.st_size, now.st_ctime_ns):
            return True
    # A copy that has changed must be judged afresh: a script may copy onto the same name each time.
    if file.role in (FileRole.COPY, FileRole.SPENT_COPY) and now.st_size != file.position.offset:
        return False
    is_named = any(found.path == name or is_rotated_name(found.path, name) for name in (*names, file.place))
    if not (file.is_distinctive or is_named):
        return False
    try:
        with closing(OpenFile(found)) as handle:
            is_same = file.is_distinctive or file.may_have_generation(handle.generation)
            return is_same and handle.holds(file.position)
    except PermissionError:
        return file.inode == now.st_ino
