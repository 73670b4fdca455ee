"""Applies a classification to the tracked files: which file follows which, and which are never to be read."""

from collections import Counter

from qadstream.sources.bookmarks import FileRole, Position
from qadstream.sources.files.classifier import Classification, Inspected
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.tracked import TrackedFiles


def apply_classification(
    tracked: TrackedFiles,
    path: str,
    present: Inspected | None,
    classification: Classification,
    unwatched_since: float | None,
) -> Counter[str]:
    """Returns how many rotations or truncations there have been."""
    events: Counter[str] = Counter()
    if classification.is_replaced:
        for file in tracked.logs.get(path, ()):
            file.role = FileRole.SPENT_COPY if file.role is FileRole.COPY else file.role
        events = _order_files(tracked, path, present, classification, unwatched_since)
    unread = (
        (FileRole.COPY, classification.copies),
        (FileRole.SPENT_COPY, classification.spent_copies),
        (FileRole.UNRELATED, classification.unrelated),
    )
    for role, files in unread:
        for seen in files:
            _add(tracked, path, seen, role, seen.end)
    return events


def _order_files(
    tracked: TrackedFiles,
    path: str,
    present: Inspected | None,
    classification: Classification,
    unwatched_since: float | None,
) -> Counter[str]:
    before, continuation = tracked.current(path), classification.continuation
    is_truncated = bool(before and present and present.is_file_of(before))
    if before and continuation:
        tracked.place(before, continuation.found)
        before.generation = continuation.handle.generation
    if before and before.found:  # Where it has been out of sight, so have those after it.
        unwatched_since = before.unwatched_since or unwatched_since

    successors = [*classification.between, *([present] if present else [])]
    last, last_seen = before, continuation
    for seen in successors:
        # If a copy ends inside a line, the next file starts with the rest of that, or of some other line.
        is_cut = is_truncated and last_seen is not None and last_seen.end.tail[-1:] not in (b"", b"\n")
        file = _add(tracked, path, seen, FileRole.CURRENT, Position(skipping=is_cut))
        file.follows, file.unwatched_since = last, unwatched_since
        last, last_seen = file, seen

    if before and continuation and successors and continuation.end.offset == before.position.offset:
        before.role = FileRole.SPENT_COPY
    elif before and is_truncated and not continuation:
        tracked.forget(before)  # What it held is gone for good.
    return Counter({"truncations" if is_truncated else "rotations": len(successors) - (before is None)})


def _add(tracked: TrackedFiles, path: str, seen: Inspected, role: FileRole, position: Position) -> LogFile:
    file = LogFile(path, role, seen.found.status.st_ino, seen.found.path, seen.written, position)
    file.generation = seen.handle.generation
    return tracked.add(file, seen.found)
