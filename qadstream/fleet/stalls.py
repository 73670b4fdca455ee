"""When to replace a client. One that has outlived a Tansu broker retries for ever.

Apache Kafka has no need of this: its clients find their way to new brokers and topics by themselves.
"""

import logging
import time
from collections.abc import Callable

from qadstream.fleet.membership import Assignment
from qadstream.fleet.status import FleetStatus, Task

_SECONDS = 30.0


class StallTimer:
    def __init__(self, status: FleetStatus, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._status = status
        self._stuck_since: float | None = None

    def reset(self) -> None:
        self._stuck_since = None

    def ran_out(self, stuck: bool) -> bool:
        """Whether the client has been stuck for too long, counted from the first call that said so.

        Time counts only while the brokers answer: until then a new client would do no better.
        """
        if self._status.broker_problem or self._status.dead_partitions or not stuck:
            self._stuck_since = None
        elif self._stuck_since is None:
            self._stuck_since = self._clock()
        return self._stuck_since is not None and self._clock() - self._stuck_since > _SECONDS


log = logging.getLogger(__name__)


class RejoinPolicy:
    def __init__(self, status: FleetStatus, clock: Callable[[], float] = time.monotonic) -> None:
        self._stall_timer = StallTimer(status, clock)
        self._status = status
        self._is_spare = False

    def is_due(self, assignment: Assignment, *, is_reading: bool) -> bool:
        """Ask after each poll of the group, and rejoin if the answer is yes."""
        # An empty assignment can mean a missing topic, so rejoin once before idling as a spare.
        is_empty = assignment.has_joined and not assignment.held
        self._is_spare &= not assignment.held
        stalled = self._stall_timer.ran_out(stuck=not is_reading and not (is_empty and self._is_spare))
        if stalled:
            self._is_spare = is_empty
            self._stall_timer.reset()
            log.warning("fleet: joining again: the brokers answer, but give nothing to read")
            if not (assignment.has_joined or Task.JOIN in self._status.failures):
                self._status.fail(Task.JOIN, "it has no coordinator, or that does not answer")
        return stalled
