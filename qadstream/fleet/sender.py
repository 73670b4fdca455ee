"""The agent's role: each series' samples go to the topic, besides into its own windows."""

import asyncio
import itertools
import secrets
from functools import partial

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps, finish
from qadstream.config.fleet import AGENT_LABEL, Fleet
from qadstream.config.schema import Config
from qadstream.engine.inbox import Inbox
from qadstream.engine.monitor import Monitor
from qadstream.fleet import wire
from qadstream.fleet.brokers import Brokers
from qadstream.fleet.clients import Clients
from qadstream.fleet.producer import RecordProducer
from qadstream.fleet.role import Host
from qadstream.fleet.status import Drop, FleetStatus
from qadstream.fleet.topics import samples_topic
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.suspect_labels import as_suspect_value


class Sender:
    def __init__(self, config: Config, fleet: Fleet, host: Host) -> None:
        self.status = FleetStatus()
        self._topic = fleet.topic
        self._name = as_suspect_value(fleet.name)
        self._host = host
        clients = Clients(fleet)
        self._brokers = Brokers(
            fleet, clients, self.status, samples_topic(fleet, config.longest_fleet_window)
        )
        self._producer = RecordProducer(clients, fleet, fleet.topic, self.status)
        self._id = secrets.randbits(64)
        self._sequence = itertools.count(1)
        self._keys: BoundedCache[tuple[str, Labels], bytes] = BoundedCache(
            lambda series: wire.encode_key(*series), lambda series: 2 * len(repr(series))
        )
        self._sending: Steps[None] = self._send()
        host.engine.keep_outboxes()
        self.apply(config)

    def apply(self, config: Config) -> None:
        self._send_all()  # A monitor that goes takes its outbox with it.
        # A record has a cost of its own, so samples gather for a tenth of the interval.
        self._pause = min(max(config.interval / 10, 0.05), 5)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._brokers.watch())
            while True:
                await asyncio.sleep(self._pause)
                self._poll()  # This comes first, so that what has been delivered makes room.
                self._sending = self._send()
                await run_on_loop(self._sending)

    async def close(self) -> None:
        self._send_all()
        await self._producer.close()

    def _poll(self) -> None:
        status, producer = self.status, self._producer
        producer.poll()
        status.buffered = producer.waiting
        refuses_all = producer.refusal and not producer.stuck_partitions
        status.unwritable = range(status.partitions) if refuses_all else producer.stuck_partitions

    def _send_all(self) -> None:
        finish(self._sending)
        finish(self._send())

    def _send(self) -> Steps[None]:
        for monitor in self._host.engine.monitors:
            if monitor.outbox:
                yield from self._send_outbox(monitor, monitor.outbox)

    def _send_outbox(self, monitor: Monitor, outbox: Inbox) -> Steps[None]:
        arrivals, name = outbox.take(float("inf")).grouped(), monitor.config.name
        arrivals.times += self._host.wall_offset()
        if AGENT_LABEL in monitor.searched_labels:
            arrivals.suspect_labels[AGENT_LABEL] = np.full(1, self._name, object).repeat(len(arrivals))
        fingerprint, decimals = wire.Fingerprint.of(monitor.config), wire.fewest_decimals(arrivals.values)
        has_further = bool(wire.further_columns(arrivals))
        for series_id, samples in arrivals.each():
            if series := monitor.series_by_id.get(series_id):
                key = self._keys[name, series.labels]
                for count, runs, body in wire.encode_bodies(samples, decimals):
                    header = wire.Header(*fingerprint, self._id, next(self._sequence), series.rate)
                    head = wire.encode_header(header, decimals, runs, has_further_columns=has_further)
                    self._produce(key, head + body, count)
            else:
                self.status.drop(Drop.SERIES_LIMIT, len(samples), name)
            yield 0

    def _produce(self, key: bytes, value: bytes, samples: int) -> None:
        if not self._producer.put(key, value, partial(self._delivered, samples)):
            self.status.drop(Drop.BUFFER_FULL, samples, self._topic)

    def _delivered(self, samples: int, problem: str | None) -> None:
        if problem:
            self.status.drop(Drop.DELIVERY_FAILED, samples, problem)
        else:
            self.status.samples += samples
