"""A series with what it is owed, and whether a rule's pages were right."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qadstream.columns import Floats, runs
from qadstream.sources.files.writer_clock import WriterClock

MINUTE, HOUR, DAY = 60, 3600, 86_400
_EPOCH = 1_800_000_000

Spans = list[tuple[float, float]]


class Requests(NamedTuple):
    """They are in the order of their arrival, and their values are in ms. An empty column is not told."""

    times: Floats
    values: Floats
    statuses: np.ndarray = np.empty(0, np.intp)
    pods: np.ndarray = np.empty(0, np.intp)
    delays: Floats = np.empty(0)

    def pick(self, which: np.ndarray | slice) -> "Requests":
        return Requests(*(each[which] if len(each) else each for each in self))

    def stretch(self, start: float, length: float) -> "Requests":
        return self.pick(slice(*self.times.searchsorted([start, start + length])))

    def in_order(self) -> "Requests":
        return self.pick(self.times.argsort(kind="stable"))

    def flushed(self, every: float, phase: float = 0) -> "Requests":
        """They arrive in bursts, which are dated as a tailed file's are."""
        flushes = np.ceil((self.times - phase) / every) * every + phase
        clock, delays = WriterClock(), np.zeros(len(flushes))
        for first, end in runs(flushes):
            lines = (
                _EPOCH + self.times[first:end],
                self.values[first:end] / 1000,
                _EPOCH + flushes.item(first),
            )
            if len(own := clock.delays(*lines, is_at_end=True)):
                delays[first:end] = own
        return self._replace(times=flushes, delays=delays)


class Case(NamedTuple):
    name: str
    seconds: float
    stretch: Callable[[float, float], Requests]
    """Given a start and a length: the requests that arrive then."""
    incidents: tuple[tuple[float, float], ...] = ()
    in_time: float = 10 * MINUTE
    learning_until: float = -math.inf
    """A page that starts before this is forgiven, since no rule can know a habit at first sight."""
    culprit: str | None = None
    """The page must name this suspect."""

    def delays(self, pages: Spans) -> list[float] | None:
        """If the pages are right, how late each came.

        Each incident is owed one that starts in time, holds to its end and then resolves. No other may come.
        """
        pages = [page for page in pages if page[0] >= self.learning_until]
        if len(pages) != len(self.incidents):
            return None
        for (first, last), (start, end) in zip(pages, self.incidents, strict=True):
            holds = end <= last < self.seconds or end >= last >= self.seconds
            if not (start < first <= start + self.in_time and holds):
                return None
        return [page[0] - incident[0] for page, incident in zip(pages, self.incidents, strict=True)]

    def caught_after(self, pages: Spans) -> list[float] | None:
        """The same for a single incident, asking only that some page comes during it and holds."""
        ((start, end),) = self.incidents
        return [first - start for first, last in pages if start < first < end <= last] or None


class Service(NamedTuple):
    """Series that may share incidents."""

    routes: list[Case]
    owed: Case
    """This has the pages that they are owed together."""
    culprits: tuple[str, ...] = ()
    """Each of these must be the suspect of a page."""

    @classmethod
    def of(cls, case: Case) -> "Service":
        return cls([case], case, (case.culprit,) if case.culprit else ())

    def delays(self, incidents: list[dict[str, Any]]) -> list[float] | None:
        spans = spans_of(incidents, self.owed.seconds)
        named = {f"{x['label']}={x['value']}" for each in incidents for x in each["suspects"][:1]}
        return self.owed.delays(spans) if named.issuperset(self.culprits) else None


def spans_of(incidents: list[dict[str, Any]], seconds: float) -> Spans:
    """What happens after the traffic's last second is left out."""
    return [(each["paged"], min(each["end"] or seconds, seconds)) for each in incidents]
