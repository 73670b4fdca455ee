"""Finding log files by name, under rotation too."""

import glob
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG

from qadstream.sources.files.open_file import FileId

_ARCHIVES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".lz4", ".Z")


def matching(pattern: str) -> dict[FileId, Path]:
    # A name such as app[1].log is first of all itself.
    if os.path.lexists(pattern) or "\0" in pattern:
        return regular_files([Path(pattern)])
    return regular_files(map(Path, sorted(glob.glob(pattern, recursive=True))))  # noqa: PTH207 - it may be absolute.


def rotated_forms(path: Path) -> dict[FileId, Path]:
    with suppress(OSError, ValueError):
        names = os.listdir(path.parent)  # noqa: PTH208 - a Path for each name would cost more than all the rest.
        siblings = (path.with_name(name) for name in names if name.startswith(path.stem))
        return regular_files(each for each in siblings if is_rotated_name(each, path))
    return {}


def regular_files(paths: Iterable[Path]) -> dict[FileId, Path]:
    found: dict[FileId, Path] = {}
    for path in paths:
        with suppress(OSError, ValueError):
            status = path.stat()
            if S_ISREG(status.st_mode) and path.suffix not in _ARCHIVES:
                found.setdefault((status.st_dev, status.st_ino), path)
    return found


def is_rotated_name(path: Path, original: Path) -> bool:
    """Whether it is named like app.log.1, app.log-20250101, app.log.old or app-2025-01-01.log for app.log."""
    name, stem, suffix = map(re.escape, (original.name, original.stem, original.suffix))
    pattern = rf"{name}[-._].+|{stem}[-._][0-9]{{4}}[-._T0-9]*{suffix}"
    return path.parent == original.parent and re.fullmatch(pattern, path.name) is not None
