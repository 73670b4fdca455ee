"""The paths that go into a config: the log to follow, and the folder for the state."""

import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from qadstream.inputs.logs.envelopes import kubernetes
from qadstream.sources.files.names import Folders, is_usual_rotated_name, live_name, matching

_DATE = re.compile(r"(20[0-9]{2}-?[01][0-9]-?[0-3][0-9]|(?<=_ex)[0-9]{6})((?:[-_T]?[0-9]+)*)")
_DATED_FOLDER = re.compile(r"(?<=/)20[0-9]{2}([-/]?)[01][0-9]\1[0-3][0-9](?=/)")
# A Deployment, DaemonSet or StatefulSet adds this to its pods' names. The random part has no vowels.
_POD_SUFFIX = re.compile(r"(?:-[4-9bcdf]{6,10})?-[^\Waeiou013]{5}$|-[0-9]+$")


def path_to_follow(path: str) -> str:
    """Returns a path or a glob that will still fit once this file has been rotated, or its pod replaced."""
    whole = Path(os.path.normpath(Path(path).absolute()))
    live = Path(live_name(str(whole)))
    if names := kubernetes.fields_in_name(str(whole)):
        pods = _POD_SUFFIX.sub("-*", names["pod"])
        if whole.parent.name == names["container"]:
            return f"{whole.parents[2]}/{names['namespace']}_{pods}_*/{names['container']}/*.log"
        if whole.name.startswith(f"{names['pod']}_"):
            return f"{whole.parent}/{pods}_{names['namespace']}_{names['container']}-*.log"
    # Some programs write to a new name each day, and have no file with a plain one.
    if _DATE.search(whole.name) and not (live != whole and live.exists()) and whole.suffix == live.suffix:
        live = whole.with_name(_DATE.sub(lambda date: _any_digits(date[1]) + "*" * bool(date[2]), whole.name))
    elif not live.exists() and whole.suffix == live.suffix:
        live = whole
    return _DATED_FOLDER.sub(lambda date: _any_digits(date[0]), str(live))


def _any_digits(date: str) -> str:
    return re.sub("[0-9]", "?", date)


def workload(path: str) -> str:
    """Returns the workload of the pod whose log this is, or no text if it is not a pod's."""
    return _POD_SUFFIX.sub("", kubernetes.fields_in_name(path).get("pod", ""))


def path_warnings(followed: str) -> Iterator[str]:
    if re.search(r"/[0-9a-f]{64}-json\.log$", followed):
        yield "its path changes when the container is made anew; consider a glob, with 'where' on a field"
    matches = [each.path for each in matching(followed) if each.path != followed]
    if other := next((each for each in matches if path_to_follow(each) != followed), None):
        yield f"its path also fits {other}; narrow it, if that is another service's log"


def newest_first(paths: Iterable[str], followed: str) -> list[str]:
    """Returns the files, and then the log's other rotated ones, which help where it has just begun."""

    def written(path: str) -> tuple[bool, float]:
        with suppress(OSError):
            return path == live_name(path), Path(path).stat().st_mtime
        return True, float("inf")  # It goes first, so that its error is reported.

    given, beside = sorted(paths, key=written, reverse=True), []
    with suppress(OSError):
        beside = [each.path for each in Folders().beside(followed) if os.access(each.path, os.R_OK)]
    known = {os.path.realpath(each) for each in given}
    rotated = (each for each in beside if is_usual_rotated_name(each, followed))
    others = [each for each in rotated if os.path.realpath(each) not in known]
    return given + sorted(others, key=written, reverse=True)


def state_dir(name: str, followed: Iterable[str] = ()) -> Path:
    """Returns a folder that this user can write. Agents cannot share one, so it depends on the logs."""
    if paths := "\n".join(sorted(followed)):
        name += f"-{zlib.crc32(os.fsencode(paths)) % 0x10000:04x}"
    bases = [os.environ.get("XDG_STATE_HOME", ""), "/var/lib", os.path.expanduser("~/.local/state")]  # noqa: PTH111
    choices = [Path(base, "qadstream", name) for base in bases if base.startswith("/")]
    return next(filter(_can_write, choices), Path.cwd() / f"qadstream-{name}")


def _can_write(folder: Path) -> bool:
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()
