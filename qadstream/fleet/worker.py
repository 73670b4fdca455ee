"""The worker's role: rebuild the windows of its partitions, then follow them."""

import asyncio
import logging
import math
from concurrent.futures import Future

from confluent_kafka import KafkaError, KafkaException, Message

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps, finish
from qadstream.config.fleet import Fleet
from qadstream.config.schema import Config
from qadstream.fleet import wire
from qadstream.fleet.baselines import BaselineTopic
from qadstream.fleet.brokers import Brokers
from qadstream.fleet.clients import Clients, describe
from qadstream.fleet.consumers import Consumers
from qadstream.fleet.partition import Partition
from qadstream.fleet.producer import RecordProducer
from qadstream.fleet.receiver import Receiver
from qadstream.fleet.role import Host
from qadstream.fleet.stalls import RejoinPolicy
from qadstream.fleet.status import FleetStatus, Task
from qadstream.fleet.topics import baselines_topic, samples_topic

log = logging.getLogger(__name__)

_RECORDS_A_STEP = 200
_PAUSE = 0.1


class Worker:
    def __init__(self, config: Config, fleet: Fleet, host: Host) -> None:
        self.status = FleetStatus()
        self._fleet = fleet
        self._host = host
        idle_limit = max(monitor.idle_limit for monitor in config.monitors)
        topics = samples_topic(fleet, config.longest_fleet_window), baselines_topic(fleet, idle_limit)
        self._clients = Clients(fleet)
        self._brokers = Brokers(fleet, self._clients, self.status, *topics)
        self._consumers = Consumers(self._clients, fleet, self.status)
        self._producer = RecordProducer(self._clients, fleet, fleet.baselines_topic, self.status)
        self._baselines = BaselineTopic(self._producer, host, self.status)
        self._locating: dict[int, Future[Partition]] = {}
        self._partitions: dict[int, Partition] = {}
        self._config = config
        self._receiver: Receiver | None = None
        self._rejoin = RejoinPolicy(self.status)

    def apply(self, config: Config) -> None:
        if _monitor_definitions(config) != _monitor_definitions(self._config):
            finish(self._baselines.save())
            self._receiver = None  # A longer window or a new monitor needs a replay, so all start over.
        self._config = config

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._brokers.watch())
            tasks.create_task(self._save_baselines())
            await self._brokers.topics_exist.wait()
            self._receiver = None
            while True:
                await asyncio.sleep(0 if await self._step() else _PAUSE)

    async def close(self) -> None:
        finish(self._baselines.save())
        await self._producer.close()
        await asyncio.to_thread(self._consumers.close)

    async def _step(self) -> bool:
        """Do whatever is due. Returns whether more records may be waiting."""
        held, lost = self._poll_group()
        if self._receiver is None:
            lost = {*self._partitions, *self._locating}
            fingerprints = {each.name: wire.Fingerprint.of(each) for each in self._config.monitors}
            self._receiver = Receiver(self._host.engine, fingerprints, self._fleet.max_skew, self.status)
        receiver = self._receiver
        self._locating = {number: each for number, each in self._locating.items() if number not in lost}
        if lost := lost & self._partitions.keys():
            await self._release(lost)
        self._acquire(held - self._partitions.keys())
        if receiver is not self._receiver or self._host.engine.needs_back_pressure():
            self._host.absorb_soon()  # Records can wait in Kafka, where nothing is lost.
            return False
        records = self._consumers.reader.consume(_RECORDS_A_STEP, 0)
        self._read(records, receiver)
        replaying = (each for each in self._partitions.values() if not each.ready)
        if caught_up := [each for each in replaying if not each.catch_up_offsets]:
            async with self._host.engine_lock:
                await run_on_loop(self._mark_caught_up(caught_up, receiver))
            if all(number in self._partitions and self._partitions[number].ready for number in held):
                await self._host.evaluate()
                log.info("fleet: caught up on partitions %s", sorted(held))
        if self._host.engine.should_absorb:
            self._host.absorb_soon()
        self._update_status(len(held))
        return len(records) == _RECORDS_A_STEP

    def _poll_group(self) -> tuple[set[int], set[int]]:
        """Returns the partitions held now, and those lost since the last step."""
        assignment = self._consumers.membership.poll()
        if not self._rejoin.is_due(assignment, is_reading=bool(self._partitions)):
            return assignment.held, assignment.lost
        old, self._consumers = self._consumers, Consumers(self._clients, self._fleet, self.status)
        asyncio.get_running_loop().run_in_executor(None, old.close)
        return set(), assignment.held | assignment.lost

    def _read(self, records: list[Message], receiver: Receiver) -> None:
        offset = self._host.wall_offset()
        wall = self._host.now() + offset
        for record in records:
            topic, position = record.topic() or "", (record.offset() or 0) + 1
            partition, error = self._partitions.get(record.partition() or 0), record.error()
            task = Task.READ_BASELINES if topic == self._fleet.baselines_topic else Task.READ_SAMPLES
            if error and error.code() != KafkaError._PARTITION_EOF:
                self.status.fail(task, error.str())
            elif partition:
                self.status.succeed(task)
                if not error:
                    self._take(record, partition, receiver, wall)
                partition.reached(topic, math.inf if error else position)
        receiver.submit(offset)

    def _take(self, record: Message, partition: Partition, receiver: Receiver, wall: float) -> None:
        key, data = record.key() or b"", record.value() or b""
        if record.topic() != self._fleet.topic:
            if not partition.ready:
                partition.remember(key, record.value(), self._baselines.most_kept)
            return
        partition.position, partition.read_until = (record.offset() or 0) + 1, record.timestamp()[1] / 1000
        try:
            receiver.take(partition, key, data, wall)
        except wire.UnreadableError as error:
            self.status.skip(f"partition {partition.number} at offset {record.offset()}", error)

    def _acquire(self, numbers: set[int]) -> None:
        """Start reading the partitions whose offsets are found. One that fails must not hold up the rest."""
        if fresh := numbers - self._locating.keys():
            # A record's own time is when it was sent, which can be a little before its samples' times.
            margin = self._config.longest_fleet_window + self._fleet.max_skew + 1
            since, consumers = self._host.now() + self._host.wall_offset() - margin, self._consumers
            self._locating |= consumers.replay_offsets.locate(fresh, since, consumers.reader)
        for number in [number for number, future in self._locating.items() if future.done()]:
            try:
                partition = self._locating.pop(number).result()
            except KafkaException as error:
                self.status.fail(Task.LOCATE, describe(error))
                continue
            self._consumers.start_reading(partition)
            self._partitions[number] = partition

    def _mark_caught_up(self, partitions: list[Partition], receiver: Receiver) -> Steps[None]:
        self._consumers.stop_reading(self._fleet.baselines_topic, partitions)
        for partition in partitions:
            if receiver is self._receiver:
                yield from self._baselines.restore(partition, receiver)
                partition.ready = True

    async def _release(self, numbers: set[int]) -> None:
        partitions = [self._partitions.pop(number) for number in numbers]
        for topic in (self._fleet.topic, self._fleet.baselines_topic):
            self._consumers.stop_reading(topic, partitions)
        async with self._host.engine_lock:
            self._host.engine.release(partitions)
        await self._host.evaluate()
        log.info("fleet: gave up partitions %s", sorted(numbers))

    def _update_status(self, held: int) -> None:
        status, partitions = self.status, self._partitions.values()
        status.ready_partitions = sum(each.ready for each in partitions)
        status.replaying_partitions = held - status.ready_partitions
        if not status.replaying_partitions:  # What failed is done, or is now another worker's.
            status.succeed(Task.LOCATE)
            status.succeed(Task.READ_BASELINES)
        if not held:
            status.succeed(Task.READ_SAMPLES)
        status.lag, status.lag_seconds, wall = 0, 0.0, self._host.now() + self._host.wall_offset()
        for each in partitions:
            end = self._consumers.end_of(each)
            each.read_until = each.read_until if end > each.position else wall
            status.lag += max(end - each.position, 0)
            status.lag_seconds = max(status.lag_seconds, wall - each.read_until)

    async def _save_baselines(self) -> None:
        while True:
            # This is often, so that a failover knows of a new alarm.
            await asyncio.sleep(min(self._config.interval / 4, 5))
            async with self._host.engine_lock:
                await run_on_loop(self._baselines.save(self._config.save_interval))
                await run_on_loop(self._baselines.remove_forgotten(list(self._partitions.values())))


def _monitor_definitions(config: Config) -> list[object]:
    return [(monitor, config.identity(monitor)) for monitor in config.monitors]
