"""Finding log files by name, under rotation too."""

import glob
import os
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from stat import S_ISREG
from typing import NamedTuple

FileId = tuple[int, int]

_ARCHIVES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".lz4", ".Z")
_DATE = "20[0-9]{2}[-._]?[01][0-9][-._T0-9]*"


class Found(NamedTuple):
    path: str
    status: os.stat_result

    @property
    def id(self) -> FileId:
        return self.status.st_dev, self.status.st_ino


def matching(pattern: str) -> list[Found]:
    # A name such as app[1].log is first of all itself.
    if os.path.lexists(pattern) or "\0" in pattern:
        return list(regular_files([pattern]))
    return list(regular_files(sorted(glob.glob(pattern, recursive=True))))


def regular_files(paths: Iterable[str]) -> Iterator[Found]:
    for path in paths:
        with suppress(OSError, ValueError):
            if not path.endswith(_ARCHIVES) and S_ISREG((status := os.stat(path)).st_mode):
                yield Found(os.path.normpath(path), status)


class Folders:
    """Lists each folder once, however many logs it holds."""

    def __init__(self) -> None:
        self._entries: dict[str, list[tuple[str, int]]] = {}

    def beside(self, path: str, inodes: Container[int] = ()) -> list[Found]:
        """The files with a rotated form of this name, or with one of the inodes. Raises OSError."""
        folder, name = os.path.split(path)
        if folder not in self._entries:
            self._entries[folder] = []
            try:
                with os.scandir(folder or ".") as entries:
                    self._entries[folder] = [(entry.name, entry.inode()) for entry in entries]
            except (FileNotFoundError, NotADirectoryError, PermissionError, ValueError):
                pass
            except OSError:
                del self._entries[folder]
                raise
        stem = os.path.splitext(name)[0]
        names = (
            other
            for other, inode in self._entries[folder]
            if inode in inodes or (other.startswith(stem) and is_rotated_name(other, name))
        )
        return list(regular_files(os.path.join(folder, each) for each in names))


def is_rotated_name(path: str, original: str) -> bool:
    """Whether a rotation could have given it this name. So could much else, as with app.9090.log."""
    return _fits(path, original, ".+", "[0-9]{4}[-._T0-9]*")


def is_usual_rotated_name(path: str, original: str) -> bool:
    """Whether it is named like app.log.1, app.log-20250101, app.log.old or app-2025-01-01.log for app.log."""
    return _fits(path, original, "[0-9][-._TZ:0-9]*|old|bak|prev", _DATE)


def _fits(path: str, original: str, ending: str, middle: str) -> bool:
    stem, suffix = os.path.splitext(original)
    if path.startswith(original) and re.fullmatch(f"[-._](?:{ending})", path[len(original) :]):
        return True
    between = path[len(stem) : len(path) - len(suffix)]
    return path == stem + between + suffix and re.fullmatch(f"[-._]{middle}", between) is not None
