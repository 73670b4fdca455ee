"""The metrics that only a fleet's agents and workers have."""

import time
from collections.abc import Callable

from qadstream.daemon.view import AgentView, Getter, OwnMetric, Points
from qadstream.fleet.status import Drop, FleetStatus

_DISAGREEMENT_LASTS = 60


def _several(get: Callable[[FleetStatus], Points], *, worker: bool | None = None) -> Getter:
    return lambda agent: get(agent.fleet) if agent.fleet and worker in (None, agent.config.is_worker) else []


def _one(get: Callable[[FleetStatus], float], *, worker: bool | None = None) -> Getter:
    return _several(lambda status: [([], get(status))], worker=worker)


def _disagreements(agent: AgentView) -> Points:
    if not (agent.fleet and agent.config.is_worker):
        return []
    seen, since = agent.fleet.disagreed_at, time.time() - _DISAGREEMENT_LASTS
    return [([each.name], seen.get(each.name, 0) > since) for each in agent.config.monitors]


FLEET_METRICS = (
    OwnMetric(
        "qadstream_kafka_up",
        "0 while the brokers, a topic or any partition cannot be used, or the brokers refuse this process.",
        (),
        _one(lambda each: not each.problem),
    ),
    OwnMetric(
        "qadstream_kafka_dropped_samples_total",
        "Samples that did not reach the fleet's window, by reason.",
        ("reason",),
        _several(lambda each: [([reason], each.dropped[reason]) for reason in Drop]),
    ),
    OwnMetric(
        "qadstream_kafka_sent_samples_total",
        "Samples that the brokers took from this agent.",
        (),
        _one(lambda each: each.samples, worker=False),
    ),
    OwnMetric(
        "qadstream_kafka_buffered_records",
        "Records that wait in this agent for the brokers.",
        (),
        _one(lambda each: each.buffered, worker=False),
    ),
    OwnMetric(
        "qadstream_kafka_received_samples_total",
        "Samples that this worker took, in replays too.",
        (),
        _one(lambda each: each.samples, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_unreadable_records_total",
        "Records that this worker skipped.",
        (),
        _one(lambda each: each.unreadable, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_lag_records",
        "Records of this worker's partitions that it has yet to read.",
        (),
        _one(lambda each: each.lag, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_lag_seconds",
        "While records wait, the age of the last one that this worker read.",
        (),
        _one(lambda each: each.lag_seconds, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_partitions",
        "This worker's partitions, ready or replaying.",
        ("state",),
        _several(
            lambda each: [(["ready"], each.ready_partitions), (["replaying"], each.replaying_partitions)],
            worker=True,
        ),
    ),
    OwnMetric(
        "qadstream_kafka_config_mismatch",
        "1 when an agent had other settings for the monitor within the last minute.",
        ("monitor",),
        _disagreements,
    ),
)
