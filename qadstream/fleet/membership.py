"""Which partitions are this worker's. Kafka's consumer group decides.

This consumer only takes part in the group, with its partitions paused. Another one reads them, from offsets
that take a round trip to find, so a rebalance never blocks and never lands in the middle of a batch.
"""

import math
import time
from typing import NamedTuple

from confluent_kafka import OFFSET_END, Consumer, TopicPartition

from qadstream.fleet.clients import Clients
from qadstream.fleet.status import FleetStatus, Task

# Kafka takes 9 s or more to replace a coordinator that dies. A session of 10 s can end meanwhile, and then
# every worker would give up its series and replay them.
_SESSION_MS = 20_000
_LONGEST_JOIN = 10.0


class Assignment(NamedTuple):
    held: set[int]
    lost: set[int]
    """These were lost since the last poll, even if they have come back."""
    has_joined: bool
    """The group has answered, if only with no partitions."""


class Membership:
    def __init__(self, clients: Clients, topic: str, status: FleetStatus) -> None:
        self._status = status
        self._topic = topic
        self._held: set[int] = set()
        self._lost: set[int] = set()
        self._subscribed = False
        self._spare_from = math.inf
        """The consumer protocol tells a spare nothing, so there a wait with no error means as much."""
        self._has_joined = False
        defaults: dict[str, object] = {"group.id": topic}
        fixed: dict[str, object] = {"enable.auto.commit": False}
        self._is_classic = clients.chosen("group.protocol") != "consumer"
        if self._is_classic:  # With the other protocol, the brokers decide these.
            defaults |= {"session.timeout.ms": _SESSION_MS, "heartbeat.interval.ms": 1000}
            fixed["partition.assignment.strategy"] = "cooperative-sticky"
        self._consumer = clients.new(Consumer, defaults, fixed)

    def poll(self) -> Assignment:
        if not self._subscribed:
            self._consumer.subscribe([self._topic], self._gain, self._lose, self._drop_out)
            self._subscribed = True
            self._spare_from = math.inf if self._is_classic else time.monotonic() + _LONGEST_JOIN
        if (event := self._consumer.poll(0)) is not None and (error := event.error()):
            self._status.fail(Task.JOIN, error.str())
            self._spare_from = math.inf
            self._has_joined &= not error.fatal()
        if time.monotonic() > self._spare_from:
            self._has_joined, self._spare_from = True, math.inf
        if self._has_joined:
            self._status.succeed(Task.JOIN)
        lost, self._lost = self._lost, set()
        return Assignment(set(self._held), lost, self._has_joined)

    def leave(self) -> None:
        self._consumer.close()

    def _gain(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        at_end = [TopicPartition(each.topic, each.partition, OFFSET_END) for each in partitions]
        consumer.incremental_assign(at_end)
        consumer.pause(at_end)
        self._has_joined = True  # In the classic protocol, this is called even for an empty assignment.
        self._held |= {each.partition for each in partitions}

    def _lose(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._lost |= {each.partition for each in partitions}
        self._held -= {each.partition for each in partitions}

    def _drop_out(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._lose(consumer, partitions)
        self._has_joined = False
