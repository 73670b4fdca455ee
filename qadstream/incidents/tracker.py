"""Opens, pages and ends an engine's incidents."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import Enum, auto
from hashlib import blake2b
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from qadstream.base.steps import Steps
from qadstream.incidents import causes, grouping
from qadstream.incidents.incident import (
    MOST_SERIES_KEPT,
    Ending,
    Incident,
    Member,
    PagingSeries,
    Scope,
    SeriesName,
)
from qadstream.incidents.record import Record
from qadstream.incidents.wording import forget, reword

# A page waits for the alarms of this part of a window, so that it can count them and pick its speaker.
_GATHERING, _LONGEST_GATHERING = 1 / 30, 20.0
# With traces it may wait for the cause, and for the guilty service's alarm. The SDKs send every 5 seconds,
# and an alarm that late spans raise counts as one export old already, so the wait must cover two.
_FOR_THE_CAUSE, _SHORTEST_FOR_THE_CAUSE, _LONGEST_FOR_THE_CAUSE = 1 / 10, 12.0, 30.0
_RESOLVED_FOR = 300.0  # Alert rules hold a page through a gap in the scrapes, so its end must be exported.
_ROUNDING = 1e-3
_SERIES_A_STEP = 256


class Step(Enum):
    PAGED = auto()
    REWORDED = auto()
    ENDED = auto()


class IncidentEvent(NamedTuple):
    step: Step
    incident: dict[str, Any]
    """This is its JSON at that moment."""


class OpenIncident(NamedTuple):
    id: str
    """This is empty until it pages."""
    speaker: SeriesName
    sentence: str
    series: tuple[SeriesName, ...]


class Incidents(NamedTuple):
    """The part of a snapshot that is about incidents."""

    open: tuple[OpenIncident, ...] = ()
    resolved: tuple[SeriesName, ...] = ()
    """These spoke for an incident that ended a short while ago."""
    events: tuple[IncidentEvent, ...] = ()


class IncidentTracker:
    def __init__(self, wall_offset: Callable[[], float]) -> None:
        self.open: dict[SeriesName, Incident] = {}
        """Each is under its speaker, since no series speaks for two."""
        self.record = Record()
        self._wall_offset = wall_offset
        self._resolved_at: dict[SeriesName, float] = {}
        self._events: list[IncidentEvent] = []

    @property
    def is_idle(self) -> bool:
        """Whether nothing can happen without a new alarm."""
        return not (self.open or self._resolved_at)

    @property
    def paged(self) -> list[Incident]:
        """These are the open ones, less those that still gather alarms."""
        return [each for each in self.open.values() if each.id]

    def listed(self) -> list[dict[str, Any]]:
        """Returns the open incidents and the past ones, in the order of their pages."""
        still_open = (each.as_json() for each in self.paged)
        return sorted([*self.record.listed(), *still_open], key=itemgetter("paged"))

    def find(self, incident_id: str) -> dict[str, Any] | None:
        if past := self.record.past.get(incident_id):
            return dict(json.loads(past.text))
        return incident.as_json() if (incident := self.find_open(incident_id)) else None

    def find_open(self, incident_id: str) -> Incident | None:
        return next((each for each in self.paged if each.id == incident_id), None)

    def memberships(self) -> dict[SeriesName, tuple[Incident, Member]]:
        """Returns, for each series that holds an incident that has paged, the one of its latest alarm."""
        held = [(each, member) for each in self.paged for member in each.members.values() if member.is_held]
        return {place[1].name: place for place in sorted(held, key=lambda place: place[1].last_alarm)}

    def adopt(self, incident: Incident) -> None:
        """Carry on an incident that was saved, or some more series of one."""
        self.record.remove(incident.id)
        # A worker's own incident may have the same speaker, and so be the same alert already.
        same = self.open.setdefault(incident.speaker, incident)
        same.members |= incident.members
        same.last_alarm = max(same.last_alarm, incident.last_alarm)

    def dismiss(self, is_picked: Callable[[SeriesName], bool], ending: Ending) -> None:
        """Some series hold their incidents no longer, whether or not they have an alarm."""
        for incident in self.open.values():
            for member in incident.members.values():
                if member.is_held and is_picked(member.name):
                    member.ending = ending

    def follow(
        self,
        now: float,
        paging: Iterable[PagingSeries],
        why_quiet: Callable[[Member], Ending],
        interval: float,
    ) -> Steps[Incidents]:
        """Take in one evaluation. The next is due within the interval."""
        unplaced = {each.name: each for each in paging}
        alarming = defaultdict[Incident, list[PagingSeries]](list)
        for incident in list(self.open.values()):
            if incident.blamed:
                causes.follow_cause(incident, [unplaced[x] for x in incident.members if x in unplaced])
            for count, member in enumerate([each for each in incident.members.values() if not each.ending]):
                if (series := unplaced.pop(member.name, None)) is None:
                    member.ending, member.last_alarm = why_quiet(member), now
                elif self._stays(incident, series):
                    self._admit(incident, series, now)
                    alarming[incident].append(series)
                else:
                    unplaced[member.name] = series
                if count % _SERIES_A_STEP == 0:
                    yield 0
            self._end_if_due(incident, now)
        yield from self._place(unplaced.values(), alarming, now)
        self._merge(alarming, now)
        for incident in list(self.open.values()):
            self._announce(incident, alarming[incident], now, interval)
            yield 0
        self.record.forget_old(self._unix(now))
        self._resolved_at = {name: at for name, at in self._resolved_at.items() if now - at < _RESOLVED_FOR}
        events, self._events = tuple(self._events), []
        resolved = (name for name in self._resolved_at if name not in self.open or not self.open[name].id)
        return Incidents(tuple(map(_shown, self.open.values())), tuple(resolved), events)

    def _stays(self, incident: Incident, series: PagingSeries) -> bool:
        """Suspects or a cause may show only after an alarm has joined. It then leaves, unless it speaks."""
        if series.name == incident.speaker or not grouping.is_another_fault(incident, series):
            return True
        del incident.members[series.name]
        forget(incident.wording, series.name)
        return False

    def _place(
        self, new: Iterable[PagingSeries], alarming: dict[Incident, list[PagingSeries]], now: float
    ) -> Steps[None]:
        in_scope = defaultdict[Scope, list[Incident]](list)
        for each in self.open.values():
            for scope in (each.scope, *each.other_scopes):
                in_scope[scope].append(each)
        # Those with suspects go first, so that two faults at once are apart before any other alarm joins.
        for series in sorted(new, key=lambda each: (bool(each.alarm.places), each.rank), reverse=True):
            peers = in_scope[series.scope]
            incident = grouping.likeliest(peers, series, now)
            # No series can speak for two, so a speaker's new trouble has to wait for the end of its old.
            if not incident and (own := self.open.get(series.name)):
                if own.is_recovering and grouping.is_another_fault(own, series):
                    self._end(own, now)
                    for scope in (own.scope, *own.other_scopes):
                        in_scope[scope].remove(own)
                else:
                    incident = own
            if not incident:
                peers.append(incident := self._open(series, now))
                causes.follow_cause(incident, [series])
            self._admit(incident, series, now)
            alarming[incident].append(series)
            yield 0

    def _merge(self, alarming: dict[Incident, list[PagingSeries]], now: float) -> None:
        for incident, own in alarming.items():
            causes.follow_cause(incident, own)
        if not any(each.blamed for each in self.open.values()):
            return
        for incident, same in causes.duplicates(self.open.values(), alarming):
            del self.open[incident.speaker]
            for series in alarming[incident]:
                self._admit(same, series, now)
            alarming[same] += alarming[incident]
            causes.follow_cause(same, alarming[same])

    def _open(self, series: PagingSeries, now: float) -> Incident:
        config, onset = series.config, series.alarm.onset
        incident = Incident(
            speaker=series.name,
            scope=series.scope,
            window=config.nominal_window,
            base_hold=config.incidents.hold or 2 * config.nominal_window,
            opened=now - series.alarm.lasted,  # An alarm that was loaded, or has split off, waits no more.
            last_alarm=now,
            onsets=[grouping.onset_of(series.alarm, now)],
            start=self._unix(now - onset.likeliest),
        )
        self.open[series.name] = incident
        return incident

    def _admit(self, incident: Incident, series: PagingSeries, now: float) -> None:
        alarm, member = series.alarm, incident.members.get(series.name)
        if member and member.ending and incident.is_recovering:
            incident.longest_lull = max(incident.longest_lull, now - incident.last_alarm)
        if member and (member.ending or member.kind != alarm.kind) and not alarm.onset.is_sparse:
            grouping.note_spell(incident, grouping.onset_of(alarm, now))
        if grouping.has_other_suspects(incident, series):
            # The speaker cannot leave, so the series with the former suspects will, and get their own page.
            incident.named, incident.leads = set(), set()
        grouping.note_suspects(incident, series)
        if alarm.kind not in incident.kinds or series.others:
            incident.kinds += [each for each in (alarm.kind, *series.others) if each not in incident.kinds]
        if member:
            member.kind, member.last_alarm, member.ending = alarm.kind, now, None
        else:
            incident.members[series.name] = Member(series.name, alarm.kind, now)
        incident.last_alarm, incident.quiet_since = now, None

    def _announce(
        self, incident: Incident, alarming: list[PagingSeries], now: float, interval: float
    ) -> None:
        step = Step.REWORDED
        if not incident.id:
            gathering = min(_GATHERING * incident.window, _LONGEST_GATHERING)
            if causes.should_wait(incident, alarming):
                gathering = max(_FOR_THE_CAUSE * incident.window, _SHORTEST_FOR_THE_CAUSE)
                gathering = min(gathering, _LONGEST_FOR_THE_CAUSE)
            if not alarming or now + interval <= incident.opened + gathering + _ROUNDING:
                return
            step = Step.PAGED
            self._page(incident, alarming, now)
        if reword(incident, causes.behind_the_cause(incident, alarming), now, self._unix(now)):
            self._events.append(IncidentEvent(step, incident.as_json()))

    def _page(self, incident: Incident, alarming: list[PagingSeries], now: float) -> None:
        del self.open[incident.speaker]
        free = [each for each in alarming if each.name not in self.open]
        if free:
            incident.speaker = max(free, key=lambda each: (-causes.distance(incident, each), each.rank)).name
        self.open[incident.speaker] = incident
        incident.paged = self._unix(now)
        incident.id = blake2b(f"{incident.speaker!r}{incident.paged}".encode(), digest_size=5).hexdigest()

    def _end_if_due(self, incident: Incident, now: float) -> None:
        members = incident.members
        if len(members) > MOST_SERIES_KEPT:  # Series may come and go for as long as an incident lasts.
            for name in [name for name, each in members.items() if each.ending is Ending.NO_TRAFFIC]:
                if len(members) > MOST_SERIES_KEPT and name != incident.speaker:
                    del members[name]
                    incident.unlisted += 1
        if incident.is_recovering:
            incident.quiet_since = self._unix(max(each.last_alarm for each in members.values()))
            held = [each.last_alarm for each in members.values() if each.is_held]
            due = max(held, default=-math.inf) + incident.hold if incident.id else -math.inf
            if now >= due - _ROUNDING:
                # The engine may not have been evaluated when it was due, as in a gap in a log.
                self._end(incident, min(max(due, incident.last_alarm) if held else now, now))

    def _end(self, incident: Incident, now: float) -> None:
        del self.open[incident.speaker]
        if incident.id:
            ending = _ending(incident)
            self._events.append(IncidentEvent(Step.ENDED, incident.as_json(self._unix(now), ending)))
            self.record.add(self._events[-1].incident)
            if ending is not Ending.MOVED:
                self._resolved_at[incident.speaker] = now

    def _unix(self, time: float) -> float:
        unix_time = round(time + self._wall_offset(), 3)
        return int(unix_time) if unix_time % 1 == 0 else unix_time


def _ending(incident: Incident) -> Ending:
    """It ended as its last alarm did."""
    return max(incident.members.values(), key=attrgetter("last_alarm")).ending or Ending.RECOVERED


def _shown(incident: Incident) -> OpenIncident:
    series = tuple(name for name, member in incident.members.items() if member.is_held)
    return OpenIncident(incident.id, incident.speaker, incident.wording.sentence, series)
