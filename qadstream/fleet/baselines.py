"""Baselines, alarms and incidents on a compacted topic, so they follow a partition to its next worker."""

import logging
from functools import partial
from operator import itemgetter

import numpy as np

from qadstream.base.steps import Steps
from qadstream.detect.detectors import BASELINES_KEPT_FOR
from qadstream.detect.saved_baselines import is_warmed_up
from qadstream.detect.sections import Sections, pack
from qadstream.engine.expired import ExpiredSeries
from qadstream.engine.monitor import Monitor
from qadstream.engine.series import Series
from qadstream.engine.transfer import baseline_summaries, export_baselines, import_baselines, import_expired
from qadstream.fleet import wire
from qadstream.fleet.partition import Partition
from qadstream.fleet.producer import RecordProducer
from qadstream.fleet.receiver import Receiver
from qadstream.fleet.role import Host
from qadstream.fleet.status import FleetStatus
from qadstream.incidents.incident import SeriesName
from qadstream.incidents.saved import dump_membership, load_incidents
from qadstream.inputs.samples.keys import Labels

log = logging.getLogger(__name__)

_INCIDENT = "incident"
"""A series in an incident has this section too, so whichever worker gets it raises the same alert."""


class BaselineTopic:
    def __init__(self, producer: RecordProducer, host: Host, status: FleetStatus) -> None:
        self._producer = producer
        self._host = host
        self._status = status
        self._saved: dict[Series, tuple[object, ...]] = {}

    @property
    def most_kept(self) -> int:
        """A partition keeps the baselines of every live series, and of as many that have expired."""
        return 2 * self._host.engine.limits.series

    def save(self, period: float = 1e-3) -> Steps[None]:
        """Write each series whose readiness or alarms have changed, and each active one once a period."""
        saved: dict[Series, tuple[object, ...]] = {}
        offset, places = self._host.wall_offset(), self._host.engine.incidents.memberships()
        for monitor in self._host.engine.monitors:
            for series, last_seen, condition in baseline_summaries(monitor):
                if not (isinstance(shard := series.shard, Partition) and shard.ready):
                    continue
                # A sparse series must not lose the samples of its last period, so it is written once more.
                place = places.get(SeriesName(monitor.config.name, series.labels))
                membership = place and (place[0].id, place[1].ending)
                state = min(self._host.now(), last_seen + period) // period, condition, membership
                if self._saved.get(series) != state:
                    key = wire.encode_key(monitor.config.name, series.labels[:-1])
                    sections = dict(export_baselines(monitor, series))
                    if place:
                        text = dump_membership(*place, last_seen)
                        sections[_INCIDENT] = {"json": np.frombuffer(text, np.uint8)}
                    value = wire.encode_checkpoint(monitor.config, pack(sections), last_seen + offset)
                    if not self._producer.put(key, value, self._delivered, shard.number):
                        continue  # It is tried again next time.
                    shard.on_topic[key] = last_seen + offset
                    shard.on_topic.move_to_end(key)
                saved[series] = state
                yield 0
        self._saved = saved
        self._producer.poll()

    def remove_forgotten(self, partitions: list[Partition]) -> Steps[None]:
        """Write a tombstone for each series that is past its eight days, or past the limit.

        Retention would not do it: compaction merges old records into segments that also hold new ones.
        """
        idle_limit = max(monitor.config.idle_limit for monitor in self._host.engine.monitors)
        long_ago = self._host.now() + self._host.wall_offset() - idle_limit - BASELINES_KEPT_FOR
        for partition in partitions:
            keys = partition.on_topic
            for _ in range(len(keys)):
                key, seen_at = next(iter(keys.items()))
                if seen_at >= long_ago and len(keys) <= self.most_kept:
                    break
                del keys[key]
                done = partial(self._removed, partition, key, seen_at)
                if not self._producer.put(key, None, done, partition.number):
                    done("the buffer is full")
                if key in keys:
                    break  # It is tried again next time.
                yield 0

    def restore(self, partition: Partition, receiver: Receiver) -> Steps[None]:
        checkpoints, partition.checkpoints = partition.checkpoints, {}
        # The baselines of other monitors, and of other samples, must expire too.
        times = ((key, seen_at) for key, data in checkpoints.items() if (seen_at := wire.last_seen(data)))
        partition.on_topic.update(sorted(times, key=itemgetter(1)))
        for key, data in checkpoints.items():
            try:
                monitor, labels = receiver.resolve_key(key)
                if monitor and (found := wire.decode_checkpoint(monitor.config, data)):
                    self._restore(monitor, labels, *found, partition)
            except ValueError as error:
                self._status.skip("the baselines", wire.UnreadableError(error))
            yield 0

    def _restore(
        self, monitor: Monitor, labels: Labels, baselines: Sections, seen_at: float, partition: Partition
    ) -> None:
        now = self._host.now()
        last_seen = min(now, seen_at - self._host.wall_offset())
        if last_seen < now - monitor.config.idle_limit - BASELINES_KEPT_FOR:
            return  # Even if the series is back, it starts afresh, as it would in a lone agent.
        # A series with an empty window is exported until it would have expired.
        is_alive = labels in monitor.series or last_seen > now - monitor.config.idle_limit
        if is_alive and (series := monitor.admit_series(labels, partition)):
            import_baselines(monitor, series, baselines, last_seen, counted_until=last_seen)
            if (text := baselines.get(_INCIDENT, {}).get("json")) is not None:
                load_incidents(self._host.engine.incidents, text.tobytes(), last_seen, last_seen)
        else:
            import_expired(
                monitor, labels, ExpiredSeries(pack(baselines), last_seen, is_warmed_up(baselines))
            )

    def _removed(self, partition: Partition, key: bytes, seen_at: float, problem: str | None) -> None:
        if problem and key not in partition.on_topic:
            partition.on_topic[key] = seen_at
            partition.on_topic.move_to_end(key, last=False)

    def _delivered(self, problem: str | None) -> None:
        if problem:
            self._saved.clear()
            log.warning("fleet: cannot save baselines: %s", problem, extra={"topic": "baselines"})
