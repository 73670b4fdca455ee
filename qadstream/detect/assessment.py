"""What the detectors make of each series at one time. Values are in the exported unit."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, Mask

Gauges = dict[str, Floats]
"""Figures that detectors report, by name. Each has a value for every series, or NaN."""


class Suspect(NamedTuple):
    label: str
    value: str
    slow_share: float
    """The share of the slow requests that have this value."""
    share: float
    """The share of all requests that have it."""
    new_since: float | None = None
    """This is the Unix time of its first request, if that came as the trouble began."""
    among: tuple[int, int] | None = None
    """It is one of so many values that are named together, of so many that the label has."""
    group_share: float | None = None
    """Those values together have this share of the slow requests."""
    spelling: str = ""
    """The config has the label so."""

    @property
    def name(self) -> str:
        return f"{self.label}={self.value}"

    def as_json(self) -> dict[str, Any]:
        return {
            key: value for key, value in self._asdict().items() if value is not None and key != "spelling"
        }


class Findings(NamedTuple):
    """These are fields of an alarm."""

    suspects: tuple[Suspect, ...] = ()
    leads: frozenset[str] = frozenset()
    examples: tuple[str, ...] = ()
    words: str = ""


class Onset(NamedTuple):
    """When an alarm's trouble began, in seconds ago."""

    earliest: float = 0
    likeliest: float = 0
    latest: float = 0
    is_sparse: bool = False
    """The series has so few requests that it may have missed earlier spells of the same trouble."""


class Cause(NamedTuple):
    """What traces say of an alarm. It is blank while they have yet to say anything."""

    service: str = ""
    operation: str = ""
    share: float = 0
    """The service has this share of the added time, or of the failures."""
    of_failures: bool = False
    is_clear: bool = False
    """Otherwise it is only the likeliest, and is never shown."""
    owner: str = ""
    """This is the service, or else the database that is slow for it."""
    leads: frozenset[str] = frozenset()
    """These owners have a notable share."""
    operations: frozenset[str] = frozenset()
    distance: float = 0
    """So many calls lead from the series to the cause, on average. The time in a call is half a step."""
    beside: frozenset[str] = frozenset()
    """Where the added time is slight, it may be a side effect of a fault in these, which share its traces."""

    def as_json(self) -> dict[str, Any]:
        return {"service": self.service, "operation": self.operation, "share": round(self.share, 3)}


class Alarm(NamedTuple):
    """An alarm that is firing."""

    kind: str
    pages: bool
    suspects: tuple[Suspect, ...] = ()
    leads: frozenset[str] = frozenset()
    """These name label values that the bad requests lean to, which need not be sure enough for suspects."""
    examples: tuple[str, ...] = ()
    """These are the ids of some of the bad requests, or of their traces."""
    words: str = ""
    """A kind whose words have more than figures gives them here."""
    lasted: float = 0
    onset: Onset = Onset()
    cause: Cause | None = None

    @property
    def names(self) -> list[str]:
        """What it blames: its suspects, or else what its own words do."""
        return [each.name for each in self.suspects] or [self.words] * bool(self.words)

    @property
    def places(self) -> set[str]:
        """The names of the suspects that say where the trouble is, which a status does not."""
        return {each.name for each in self.suspects} & self.leads


class Assessment(NamedTuple):
    """One series."""

    can_page: bool
    is_warming_up: bool
    """Some kind has samples to judge, but is not ready to fire."""
    alarms: tuple[Alarm, ...]
    gauges: Mapping[str, float]
    """It has only those that are known."""


class Assessments(NamedTuple):
    """Many series, in columns."""

    is_judged: Mask
    """Some detector has seen enough of the series to say whether it is calm."""
    can_page: Mask
    is_warming_up: Mask
    alarms: dict[int, tuple[Alarm, ...]]
    """The few series that have any are here, by their index and in its order."""
    gauges: Gauges

    def gauge(self, name: str) -> Floats:
        return self.gauges[name] if name in self.gauges else np.full(len(self.can_page), np.nan)

    def pick(self, which: Indices | slice) -> "Assessments":
        indices = np.arange(len(self.can_page))[which].tolist() if self.alarms else []
        alarms = {new: self.alarms[old] for new, old in enumerate(indices) if old in self.alarms}
        flags = self.is_judged[which], self.can_page[which], self.is_warming_up[which]
        return Assessments(*flags, alarms, {name: column[which] for name, column in self.gauges.items()})

    def each(self) -> Iterator[Assessment]:
        columns = [(name, column.tolist()) for name, column in self.gauges.items()]
        for at, flags in enumerate(zip(self.can_page.tolist(), self.is_warming_up.tolist(), strict=True)):
            # Only NaN differs from itself.
            known = {name: value for name, column in columns if (value := column[at]) == value}
            yield Assessment(*flags, self.alarms.get(at, ()), known)
