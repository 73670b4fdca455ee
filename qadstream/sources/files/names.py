"""Finding log files by name, under rotation too."""

import glob
import os
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from stat import S_ISREG
from typing import NamedTuple

FileId = tuple[int, int]

_ARCHIVES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".lz4", ".Z")
_REASON = "(?:-(?:size|time|manual))?"  # Since 2.11, Caddy names what made it roll a log.
_DATE = f"20[0-9]{{2}}[-._]?[01][0-9][-._T0-9]*{_REASON}"


class FileEntry(NamedTuple):
    path: str
    status: os.stat_result

    @property
    def id(self) -> FileId:
        return self.status.st_dev, self.status.st_ino


def matching(pattern: str) -> list[FileEntry]:
    # A name such as app[1].log is first of all itself.
    if os.path.lexists(pattern) or "\0" in pattern:
        return list(regular_files([pattern]))
    return list(regular_files(sorted(glob.glob(pattern, recursive=True))))


def regular_files(paths: Iterable[str]) -> Iterator[FileEntry]:
    for path in paths:
        with suppress(OSError, ValueError):
            if not path.endswith(_ARCHIVES) and S_ISREG((status := os.stat(path)).st_mode):
                yield FileEntry(os.path.normpath(path), status)


class _Listing(NamedTuple):
    names: list[str]
    """The names are sorted."""
    by_inode: dict[int, list[str]]


class Folders:
    """Lists each folder once, however many logs it holds."""

    def __init__(self) -> None:
        self._listing = cache(_listing_of)

    def beside(self, path: str, inodes: Iterable[int] = ()) -> list[FileEntry]:
        """Returns the files with a rotated form of this name, or with one of the inodes. Raises OSError."""
        folder, name = os.path.split(path)
        names, by_inode = self._listing(folder or ".")
        stem = os.path.splitext(name)[0]
        alike = names[bisect_left(names, stem) : bisect_left(names, f"{stem}\U0010ffff")]
        chosen = {other for other in alike if other != name and is_rotated_name(other, name)}
        chosen.update(other for inode in inodes for other in by_inode.get(inode, ()))
        return list(regular_files(os.path.join(folder, each) for each in sorted(chosen)))


def _listing_of(folder: str) -> _Listing:
    by_inode: dict[int, list[str]] = {}
    with (
        suppress(FileNotFoundError, NotADirectoryError, PermissionError, ValueError),
        os.scandir(folder) as entries,
    ):
        for entry in entries:
            by_inode.setdefault(entry.inode(), []).append(entry.name)
    return _Listing(sorted(chain.from_iterable(by_inode.values())), by_inode)


def is_rotated_name(path: str, original: str) -> bool:
    """Whether a rotation could have given it this name. So could much else, as with app.9090.log."""
    return _fits(path, original, ".+", f"[0-9]{{4}}[-._T0-9]*{_REASON}")


def is_usual_rotated_name(path: str, original: str) -> bool:
    """Whether it is named like app.log.1, app.log-20250101, app.log.old or app-2025-01-01.log for app.log."""
    return _fits(path, original, "[0-9][-._TZ:0-9]*|old|bak|prev", _DATE)


def live_name(path: str) -> str:
    """Returns the name that a file had before it was rotated and compressed.

    >>> [live_name(name) for name in ("a.log.2.gz", "a.log-20260101", "a-2026-01-01.log", "a.8080.log")]
    ['a.log', 'a.log', 'a.log', 'a.8080.log']
    """
    folder, name = os.path.split(os.path.splitext(path)[0] if path.endswith(_ARCHIVES) else path)
    ending = rf"(?:(?<=[A-Za-z])\.(?:[0-9]{{1,3}}|old|bak|prev)|[-._]{_DATE}Z?)$"
    plain = (
        re.sub(ending, "", name) if re.search(ending, name) else re.sub(rf"[-._]{_DATE}(?=\.\w+$)", "", name)
    )
    return os.path.join(folder, plain or name)


def _fits(path: str, original: str, ending: str, middle: str) -> bool:
    stem, suffix = os.path.splitext(original)
    if path.startswith(original) and re.fullmatch(f"[-._](?:{ending})", path[len(original) :]):
        return True
    between = path[len(stem) : len(path) - len(suffix)]
    return path == stem + between + suffix and re.fullmatch(f"[-._]{middle}", between) is not None
