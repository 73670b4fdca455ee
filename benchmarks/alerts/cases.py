"""A series with what it is owed, and whether a rule's pages were right."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qadstream.columns import Floats

MINUTE, HOUR, DAY = 60, 3600, 86_400

Spans = list[tuple[float, float]]


class Case(NamedTuple):
    name: str
    seconds: float
    stretch: Callable[[float, float], tuple[Floats, Floats]]
    """Given a start and a length: the times and values, in ms, of the requests that end then."""
    incidents: tuple[tuple[float, float], ...] = ()
    in_time: float = 10 * MINUTE
    learning_until: float = -math.inf
    """A page that starts before this is forgiven, since no rule can know a habit at first sight."""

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


def stretches_of(times: Floats, values: Floats) -> Callable[[float, float], tuple[Floats, Floats]]:
    def stretch(start: float, length: float) -> tuple[Floats, Floats]:
        first, end = times.searchsorted([start, start + length])
        return times[first:end], values[first:end]

    return stretch
