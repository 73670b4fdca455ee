"""Whether an alarm has the same cause as an incident. docs/incidents.md gives the rules in words.

To hide a second fault is worse than to page twice, so each rule asks for evidence.
"""

from collections.abc import Sequence
from enum import IntEnum

from qadstream.detect.assessment import Alarm
from qadstream.incidents.incident import Incident, PagingSeries

_TOGETHER = 0.6  # Starts that are at most this part of a window apart count as one.
_MOST_ONSETS, _MOST_NAMES = 20, 100


class Evidence(IntEnum):
    """Each is stronger than those before it."""

    NONE = 0
    BEGAN_TOGETHER = 1
    RELAPSE = 2
    SHARED_SUSPECT = 3


def onset_of(alarm: Alarm, now: float) -> tuple[float, float]:
    return now - alarm.onset.earliest, now - alarm.onset.latest


def likeliest(incidents: Sequence[Incident], series: PagingSeries, now: float) -> Incident | None:
    """Of the incidents in a series' scope, returns the one with the most evidence. The newer wins a tie."""
    found = [(_evidence(each, series, now), at) for at, each in enumerate(incidents)]
    evidence, at = max(found, default=(Evidence.NONE, 0))
    return incidents[at] if evidence else None


def _evidence(incident: Incident, series: PagingSeries, now: float) -> Evidence:
    alarm, member = series.alarm, incident.members.get(series.name)
    if is_another_fault(incident, series):
        return Evidence.NONE
    if series.scope == incident.scope and _shares_a_suspect(incident, alarm):
        return Evidence.SHARED_SUSPECT
    # A series that has been well for long, while the others were not, has new trouble. A sparse one may only
    # have lacked the requests to show the old.
    if member and (incident.last_alarm - member.last_alarm <= incident.hold or alarm.onset.is_sparse):
        return Evidence.RELAPSE
    # A busy series would have shown the first spell. So if it begins with a later one, that is by chance.
    spells = incident.onsets if member or alarm.onset.is_sparse else incident.onsets[:1]
    is_together = began_together(incident, onset_of(alarm, now), spells)
    return Evidence.BEGAN_TOGETHER if is_together else Evidence.NONE


def began_together(incident: Incident, onset: tuple[float, float], spells: list[tuple[float, float]]) -> bool:
    (earliest, latest), slack = onset, _TOGETHER * incident.window
    return any(earliest <= end + slack and start - slack <= latest for start, end in spells)


def is_another_fault(incident: Incident, series: PagingSeries) -> bool:
    cause = series.alarm.cause
    has_other_cause = bool(cause and cause.is_clear and incident.blamed not in {"", *cause.leads})
    return has_other_cause or has_other_suspects(incident, series)


def has_other_suspects(incident: Incident, series: PagingSeries) -> bool:
    """Another service has pods of its own, so its suspects say nothing."""
    are_comparable = bool(incident.named) and series.scope == incident.scope
    return are_comparable and not _shares_a_suspect(incident, series.alarm) and bool(series.alarm.places)


def note_suspects(incident: Incident, series: PagingSeries) -> None:
    if series.scope != incident.scope:
        if len(incident.other_scopes) < _MOST_NAMES:
            incident.other_scopes.add(series.scope)
    elif series.alarm.suspects and len(incident.leads) < _MOST_NAMES and (places := series.alarm.places):
        incident.named |= places
        incident.leads |= series.alarm.leads


def note_spell(incident: Incident, onset: tuple[float, float]) -> None:
    """Sparse series that missed the earlier spells may prove themselves in this one."""
    if all(onset[0] > latest for _, latest in incident.onsets):
        incident.onsets.append(onset)
        del incident.onsets[1 : 1 - _MOST_ONSETS]


def _shares_a_suspect(incident: Incident, alarm: Alarm) -> bool:
    """One may name a pod and the other its zone, or have too few requests to be sure of either."""
    return not (incident.named.isdisjoint(alarm.leads) and incident.leads.isdisjoint(alarm.places))
