"""The two sorted containers, and the choice between them."""

from array import array
from typing import Protocol

import numpy as np
from sortedcontainers import SortedList

from qadstream.columns import Floats
from qadstream.stats.functions import as_ordered
from qadstream.stats.ordered import Ordered


class Container(Protocol):
    """Holds values in ascending order."""

    ordered: Ordered

    def update(self, added: "array[float]", removed: "array[float]") -> None:
        """Add some values, then remove some that are held."""


class ListContainer:
    """Suits a window that is read after few changes: a change costs O(log n), and a value about 35 bytes."""

    def __init__(self, values: Ordered) -> None:
        self._list = SortedList(values)
        self.ordered: Ordered = self._list

    def update(self, added: "array[float]", removed: "array[float]") -> None:
        for value in added:
            self._list.add(value)
        for value in removed:
            self._list.remove(value)


class PackedContainer:
    """Suits busy windows: any number of changes cost one linear pass, and a value 8 bytes."""

    def __init__(self, values: Ordered) -> None:
        self._array = np.asarray(values, np.float64)
        self.ordered = as_ordered(self._array)

    def update(self, added: "array[float]", removed: "array[float]") -> None:
        merged = self._array
        if added:
            held = len(merged)
            merged = np.concatenate((merged, added))
            merged[held:].sort()
            merged.sort(kind="stable")  # Timsort finds the two ascending runs and only merges them.
        if removed:
            leaving = np.array(removed)
            leaving.sort()
            # Equal values all find the first of their places, so each goes at least one past the one before.
            steps = np.arange(len(leaving))
            places = np.maximum.accumulate(merged.searchsorted(leaving) - steps) + steps
            staying = np.empty(len(merged), np.bool_)
            staying.fill(True)
            staying[places] = False
            merged = merged[staying]
        self._array = merged
        self.ordered = as_ordered(merged)


def suited_container(changes: int, held: int, places_read: int) -> type[ListContainer | PackedContainer]:
    """A change of a list costs as much as a packed pass over 2,048 values, and so do two places read."""
    return PackedContainer if changes + places_read // 2 > 4 + held // 2048 else ListContainer


class AdaptiveContainer:
    """Keeps the values in whichever container suits the number of changes between reads.

    It moves only after a streak of updates that favour the other one, so mixed traffic cannot make it flap.
    The exception is a burst that would cost a list more than the move does.
    """

    _STREAK = 16

    __slots__ = ("_places_read", "_streak", "current")

    def __init__(self, places_read: int) -> None:
        """The reader looks at about so many places after each update, beyond those of one estimate."""
        self._places_read = places_read
        self.current: Container = PackedContainer(())
        self._streak = 0

    def refill(self, values: Floats) -> None:
        """Hold these values, which are in any order, in place of all others."""
        self.current, self._streak = PackedContainer(as_ordered(np.sort(values))), 0

    def update(self, added: "array[float]", removed: "array[float]") -> None:
        changes, held = len(added) + len(removed), len(self.current.ordered)
        suited = suited_container(changes, held, self._places_read)
        if isinstance(self.current, suited):
            self._streak = 0
        else:
            self._streak += 1
            if self._streak >= self._STREAK or changes > 64 + held // 16:
                self.current = suited(self.current.ordered)
                self._streak = 0
        self.current.update(added, removed)
