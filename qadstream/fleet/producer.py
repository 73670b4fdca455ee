"""A producer whose retries write nothing twice, and which says why its records do not arrive."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from confluent_kafka import KafkaError, KafkaException, Producer

from qadstream.config.fleet import Fleet
from qadstream.fleet.clients import TIMEOUT, Clients, describe
from qadstream.fleet.send_buffer import LEAST_COST, SendBuffer
from qadstream.fleet.stalls import StallTimer
from qadstream.fleet.status import FleetStatus, name_partitions

log = logging.getLogger(__name__)

_PAUSE_BETWEEN_PRODUCERS = 5.0  # Without the ACL for it, each fails at once, after a login.
_NO_ANSWER = KafkaError._MSG_TIMED_OUT, KafkaError._PURGE_QUEUE, KafkaError._PURGE_INFLIGHT

Done = Callable[[str | None], None]


class RecordProducer:
    def __init__(self, clients: Clients, fleet: Fleet, topic: str, status: FleetStatus) -> None:
        defaults = {
            "enable.idempotence": True,
            "compression.type": "zstd",
            "linger.ms": 20,
            "batch.num.messages": 1000,  # A worker must remember several batches to spot a retried one.
            "queue.buffering.max.kbytes": 2**31 - 1,  # The send buffer keeps the bound.
            "queue.buffering.max.messages": 2**31 - 1,
        }
        self.refusal: str | None = None
        """This says why the brokers last refused a record, until they take one."""
        self._topic = topic
        self._status = status
        self._partition_of = clients.partition_of
        self._buffer = SendBuffer(fleet.buffer, fleet.partitions)
        self._stall_timer = StallTimer(status)
        self._connect = partial(clients.new, Producer, defaults)
        self._producer: Producer = self._connect()
        self._is_failing = False
        """Its latest record did not arrive."""
        self._is_dead, self._replaced_at = False, -math.inf

    @property
    def waiting(self) -> int:
        return len(self._producer)

    @property
    def stuck_partitions(self) -> frozenset[int]:
        return self._buffer.stuck

    def put(self, key: bytes, value: bytes | None, done: Done, partition: int = -1) -> bool:
        """Returns False if the buffer is full. Otherwise `done` will be told what went wrong, if anything."""
        bound_for = self._partition_of(key, self._status.partitions) if partition < 0 else partition
        cost = max(len(key) + len(value or b""), LEAST_COST)
        if not self._buffer.add(bound_for, cost):
            return False

        def report(error: KafkaError | None, _: object = None) -> None:
            self._buffer.remove(bound_for, cost, delivered=error is None)
            self._is_failing = error is not None
            if error is None:
                self.refusal = None
                self._stall_timer.reset()
            elif error.code() not in _NO_ANSWER and not self._is_dead:
                self.refusal = error.str()
            done(None if error is None else error.str())

        try:
            self._producer.produce(self._topic, value, key, partition, on_delivery=report)
        except BufferError:  # The user has set a lower limit in fleet.client.
            self._buffer.remove(bound_for, cost, delivered=False)
            return False
        except KafkaException as error:
            report(error.args[0])
        return True

    def poll(self) -> None:
        """Deliver the reports that are due, update the status, and replace a producer that cannot go on."""
        status = self._status
        try:
            self._producer.poll(0)
            if self._stall_timer.ran_out(stuck=self._is_failing or self.waiting > 0):
                self._replace("the brokers answer, but take nothing")
        except KafkaException as error:
            self.refusal = describe(error)
            self._is_dead = True
            self._abandon()
        if self._is_dead and time.monotonic() > self._replaced_at + _PAUSE_BETWEEN_PRODUCERS:
            self._replace("the old one has failed")
        self._buffer.review(status.partitions, all_are_down=bool(status.broker_problem))
        status.write_problem = self._problem()
        if status.write_problem and not (status.broker_problem or status.dead_partitions):
            log.warning("fleet: %s", status.write_problem, extra={"topic": "writing"})

    async def close(self) -> None:
        with suppress(KafkaException):
            await asyncio.to_thread(self._producer.flush, TIMEOUT)
        self._abandon()

    def _problem(self) -> str | None:
        if stuck := self._buffer.stuck:
            cure = "check that their leaders are up and within reach, and have enough replicas in sync"
            return f"no record is taken by {name_partitions(self._topic, stuck)}; {cure}"
        if self.refusal:
            is_denied = "authorization" in self.refusal.lower()
            cure = "check that the ACLs allow Write on it" if is_denied else "check the topic's settings"
            return f"cannot write to {self._topic}: {self.refusal}; {cure}"
        return None

    def _replace(self, why: str) -> None:
        log.warning("fleet: starting a new producer: %s", why, extra={"topic": "producer"})
        self._abandon()
        self._producer, self._replaced_at = self._connect(), time.monotonic()
        self._is_failing = self._is_dead = False
        self._stall_timer.reset()

    def _abandon(self) -> None:
        with suppress(KafkaException):
            self._producer.purge()  # This reports each waiting record as failed.
            self._producer.poll(0)
