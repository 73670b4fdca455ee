"""When each release began to serve a series, for its charts.

The detector of `regressed` cannot tell that, since it may be off, and sees nothing during a maintenance.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Texts, count_texts
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Rows, Table

_MOST_MARKS, _MOST_RELEASES = 32, 16
# A release has gone once so many of its requests have failed to come, in at least this part of a window.
_MISSED, _SILENCE = 20, 0.5


class ReleaseMark(NamedTuple):
    time: float
    name: str


@dataclass(slots=True)
class _Serving:
    first_request: int
    """Both this and the next count all of the series' requests, up to its first and its latest."""
    latest_request: int = 0
    latest_time: float = 0
    requests: int = 0

    def has_gone(self, request: int, time: float, window: float) -> bool:
        share = self.requests / (self.latest_request - self.first_request)
        # A few requests may have come close together by chance, and so tell nothing of its share.
        is_missed = min(share * (request - self.latest_request), self.requests) >= _MISSED
        return is_missed and time - self.latest_time >= _SILENCE * window


@dataclass(slots=True)
class _SeriesReleases:
    began: float
    requests: int = 0
    serving: dict[str, _Serving] = field(default_factory=dict)
    """They stand from the one that was seen longest ago."""
    marks: deque[ReleaseMark] = field(default_factory=lambda: deque(maxlen=_MOST_MARKS))

    def observe(self, names: Texts, times: Floats, window: float) -> None:
        before, self.requests = self.requests, self.requests + len(names)
        for name, count in count_texts(names).items():
            if not name:
                continue
            own = self.serving.pop(name, None)
            if own is None or own.has_gone(before, times.item(0), window):
                own, first = _Serving(before), times.item(int(np.argmax(names == name)))
                # Those that come at the series' start were probably serving before it.
                if first - self.began >= _SILENCE * window and before >= _MISSED:
                    self.marks.append(ReleaseMark(first, name))
            own.latest_request, own.latest_time = self.requests, times.item(-1)
            own.requests += count
            self.serving[name] = own
            if len(self.serving) > _MOST_RELEASES:
                del self.serving[next(iter(self.serving))]


class ReleaseMarks(Table):
    """A release that comes back, as in a rollback, is marked again."""

    def __init__(self) -> None:
        self._by_row: dict[int, _SeriesReleases] = {}

    def of(self, row: int) -> list[ReleaseMark]:
        return list(self._by_row[row].marks) if row in self._by_row else []

    def observe(self, new: GroupedSamples, names: Texts, window: float) -> None:
        ends = new.lengths.cumsum()
        for row, start, end in zip(*map(np.ndarray.tolist, (new.rows, new.starts, ends)), strict=True):
            if row not in self._by_row:
                self._by_row[row] = _SeriesReleases(new.times.item(start))
            self._by_row[row].observe(names[start:end], new.times[start:end], window)

    def clear(self, rows: Rows) -> None:
        for row in rows.tolist():
            self._by_row.pop(row, None)
