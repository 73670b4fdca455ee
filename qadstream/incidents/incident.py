"""An open incident, and its alarms. Times are on the engine's clock, unless called Unix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm, Cause, Suspect
from qadstream.detect.kinds import KINDS
from qadstream.inputs.samples.keys import Labels, with_labels

MOST_SERIES_KEPT = 200
"""The record lists so many series of an incident that has ended, and counts the others."""

_LONGEST_HOLD = 6  # This is a multiple of the configured one.

Scope = tuple[str, Labels]
"""It has `incidents.group` and the labels of `incidents.by`. Only traces join series whose labels differ."""


class SeriesName(NamedTuple):
    """It names a series across restarts and workers, which an id does not."""

    monitor: str
    labels: Labels

    def __str__(self) -> str:
        return with_labels(self.monitor, tuple(each for each in self.labels if each[0] != "scope"))

    def as_json(self) -> dict[str, Any]:
        return {"monitor": self.monitor, "labels": dict(self.labels)}

    @classmethod
    def from_json(cls, series: Mapping[str, Any]) -> "SeriesName":
        return cls(series["monitor"], tuple(series["labels"].items()))


class PagingSeries(NamedTuple):
    """A series whose alarm pages, as one evaluation found it."""

    name: SeriesName
    scope: Scope
    config: MonitorConfig
    alarm: Alarm
    samples: int
    figures: tuple[float, ...]
    """These are the values of its kind's `figures`, each NaN if it is not known."""
    describe: Callable[[], str]
    others: Mapping[str, tuple[float, ...]] = {}
    """Its words also tell of these kinds, each with its figures."""

    @property
    def share(self) -> float:
        return self.figures[0] if self.figures else 1.0

    @property
    def weight(self) -> float:
        """About so many requests of its window are harmed."""
        return weight if (weight := (1 + self.samples) * self.share) > 0 else 0.0

    @property
    def rank(self) -> tuple[bool, int, float]:
        """The highest is the worst news: failures, then slowness, then a limit, then a fallback."""
        kind = KINDS[self.alarm.kind]
        return kind.is_about_failures, -kind.severity, self.weight


class Ending(StrEnum):
    RECOVERED = "recovered"
    ACCEPTED = "accepted"
    NO_TRAFFIC = "no traffic"
    MAINTENANCE = "maintenance"
    UNWATCHED = "no longer watched"
    MOVED = "moved to another worker"


@dataclass(slots=True)
class Member:
    name: SeriesName
    kind: str
    last_alarm: float
    ending: Ending | None = None
    """This says why its alarm stopped, and is None while that fires."""

    @property
    def is_held(self) -> bool:
        """Whether it has an alarm, or could have a relapse."""
        return self.ending is None or self.ending is Ending.RECOVERED


class Worst(NamedTuple):
    """The worst moment of one kind of alarm."""

    series: SeriesName
    time: float
    """This is a Unix time."""
    figures: dict[str, float]


@dataclass
class Wording:
    """What is said of an incident. See the module `wording`."""

    sentence: str = ""
    """This is true now, and is what the page says."""
    withheld_sentence: str = ""
    """The sentence would be this by now, if it did not have to stand for a while."""
    first_sentence: str = ""
    best_sentence: str = ""
    worded_at: float = 0
    subject: SeriesName | None = None
    """The sentence gives this series' figures. It is None while the incident is recovering."""
    kind: str = ""
    figures: tuple[float, ...] = ()
    words: str = ""
    """These are the figures as the sentence has them."""
    worst_words: str = ""
    worst_subject: SeriesName | None = None
    worst_rank: tuple[bool, int, float] = (False, -9, 0)
    suspects: tuple[Suspect, ...] = ()
    suspects_kind: str = ""
    suspects_weight: float = 0
    worst: dict[str, Worst] = field(default_factory=dict)
    cause: Cause | None = None
    examples: tuple[str, ...] = ()


@dataclass(eq=False)
class Incident:
    speaker: SeriesName
    """Its labels are the alert's, so they are fixed from the page on."""
    scope: Scope
    window: Annotated[float, Field(gt=0)]
    base_hold: float
    opened: float
    last_alarm: float
    onsets: Annotated[list[tuple[float, float]], Field(min_length=1)]
    """Each is the earliest and the latest time at which a spell began. The first is the incident's own."""
    start: float
    """This is a Unix time."""
    paged: float | None = None
    """This is a Unix time. It is None while the incident gathers alarms."""
    id: Annotated[str, Field(pattern="^[0-9a-f]*$")] = ""
    quiet_since: float | None = None
    """This is the Unix time at which its last alarm ended. It is None while one fires."""
    longest_lull: float = 0
    kinds: list[str] = field(default_factory=list)
    named: set[str] = field(default_factory=set)
    """Its alarms have named these suspects."""
    leads: set[str] = field(default_factory=set)
    blamed: str = ""
    """This is the owner of its cause, once that is clear."""
    operations: set[str] = field(default_factory=set)
    other_scopes: set[Scope] = field(default_factory=set)
    """Series of these have joined it for its cause."""
    wording: Wording = field(default_factory=Wording)
    members: Annotated[dict[SeriesName, Member], Field(exclude=True)] = field(default_factory=dict)
    unlisted: int = 0
    """So many more series were members, and have gone."""

    @property
    def hold(self) -> float:
        """Trouble that came back after a lull may take longer the next time."""
        return min(self.base_hold + 2 * self.longest_lull, _LONGEST_HOLD * self.base_hold)

    @property
    def is_recovering(self) -> bool:
        return all(each.ending for each in self.members.values())

    @property
    def series_count(self) -> int:
        return len(self.members) + self.unlisted

    def shift(self, seconds: float) -> None:
        """Put its times on a clock that is so far ahead."""
        self.opened, self.last_alarm = self.opened + seconds, self.last_alarm + seconds
        self.wording.worded_at += seconds
        self.onsets = [(earliest + seconds, latest + seconds) for earliest, latest in self.onsets]
        for member in self.members.values():
            member.last_alarm += seconds

    def as_json(self, end: float | None = None, ending: Ending | None = None) -> dict[str, Any]:
        """Returns what the API, `incidents` and `replay` give. `end` is a Unix time."""
        wording, others = self.wording, (each for each in self.members if each != self.speaker)
        return {
            "id": self.id,
            "start": self.start,
            "paged": self.paged,
            "end": end,
            "quiet_since": self.quiet_since,
            "state": "ended" if ending else "recovering" if self.is_recovering else "firing",
            "ending": ending,
            "kinds": list(self.kinds),
            "series": [each.as_json() for each in (self.speaker, *others)],
            "series_count": self.series_count,
            "summary": wording.best_sentence,
            "first_summary": wording.first_sentence,
            "current_summary": None if ending else wording.sentence,
            "suspects": [each.as_json() for each in wording.suspects],
            "worst": {
                kind: series.as_json() | {"time": time} | figures
                for kind, (series, time, figures) in wording.worst.items()
            },
            "cause": wording.cause and wording.cause.as_json(),
            "examples": list(wording.examples),
        }
