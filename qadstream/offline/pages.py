"""The incidents of a replay, in the order of their pages."""

from collections.abc import Iterable, Iterator
from typing import Any

from qadstream.engine.snapshot import Snapshot
from qadstream.incidents.tracker import IncidentTracker


def incidents_of(snapshots: Iterable[Snapshot], tracker: IncidentTracker) -> Iterator[dict[str, Any]]:
    """Yields each one's JSON once it and all before it have ended. The rest come with the last snapshot."""
    waiting: dict[str, dict[str, Any]] = {}
    for snapshot in snapshots:
        waiting |= {incident["id"]: incident for _, incident in snapshot.incidents.events}
        while waiting and (first := next(iter(waiting.values())))["ending"]:
            yield waiting.pop(first["id"])
    waiting |= {each.id: each.as_json() for each in tracker.paged}
    yield from waiting.values()
