"""The counters and problems of a fleet's agent or worker. Nothing here needs Kafka's client."""

import logging
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import StrEnum

from qadstream.inputs.samples.keys import Labels

log = logging.getLogger(__name__)


class Task(StrEnum):
    """What the brokers can refuse a worker."""

    JOIN = "join the consumer group"
    LOCATE = "find where a partition's replay starts"
    READ_SAMPLES = "read the samples' topic"
    READ_BASELINES = "read the baselines' topic"


class Drop(StrEnum):
    """Why samples did not reach a fleet's window: the values of the label `reason`."""

    BUFFER_FULL = "buffer_full"
    DELIVERY_FAILED = "delivery_failed"
    SERIES_LIMIT = "series_limit"
    MISMATCH = "mismatch"
    DUPLICATE = "duplicate"
    LATE = "late"
    FUTURE = "future"
    BAD_VALUE = "bad_value"


_WHY = {
    Drop.BUFFER_FULL: "the brokers are not taking records, and the partition's room in fleet.buffer is full",
    Drop.DELIVERY_FAILED: "the brokers did not take them",
    Drop.SERIES_LIMIT: "their series is past limits.series or limits.label_length; raise it, or add workers",
    Drop.MISMATCH: "the agent's monitor is unknown here, or has another 'by' or 'unit'; deploy one config",
    Drop.DUPLICATE: "a retry had sent them already",
    Drop.LATE: "they are older than their window; check the lag, and the agents' clocks",
    Drop.FUTURE: "they are over fleet.max_skew ahead of this worker; check the clocks",
    Drop.BAD_VALUE: "they are negative or not finite",
}


def name_partitions(topic: str, numbers: Collection[int]) -> str:
    """
    >>> name_partitions("t", {3}), name_partitions("t", range(20))
    ('partition 3 of t', 'partitions 0, 1, 2, 3, 4 and 15 more of t')
    """
    first = ", ".join(map(str, sorted(numbers)[:5]))
    rest = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"partition{'s' if len(numbers) > 1 else ''} {first}{rest} of {topic}"


@dataclass
class FleetStatus:
    broker_problem: str | None = "the brokers have not answered yet"
    identity: str = ""
    """This is the cluster's id and the topic, which a whole fleet shares, whatever address each uses."""
    partitions: int = 1
    """The samples' topic has so many partitions."""
    partition_of: Callable[[str, Labels], int] = lambda monitor, labels: 0
    dead_partitions: dict[str, frozenset[int]] = field(default_factory=dict)
    """Each topic has here the partitions whose leader is gone or out of reach."""
    unreachable: frozenset[int] = frozenset()
    """These are the dead partitions of the samples' topic."""
    unwritable: Collection[int] = ()
    """These partitions take none of this agent's samples."""
    write_problem: str | None = None
    samples: int = 0
    """An agent has delivered so many, or a worker has taken so many into windows."""
    dropped: Counter[Drop] = field(default_factory=Counter)
    unreadable: int = 0
    buffered: int = 0
    lag: int = 0
    lag_seconds: float = 0.0
    ready_partitions: int = 0
    replaying_partitions: int = 0
    disagreed_at: dict[str, float] = field(default_factory=dict)
    """Each monitor has here the time when an agent last had other settings for it."""

    failures: dict[Task, str] = field(default_factory=dict)
    """Each stays until its task succeeds, since librdkafka reports an error that lasts only once."""

    @property
    def problem(self) -> str | None:
        """Why Kafka cannot be used, in whole or in part."""
        failure = next(iter(self.failures.values()), None)
        return self.broker_problem or self.partition_problem or self.write_problem or failure

    @property
    def partition_problem(self) -> str | None:
        if names := [name_partitions(*each) for each in self.dead_partitions.items()]:
            return f"no leader answers for {' or '.join(names)}; bring back the broker that is down"
        return None

    def covers(self, monitor: str, labels: Labels) -> bool:
        """Whether a series' samples can get from here to the fleet's window, or from the topic to here."""
        if self.broker_problem or Task.READ_SAMPLES in self.failures:
            return False
        blocked = self.unreachable, self.unwritable
        return not any(numbers and self.partition_of(monitor, labels) in numbers for numbers in blocked)

    def fail(self, task: Task, why: str) -> None:
        self.failures[task] = f"cannot {task}: {why}; check the ACLs and fleet.client"
        log.warning("fleet: %s", self.failures[task], extra={"topic": task})

    def succeed(self, task: Task) -> None:
        self.failures.pop(task, None)

    def drop(self, reason: Drop, count: int, detail: str) -> None:
        if count:
            self.dropped[reason] += count
            log.warning(
                "fleet: dropped %d (%s): %s: %s", count, reason, _WHY[reason], detail, extra={"topic": reason}
            )

    def skip(self, place: str, why: Exception) -> None:
        self.unreadable += 1
        log.warning("fleet: skipped a record of %s: %s", place, why, extra={"topic": "unreadable"})

    def disagree(self, monitor: str, now: float) -> None:
        self.disagreed_at[monitor] = now
        message = "fleet: an agent and this worker disagree about the monitor %r; deploy one config to both"
        log.warning(message, monitor, extra={"topic": ("disagree", monitor)})
