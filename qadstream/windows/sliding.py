"""The samples of a sliding window: an arrival log beside a sorted container."""

import math
from array import array

from qadstream.columns import Floats
from qadstream.stats.ordered import Ordered
from qadstream.windows.arrivals import ArrivalLog
from qadstream.windows.containers import AdaptiveContainer

_MOST_CHANGES = 0.4  # Once a fifth of a window has been replaced, sorting it afresh costs less than merging.


class SlidingSamples:
    """The newest `size` samples with now - duration < time. Callers pass finite values and times.

    Changes wait until the next read, so that the container sees how many there are and takes them at once.
    """

    __slots__ = ("_added", "_container", "_duration", "_removed", "_size", "log", "now")

    def __init__(self, size: int | None, duration: float | None, places_read: int = 0) -> None:
        self._size = size
        self._duration = duration
        self.now = -math.inf
        self.log = ArrivalLog()
        self._container = AdaptiveContainer(places_read)
        self._added = array("d")
        self._removed = array("d")

    def __len__(self) -> int:
        return len(self.log)

    def resize(self, size: int | None, duration: float | None) -> None:
        self._size, self._duration = size, duration

    def add(self, value: float, time: float) -> None:
        self.log.append(value, time)
        self._added.append(value)
        self.advance(time)

    def extend(self, values: Floats, times: float | Floats) -> None:
        """Add at least one value, with one time for all or an ascending time for each."""
        self.log.extend(values, times)
        self._added.frombytes(values.tobytes())
        self.advance(times if isinstance(times, float) else times.item(-1))

    def advance(self, now: float) -> None:
        """Move time on, never back, and drop what no longer belongs."""
        if now > self.now:
            self.now = now
        surplus = 0 if self._duration is None else self.log.count_until(self.now - self._duration)
        if self._size is not None:
            surplus = max(surplus, len(self.log) - self._size)
        if surplus > 0:
            self.drop_oldest(surplus)

    def drop_oldest(self, count: int) -> None:
        self._removed += self.log.pop_oldest(count)
        # A window that nobody reads must not pile up its changes.
        if len(self._removed) > 1024 + len(self.log) // 2:
            self._apply_changes()

    def ordered(self) -> Ordered:
        """Returns the values in ascending order, valid until the window next changes."""
        if self._added or self._removed:
            self._apply_changes()
        return self._container.current.ordered

    def _apply_changes(self) -> None:
        if len(self._added) + len(self._removed) > 64 + _MOST_CHANGES * len(self):
            self._container.refill(self.log.values())
        else:
            self._container.update(self._added, self._removed)
        del self._added[:], self._removed[:]
