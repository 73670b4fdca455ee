"""A producer whose retries write nothing twice, and which is replaced if it gets stuck."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from confluent_kafka import KafkaError, KafkaException, Producer

from qadstream.config.fleet import Fleet
from qadstream.fleet.brokers import TIMEOUT, Brokers, describe
from qadstream.fleet.stall_timer import StallTimer
from qadstream.fleet.status import FleetStatus

log = logging.getLogger(__name__)


class RecordProducer:
    def __init__(self, brokers: Brokers, fleet: Fleet, topic: str, status: FleetStatus) -> None:
        defaults = {
            "enable.idempotence": True,
            "compression.type": "zstd",
            "linger.ms": 20,
            "batch.num.messages": 1000,  # A worker must remember several batches to spot a retried one.
            "queue.buffering.max.kbytes": min(max(fleet.buffer >> 10, 1), 2**31 - 1),
            "queue.buffering.max.messages": min(max(fleet.buffer >> 8, 1), 2**31 - 1),
        }
        self._topic = topic
        self._stall_timer = StallTimer(status)
        self._failing = False
        self._connect: Callable[[], Producer] = lambda: brokers.client(Producer, defaults)
        self._producer = self._connect()

    @property
    def waiting(self) -> int:
        return len(self._producer)

    def put(self, key: bytes, value: bytes, done: Callable[[str | None], None], partition: int = -1) -> bool:
        """Returns False if the buffer is full. Otherwise `done` will be told what went wrong, if anything."""

        def report(error: KafkaError | None, _: object) -> None:
            self._failing = error is not None
            if not self._failing:
                self._stall_timer.reset()
            done(error.str() if error else None)

        try:
            self._producer.produce(self._topic, value, key, partition, on_delivery=report)
        except BufferError:
            return False
        except KafkaException as error:
            done(describe(error))
        return True

    def poll(self) -> None:
        """Deliver the reports that are due, and replace a producer that cannot go on."""
        try:
            self._producer.poll(0)
            if self._stall_timer.ran_out(stuck=self._failing or self.waiting > 0):
                self._replace("the brokers answer, but take nothing")
        except KafkaException as error:
            self._replace(describe(error))

    async def close(self) -> None:
        with suppress(KafkaException):
            await asyncio.to_thread(self._producer.flush, TIMEOUT)
        self._abandon()

    def _replace(self, why: str) -> None:
        log.warning("fleet: starting a new producer: %s", why, extra={"topic": "producer"})
        self._abandon()
        self._producer, self._failing = self._connect(), False
        self._stall_timer.reset()

    def _abandon(self) -> None:
        with suppress(KafkaException):
            self._producer.purge()  # Which reports each waiting record as failed.
            self._producer.poll(0)
