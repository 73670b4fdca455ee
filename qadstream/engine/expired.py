"""The baselines of series that have expired, so that traffic which returns is judged by its past."""

import math
from collections import OrderedDict
from typing import NamedTuple

from qadstream.inputs.samples.keys import Labels


class ExpiredSeries(NamedTuple):
    baselines: bytes
    last_seen: float
    ready: bool


class ExpiredStore:
    """One monitor's expired series, from the longest idle. Past the limit, those not warmed up go first."""

    def __init__(self) -> None:
        self.forgotten = 0
        """So many were dropped before their time."""
        self._warming: OrderedDict[Labels, ExpiredSeries] = OrderedDict()
        self._ready: OrderedDict[Labels, ExpiredSeries] = OrderedDict()

    def __len__(self) -> int:
        return len(self._warming) + len(self._ready)

    @property
    def warming(self) -> int:
        return len(self._warming)

    def items(self) -> list[tuple[Labels, ExpiredSeries]]:
        return [*self._warming.items(), *self._ready.items()]

    def put(self, labels: Labels, expired: ExpiredSeries) -> None:
        self.take(labels)
        (self._ready if expired.ready else self._warming)[labels] = expired

    def get(self, labels: Labels) -> ExpiredSeries | None:
        return self._warming.get(labels) or self._ready.get(labels)

    def replace(self, labels: Labels, expired: ExpiredSeries) -> None:
        """Unlike `put`, this keeps the series' place in the order."""
        (self._ready if expired.ready else self._warming)[labels] = expired

    def take(self, labels: Labels) -> ExpiredSeries | None:
        return self._warming.pop(labels, None) or self._ready.pop(labels, None)

    def oldest(self) -> float:
        """Returns the time that `forget_before` must pass to forget anything."""
        firsts = (next(iter(queue.values())) for queue in (self._warming, self._ready) if queue)
        return min((each.last_seen for each in firsts), default=math.inf)

    def forget_before(self, time: float) -> None:
        for queue in (self._warming, self._ready):
            while queue and next(iter(queue.values())).last_seen < time:
                queue.popitem(last=False)

    def forget_one(self) -> None:
        (self._warming or self._ready).popitem(last=False)
        self.forgotten += 1
