"""Enters a verdict in the roster: which file follows which, and which are never to be read."""

from collections import Counter

from qadstream.sources.bookmarks import Position, Role
from qadstream.sources.files.classifier import Seen, Verdict
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.tracked import Roster


def record(
    roster: Roster, path: str, present: Seen | None, verdict: Verdict, unwatched_since: float | None
) -> Counter[str]:
    """Returns how many rotations or truncations there have been."""
    events: Counter[str] = Counter()
    if verdict.is_replaced:
        for file in roster.logs.get(path, ()):
            file.role = Role.SPENT_COPY if file.role is Role.COPY else file.role
        events = _line_up(roster, path, present, verdict, unwatched_since)
    unread = (
        (Role.COPY, verdict.copies),
        (Role.SPENT_COPY, verdict.spent_copies),
        (Role.STRANGER, verdict.strangers),
    )
    for role, files in unread:
        for seen in files:
            _add(roster, path, seen, role, seen.end)
    return events


def _line_up(
    roster: Roster, path: str, present: Seen | None, verdict: Verdict, unwatched_since: float | None
) -> Counter[str]:
    before, heir = roster.current(path), verdict.heir
    is_truncated = bool(before and present and present.is_file_of(before))
    if before and heir:
        roster.place(before, heir.found)
        before.generation = heir.handle.generation
    if before and before.found:  # Where it has been out of sight, so have those after it.
        unwatched_since = before.unwatched_since or unwatched_since

    successors = [*verdict.between, *([present] if present else [])]
    last, last_seen = before, heir
    for seen in successors:
        # If a copy ends inside a line, the next file starts with the rest of that, or of some other line.
        is_cut = is_truncated and last_seen is not None and last_seen.end.tail[-1:] not in (b"", b"\n")
        file = _add(roster, path, seen, Role.CURRENT, Position(skipping=is_cut))
        file.follows, file.unwatched_since = last, unwatched_since
        last, last_seen = file, seen

    if before and heir and successors and heir.end.offset == before.position.offset:
        before.role = Role.SPENT_COPY
    elif before and is_truncated and not heir:
        roster.forget(before)  # What it held is gone for good.
    return Counter({"truncations" if is_truncated else "rotations": len(successors) - (before is None)})


def _add(roster: Roster, path: str, seen: Seen, role: Role, position: Position) -> LogFile:
    file = LogFile(path, role, seen.found.status.st_ino, seen.found.path, seen.written, position)
    file.generation = seen.handle.generation
    return roster.add(file, seen.found)
