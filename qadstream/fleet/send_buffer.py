"""The records that wait for each partition, so that a dead one cannot take the buffer from the others."""

import time
from collections.abc import Callable
from dataclasses import dataclass

# A record counts as at least this many bytes, for what librdkafka and Python keep beside it.
LEAST_COST = 256
_STUCK_SECONDS = 5.0


@dataclass(slots=True)
class _Waiting:
    bytes: int
    since: float
    """The partition last took a record at this time, or else the first of these came then."""


class SendBuffer:
    """Half of the buffer is set aside in equal shares. The other half is a pool, for what is past a share.

    Stuck partitions get only half of the pool, unless all are stuck, so that a busy and healthy one has room.
    """

    def __init__(self, size: int, partitions: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.stuck: frozenset[int] = frozenset()
        """As of the last review, these partitions have taken nothing for a while, though records wait."""
        self._size = size
        self._clock = clock
        self._waiting: dict[int, _Waiting] = {}
        self.review(partitions, all_are_down=True)

    def review(self, partitions: int, *, all_are_down: bool) -> None:
        self._share = self._size // (2 * partitions)
        self._pooled = sum(max(each.bytes - self._share, 0) for each in self._waiting.values())
        long_ago = self._clock() - _STUCK_SECONDS
        self.stuck = frozenset(number for number, each in self._waiting.items() if each.since < long_ago)
        self._pool_if_stuck = self._size // (2 if all_are_down or len(self.stuck) >= partitions else 4)

    def add(self, partition: int, cost: int) -> bool:
        """Returns False if there is no room."""
        waiting = self._waiting.get(partition) or _Waiting(0, self._clock())
        pool = self._pool_if_stuck if partition in self.stuck else self._size // 2
        if (borrowed := self._past_share(waiting.bytes + cost, cost)) and self._pooled + borrowed > pool:
            return False
        self._pooled += borrowed
        waiting.bytes += cost
        self._waiting[partition] = waiting
        return True

    def remove(self, partition: int, cost: int, *, delivered: bool) -> None:
        waiting = self._waiting[partition]
        self._pooled -= self._past_share(waiting.bytes, cost)
        waiting.bytes -= cost
        if not waiting.bytes:
            del self._waiting[partition]
        elif delivered:
            waiting.since = self._clock()

    def _past_share(self, total: int, last: int) -> int:
        """Returns how much of the last bytes of a total lies beyond the share."""
        return 0 if total <= self._share else min(total - self._share, last)
