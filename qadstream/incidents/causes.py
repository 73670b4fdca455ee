"""What traces say of an incident: whom it blames, who speaks for it, and which others it is one with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qadstream.detect.assessment import Cause
from qadstream.incidents.grouping import began_together, has_other_suspects
from qadstream.incidents.incident import Incident, PagingSeries

_MOST_OPERATIONS = 100
_NEXT_TO_IT = 0.6  # No other service can lie between a series and a cause that is this near.
_FAR = 1000.0


def follow_cause(incident: Incident, alarming: Sequence[PagingSeries]) -> None:
    """The blame moves only with the speaker's, once no series upholds it. So a second fault pages."""
    causes = {each.name: each.alarm.cause for each in alarming if each.alarm.cause}
    own = causes.get(incident.speaker, Cause())
    if not incident.blamed:
        clear = [each for each in alarming if each.alarm.cause and each.alarm.cause.is_clear]
        incident.blamed = causes[max(clear, key=lambda each: each.weight).name].owner if clear else ""
    elif own.is_clear and all(incident.blamed not in each.leads for each in causes.values()):
        incident.blamed, incident.operations = own.owner, set()
    for cause in causes.values():
        if incident.blamed in ("", cause.owner) and len(incident.operations) < _MOST_OPERATIONS:
            incident.operations |= cause.operations


def distance(incident: Incident, series: PagingSeries) -> float:
    """Returns how many calls lead from a series to the incident's cause, to the nearest half."""
    if incident.blamed in dict(series.scope[1]).values():
        return 0
    cause = series.alarm.cause
    return round(2 * cause.distance) / 2 if cause and cause.owner == incident.blamed != "" else _FAR


def behind_the_cause(incident: Incident, alarming: Sequence[PagingSeries]) -> Sequence[PagingSeries]:
    """Leaves out the series that the cause does not explain, unless that is all of them."""
    return (incident.blamed and [each for each in alarming if distance(incident, each) < _FAR]) or alarming


def should_wait(incident: Incident, alarming: Sequence[PagingSeries]) -> bool:
    """Whether the cause, or the alarm of a series that is nearer to it, may be about to come."""
    is_traced = any(each.alarm.cause for each in alarming)
    return is_traced and all(distance(incident, each) > _NEXT_TO_IT for each in alarming)


def duplicates(
    incidents: Iterable[Incident], alarming: Mapping[Incident, Sequence[PagingSeries]]
) -> Iterator[tuple[Incident, Incident]]:
    """Yields each incident that has yet to page and has the cause of another, with that other."""
    suspecting = defaultdict[tuple[str, str], list[Incident]](list)
    for incident in sorted(incidents, key=lambda each: (not each.id, not each.blamed, each.opened)):
        keys = [(incident.scope[0], each) for each in sorted(_suspected(incident, alarming[incident]))]
        others = () if incident.id else (each for key in keys for each in suspecting[key])
        if same := next((each for each in others if _are_one(incident, each, alarming[incident])), None):
            yield incident, same
        else:
            for key in keys:
                suspecting[key].append(incident)


def _suspected(incident: Incident, alarming: Sequence[PagingSeries]) -> set[str]:
    """Until it blames anyone, these are its own service, and those that its added time leans to."""
    if incident.blamed:
        return {incident.blamed}
    found = [each.alarm.cause for each in alarming if each.alarm.cause]
    # A page for what may be a side effect must not swallow that of the fault itself.
    beside = set() if incident.id else {name for each in found for name in each.beside}
    return beside.union((value for _, value in incident.scope[1]), *(each.leads for each in found))


def _are_one(new: Incident, other: Incident, alarming: Sequence[PagingSeries]) -> bool:
    """One service can have two faults, which differ in their start and their operation, or in their pods."""
    if not (new.blamed or other.blamed) or (new.blamed and other.blamed and new.blamed != other.blamed):
        return False
    if any(has_other_suspects(other, each) for each in alarming):
        return False
    return bool(new.operations & other.operations) or began_together(other, new.onsets[0], other.onsets)
