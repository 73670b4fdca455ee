"""What a worker keeps for a partition that it holds."""

from collections import OrderedDict
from dataclasses import dataclass, field

from qadstream.engine.series import Shard

_REMEMBERED = 10_000


@dataclass(eq=False)
class Partition(Shard):
    number: int = 0
    catch_up_offsets: dict[str, int] = field(default_factory=dict)
    """Each topic that it has yet to catch up on has here the end that it had at the start."""
    position: int = 0
    read_until: float = 0.0
    """The last record that was read had been sent at this time, or else there was nothing to read then."""
    checkpoints: dict[bytes, bytes] = field(default_factory=dict)
    """Each series' latest saved baselines are held here until the partition has caught up."""
    on_topic: OrderedDict[bytes, float] = field(default_factory=OrderedDict)
    """Each key with baselines on the topic has here when its series was last seen. The oldest is first."""
    _recent: set[int] = field(default_factory=set)
    _older: set[int] = field(default_factory=set)

    def reached(self, topic: str, offset: float) -> None:
        if offset >= self.catch_up_offsets.get(topic, 0):
            self.catch_up_offsets.pop(topic, None)

    def remember(self, key: bytes, checkpoint: bytes | None, most: int) -> None:
        self.checkpoints.pop(key, None)
        if checkpoint is not None:  # None is a tombstone.
            self.checkpoints[key] = checkpoint
        if len(self.checkpoints) > most:
            del self.checkpoints[next(iter(self.checkpoints))]

    def is_repeat(self, sender: int, sequence: int) -> bool:
        """The brokers drop repeats, unless idempotence is off. Then retries also come out of order."""
        identity = sender << 64 | sequence
        if identity in self._recent or identity in self._older:
            return True
        if len(self._recent) >= _REMEMBERED:
            self._older, self._recent = self._recent, set()
        self._recent.add(identity)
        return False
