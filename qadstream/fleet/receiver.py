"""From records to a worker's monitors, with an account of every sample that is refused."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.units import Unit
from qadstream.columns.samples import Outcome, SampleColumns, joined_columns
from qadstream.engine.engine import Engine
from qadstream.engine.inbox import Arrivals
from qadstream.engine.monitor import Monitor
from qadstream.fleet import wire
from qadstream.fleet.partition import Partition
from qadstream.fleet.status import Drop, FleetStatus
from qadstream.inputs.samples.keys import Labels

SCOPE = ("scope", "fleet")


@dataclass
class _Runs:
    """One monitor's records, gathered so that NumPy is called once for all of them."""

    ids: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    samples: list[SampleColumns] = field(default_factory=list)


class Receiver:
    def __init__(
        self, engine: Engine, fingerprints: dict[str, wire.Fingerprint], max_skew: float, status: FleetStatus
    ) -> None:
        self._engine = engine
        self._fingerprints = fingerprints
        self._max_skew = max_skew
        self._status = status
        self._gathered: defaultdict[Monitor, _Runs] = defaultdict(_Runs)
        self._resolved = BoundedCache(self._resolve, lambda key: 6 * len(key), budget=64 << 20)

    def resolve_key(self, key: bytes) -> tuple[Monitor | None, Labels]:
        """Returns the key's monitor, if any, and its labels with the scope. Raises UnreadableError."""
        return self._resolved[key]

    def take(self, partition: Partition, key: bytes, data: bytes, wall: float) -> None:
        """Gather one record. Raises UnreadableError."""
        record, (monitor, labels) = wire.decode_record(data), self._resolved[key]
        header, times, lengths, values, _ = record
        own = self._fingerprints[monitor.config.name] if monitor else None
        if partition.is_repeat(header.sender, header.sequence):
            return self._refuse(Drop.DUPLICATE, partition, len(values), key)
        if monitor and header[:2] != own and partition.ready:
            self._status.disagree(monitor.config.name, wall)
        if not (monitor and own and own.labels_and_unit == header.labels_and_unit):
            return self._refuse(Drop.MISMATCH, partition, len(values), key)
        samples = wire.decode_samples(record, monitor.searched_labels)
        # An agent rounds its times up, by at most a second.
        earliest, latest = wall - (monitor.config.window.duration or math.inf), wall + self._max_skew + 1
        if not all(earliest < time <= latest for time in times):
            each = np.repeat(times, lengths)
            self._refuse(Drop.LATE, partition, int(np.count_nonzero(each <= earliest)), key)
            self._status.drop(Drop.FUTURE, int(np.count_nonzero(~(each <= latest))), repr(key[:200]))
            kept = (each > earliest) & (each <= latest)
            samples = SampleColumns(**samples.columns_at(kept))
            times, lengths = tuple(each[kept].tolist()), (1,) * len(samples)
        if not times:
            return None
        if not (series := monitor.admit_series(labels, partition, header.rate)):
            return self._status.drop(Drop.SERIES_LIMIT, len(samples), repr(key[:200]))
        runs = self._gathered[monitor]
        runs.ids += [series.id] * len(times)
        runs.times += times
        runs.lengths += lengths
        return runs.samples.append(samples)

    def submit(self, wall_offset: float) -> None:
        """Hand what is gathered to the monitors."""
        while self._gathered:
            monitor, runs = self._gathered.popitem()
            arrivals = Arrivals(np.repeat(runs.ids, runs.lengths), **joined_columns(runs.samples))
            arrivals.times = (np.array(runs.times) - wall_offset).repeat(runs.lengths)
            values = arrivals.values = arrivals.values + 0.0  # Adding zero turns -0.0 into 0.0.
            sound = np.isfinite(values) & ((values >= 0) | (monitor.config.unit is Unit.NONE))
            if len(arrivals.outcomes):
                sound |= np.isnan(values) & (arrivals.outcomes == Outcome.FAILED)
            if not sound.all():
                arrivals = arrivals.pick(sound)
                self._status.drop(Drop.BAD_VALUE, len(values) - len(arrivals), monitor.config.name)
            self._status.samples += len(arrivals)
            monitor.inbox.put(arrivals)

    def _refuse(self, reason: Drop, partition: Partition, count: int, key: bytes) -> None:
        # A replay starts early on purpose, and what it refuses was counted when it was new.
        if partition.ready:
            self._status.drop(reason, count, repr(key[:200]))

    def _resolve(self, key: bytes) -> tuple[Monitor | None, Labels]:
        name, labels = wire.decode_key(key)
        named = (each for each in self._engine.monitors if each.config.name == name)
        fitting = (each for each in named if each.config.can_have(labels))
        return next(fitting, None), (*labels, SCOPE)
