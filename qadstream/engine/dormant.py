"""The baselines of series that have expired, so that traffic which returns is judged by its past."""

from collections import OrderedDict
from typing import NamedTuple

from qadstream.samples.keys import Labels

KEPT_FOR = 8 * 86_400  # A weekly job finds its baselines, even a day late.


class Sleeper(NamedTuple):
    baselines: bytes
    last_seen: float
    ready: bool


class Dormant:
    """One monitor's, from the longest idle. Those that were still warming up are the first to give way."""

    def __init__(self) -> None:
        self.forgotten = 0
        """How many were dropped before their time."""
        self._warming: OrderedDict[Labels, Sleeper] = OrderedDict()
        self._ready: OrderedDict[Labels, Sleeper] = OrderedDict()

    def __len__(self) -> int:
        return len(self._warming) + len(self._ready)

    @property
    def warming(self) -> int:
        return len(self._warming)

    def items(self) -> list[tuple[Labels, Sleeper]]:
        return [*self._warming.items(), *self._ready.items()]

    def put(self, labels: Labels, sleeper: Sleeper) -> None:
        self.take(labels)
        (self._ready if sleeper.ready else self._warming)[labels] = sleeper

    def take(self, labels: Labels) -> Sleeper | None:
        return self._warming.pop(labels, None) or self._ready.pop(labels, None)

    def forget_before(self, time: float) -> None:
        for sleepers in (self._warming, self._ready):
            while sleepers and next(iter(sleepers.values())).last_seen < time:
                sleepers.popitem(last=False)

    def forget_one(self) -> None:
        (self._warming or self._ready).popitem(last=False)
        self.forgotten += 1
