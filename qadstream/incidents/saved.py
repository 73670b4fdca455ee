"""Incidents as JSON, for the state file and a fleet's topic. A reader skips keys that it does not know."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from qadstream.config.labels import VALID_NAME
from qadstream.detect.kinds import KINDS
from qadstream.incidents import grouping
from qadstream.incidents.incident import Incident, Member
from qadstream.incidents.record import Past, Record
from qadstream.incidents.tracker import IncidentTracker


class _Saved(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)

    time: float
    """The incidents' times are on the clock of this one."""
    open: list[tuple[Incident, list[Member]]]
    past: list[Past] = []
    dropped: int = 0


def dump_incidents(tracker: IncidentTracker, now: float) -> bytes:
    incidents = [(each, list(each.members.values())) for each in tracker.open.values()]
    past, dropped = list(tracker.record.past.values()), tracker.record.dropped
    return (
        _Saved.model_construct(time=now, open=incidents, past=past, dropped=dropped)
        .model_dump_json()
        .encode()
    )


def dump_membership(incident: Incident, member: Member, now: float) -> bytes:
    """Returns enough to carry the incident on, for a worker that gets this one series."""
    return _Saved.model_construct(time=now, open=[(incident, [member])]).model_dump_json().encode()


def load_incidents(tracker: IncidentTracker, data: bytes, saved_at: float, now: float) -> None:
    """Add to the tracker's incidents. Both times are on the present clock. Raises ValueError."""
    saved = _Saved.model_validate_json(data)
    if saved.past or saved.dropped:
        tracker.record = Record(saved.past, saved.dropped)
    for incident, members in saved.open:
        _check(incident, members)
        incident.members = {each.name: each for each in members}
        incident.shift(saved_at - saved.time)
        # A sparse series that has yet to join cannot tell how long the agent was down.
        earliest, latest = incident.onsets[-1]
        grouping.note_spell(incident, (earliest + now - saved_at, latest + now - saved_at))
        tracker.adopt(incident)


def _check(incident: Incident, members: Iterable[Member]) -> None:
    kinds = [each.kind for each in members]
    if incident.wording.suspects:
        kinds.append(incident.wording.suspects_kind)
    names = [name for name, _ in incident.speaker.labels]
    has_sound_labels = len({*names, "monitor"}) > len(names) and all(map(VALID_NAME.fullmatch, names))
    if not (
        members
        and KINDS.keys() >= set(kinds)
        and has_sound_labels
        and bool(incident.id) == bool(incident.paged)
    ):
        raise ValueError("an incident makes no sense")
