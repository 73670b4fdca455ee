"""The counters and problems of a fleet's agent or worker. Nothing here needs Kafka's client."""

import logging
import math
import time
from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

log = logging.getLogger(__name__)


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
    Drop.BUFFER_FULL: "the brokers are not taking records, and fleet.buffer is full",
    Drop.DELIVERY_FAILED: "the brokers did not take them",
    Drop.SERIES_LIMIT: "their series is past limits.series or limits.label_length; raise it, or add workers",
    Drop.MISMATCH: "the agent's monitor is unknown here, or has another 'by' or 'unit'; deploy one config",
    Drop.DUPLICATE: "a retry had sent them already",
    Drop.LATE: "they are older than their window; check the lag, and the agents' clocks",
    Drop.FUTURE: "they are over fleet.max_skew ahead of this worker; check the clocks",
    Drop.BAD_VALUE: "they are negative or not finite",
}


@dataclass
class FleetStatus:
    broker_problem: str | None = "the brokers have not answered yet"
    identity: str = ""
    """The brokers' cluster id and the topic: the same for a whole fleet, whatever address each uses."""
    samples: int = 0
    """Delivered by an agent, or taken into windows by a worker."""
    dropped: Counter[Drop] = field(default_factory=Counter)
    unreadable: int = 0
    buffered: int = 0
    lag: int = 0
    lag_seconds: float = 0.0
    ready_partitions: int = 0
    replaying_partitions: int = 0
    disagreed_at: dict[str, float] = field(default_factory=dict)
    """For each monitor, when an agent last had other settings for it."""

    _refusal: tuple[float, str] = -math.inf, ""

    @property
    def problem(self) -> str | None:
        """Why Kafka cannot be used. A client repeats its refusal for as long as it holds."""
        at, refusal = self._refusal
        return self.broker_problem or (refusal if time.monotonic() - at < 30 else None)

    def refused(self, what: str, why: str) -> None:
        self._refusal = time.monotonic(), f"cannot {what}: {why}; check the ACLs and fleet.client"
        log.warning("fleet: %s", self._refusal[1], extra={"topic": what})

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
