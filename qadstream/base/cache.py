"""A memo for hot paths whose keys come from outside."""

import weakref
from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")

_ENTRY_BYTES = 400  # This covers a dictionary's slot, and the small objects of a typical entry.


class BoundedCache(dict[K, V]):
    """A dictionary that computes what it lacks, and starts afresh when it outgrows a budget of bytes.

    Unlike `functools.lru_cache`, it bounds memory however long the keys are, and a hit is a plain
    dictionary lookup. If `compute` is a method, its object is held weakly: that is the cache's owner, and a
    cycle would keep both in memory until a full collection.

    >>> upper = BoundedCache(str.upper, len, budget=1000)
    >>> [upper[word] for word in ("a", "b", "c")], len(upper)
    (['A', 'B', 'C'], 1)
    """

    def __init__(self, compute: Callable[[K], V], weigh: Callable[[K], int], budget: int = 16 << 20) -> None:
        super().__init__()
        self._compute = _weakly(compute) if isinstance(compute, MethodType) else compute
        self._weigh = weigh
        self._budget = budget
        self._used = 0

    def __missing__(self, key: K) -> V:
        value = self._compute(key)
        weight = _ENTRY_BYTES + self._weigh(key)
        if self._used + weight > self._budget:
            self.clear()
            self._used = 0
        self._used += weight
        self[key] = value
        return value


def _weakly(method: MethodType) -> Callable[[Any], Any]:
    function, owner = method.__func__, weakref.ref(method.__self__)
    return lambda key: function(owner(), key)
