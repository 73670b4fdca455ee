"""What the detectors make of each series at one time. Values are in the exported unit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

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

    @property
    def name(self) -> str:
        return f"{self.label}={self.value}"


Findings = tuple[tuple[Suspect, ...], frozenset[str]]
"""An alarm's suspects and its leads."""


class Onset(NamedTuple):
    """When an alarm's trouble began, in seconds ago."""

    earliest: float = 0
    likeliest: float = 0
    latest: float = 0
    is_sparse: bool = False
    """The series has so few requests that it may have missed earlier spells of the same trouble."""


class Alarm(NamedTuple):
    """An alarm that is firing."""

    kind: str
    pages: bool
    suspects: tuple[Suspect, ...] = ()
    leads: frozenset[str] = frozenset()
    """These name label values that the bad requests lean to, which need not be sure enough for suspects."""
    lasted: float = 0
    onset: Onset = Onset()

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
