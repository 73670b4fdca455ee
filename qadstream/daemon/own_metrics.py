"""The agent's own metrics, declared once. Their help texts and rows in the docs follow from here."""

import platform
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from qadstream.daemon.view import AgentView, SourceView
from qadstream.engine.snapshot import MonitorSnapshot
from qadstream.fleet.status import Drop, FleetStatus
from qadstream.inputs.samples.rejections import Reason
from qadstream.outputs.prometheus.metrics import EVICTED, FORGOTTEN, REJECTED

_BUILD = [version("qadstream"), platform.python_version()]
_DISAGREEMENT_LASTS = 60

Points = list[tuple[list[str], float]]
Getter = Callable[[AgentView], Points | float | None]
"""A metric with labels gives their values with each number. One without gives a number, or None."""


class OwnMetric(NamedTuple):
    name: str
    help: str
    read: Getter
    labels: tuple[str, ...] = ()


def _by_source(get: Callable[[SourceView], float]) -> Getter:
    return lambda agent: [([source.name], get(source)) for source in agent.sources]


def _by_monitor(get: Callable[[MonitorSnapshot], float]) -> Getter:
    return lambda agent: [([monitor.config.name], get(monitor)) for monitor in agent.snapshot.monitors]


def _file_events(event: str) -> Getter:
    return lambda agent: [
        ([source.name], source.counters.events[event])
        for source in agent.sources
        if agent.config.sources[source.name].type == "file"
    ]


def _rejected(agent: AgentView) -> Points:
    # Every reason is there from the start: increase() cannot see the step from absent to 1.
    return [([each.name, why], each.counters.rejected[why]) for each in agent.sources for why in Reason]


def _series(agent: AgentView) -> Points:
    scope = ["fleet"] if agent.config.is_worker else []
    return [([each.config.name, *scope], len(each.readings)) for each in agent.snapshot.monitors]


def _status_page(agent: AgentView) -> Points:
    url = agent.config.external_url or (agent.config.tls and "https://{instance}")
    return [([url], 1)] if url else []


def _in_fleet(get: Callable[[FleetStatus], Points | float], *, worker: bool | None = None) -> Getter:
    return lambda agent: get(agent.fleet) if agent.fleet and worker in (None, agent.config.is_worker) else []


def _disagreements(agent: AgentView) -> Points:
    if not (agent.fleet and agent.config.is_worker):
        return []
    seen, since = agent.fleet.disagreed_at, time.time() - _DISAGREEMENT_LASTS
    return [([each.name], seen.get(each.name, 0) > since) for each in agent.config.monitors]


OWN_METRICS = (
    OwnMetric("qadstream_build_info", "Always 1.", lambda _: [(_BUILD, 1)], ("version", "python")),
    OwnMetric(
        "qadstream_config_last_reload_successful",
        "1 when the config in force is the one last read.",
        lambda agent: not agent.reload_problem,
    ),
    OwnMetric(
        "qadstream_status_page_info",
        "Where alerts link to. Only with external_url or tls.",
        _status_page,
        ("url",),
    ),
    OwnMetric(
        "qadstream_dropped_incidents_total",
        "Past incidents that left the record within 30 days, to keep to its bounds.",
        lambda agent: agent.dropped_incidents,
    ),
    OwnMetric("qadstream_healthy", "0 while /-/healthy fails.", lambda agent: not agent.faults),
    OwnMetric(
        "qadstream_restarts_total",
        "Times that a part of the agent died and was started again.",
        lambda agent: [([part], count) for part, count in agent.restarts.items()],
        ("part",),
    ),
    OwnMetric(
        "qadstream_state_last_save_successful",
        "0 while the state cannot be saved. Only with state_dir, like the next two.",
        lambda agent: agent.last_save and not agent.last_save.problem,
    ),
    OwnMetric(
        "qadstream_state_last_save_timestamp_seconds",
        "When the state was last saved.",
        lambda agent: agent.last_save and agent.last_save.time,
    ),
    OwnMetric(
        "qadstream_state_save_duration_seconds",
        "How long the last save took.",
        lambda agent: agent.last_save and agent.last_save.duration,
    ),
    OwnMetric(
        "qadstream_source_up",
        "0 while a source cannot read, as when its file is missing, or rejects all that it reads.",
        _by_source(lambda source: not source.problem),
        ("source",),
    ),
    OwnMetric(
        "qadstream_accepted_total",
        "Samples taken by every monitor that matched them.",
        _by_source(lambda source: source.counters.accepted),
        ("source",),
    ),
    OwnMetric(
        "qadstream_ignored_total",
        "Well-formed input that holds no timing, such as StatsD counters.",
        _by_source(lambda source: source.counters.ignored),
        ("source",),
    ),
    OwnMetric(*REJECTED, _rejected, ("source", "reason")),
    OwnMetric(
        "qadstream_file_rotations_total",
        "Times that a log went on in a new file.",
        _file_events("rotations"),
        ("source",),
    ),
    OwnMetric(
        "qadstream_file_truncations_total",
        "Times that a log went on from the start of the same file, as after copytruncate.",
        _file_events("truncations"),
        ("source",),
    ),
    OwnMetric("qadstream_series", "Series now. Only a worker's have a scope.", _series, ("monitor", "scope")),
    OwnMetric(
        "qadstream_held_samples",
        "Samples in all of the monitor's windows.",
        _by_monitor(lambda each: int(each.readings.samples.sum())),
        ("monitor",),
    ),
    OwnMetric("qadstream_series_limit", "limits.series.", lambda agent: agent.config.limits.series),
    OwnMetric("qadstream_held_samples_limit", "limits.samples.", lambda agent: agent.config.limits.samples),
    OwnMetric(*EVICTED, _by_monitor(lambda each: each.losses.evicted), ("monitor",)),
    OwnMetric(
        "qadstream_displaced_series_total",
        "Series dropped to give another monitor its share of limits.series.",
        _by_monitor(lambda each: each.losses.displaced),
        ("monitor",),
    ),
    OwnMetric(*FORGOTTEN, _by_monitor(lambda each: each.losses.forgotten), ("monitor",)),
    OwnMetric(
        "qadstream_oversized_traces_total",
        "Traces with too many spans for the search for causes. Their spans are still samples.",
        lambda agent: [([monitor], count) for monitor, count in agent.oversized_traces.items()],
        ("monitor",),
    ),
    OwnMetric("qadstream_evaluations_total", "Evaluations done.", lambda agent: agent.evaluations.done),
    OwnMetric(
        "qadstream_skipped_evaluations_total",
        "Evaluations left out because the agent was behind.",
        lambda agent: agent.evaluations.skipped,
    ),
    OwnMetric(
        "qadstream_evaluation_duration_seconds",
        "How long the last evaluation took.",
        lambda agent: agent.evaluations.last_duration,
    ),
    OwnMetric(
        "qadstream_evaluation_interval_seconds",
        "The time between evaluations.",
        lambda agent: agent.config.interval,
    ),
    OwnMetric(
        "qadstream_snapshot_age_seconds",
        "How old the exported statistics are.",
        lambda agent: max(agent.now - agent.snapshot.time, 0),
    ),
    OwnMetric(
        "qadstream_kafka_up",
        "0 while the brokers, a topic or any partition cannot be used, or the brokers refuse this process.",
        _in_fleet(lambda each: not each.problem),
    ),
    OwnMetric(
        "qadstream_kafka_dropped_samples_total",
        "Samples that did not reach the fleet's window, by reason.",
        _in_fleet(lambda each: [([reason], each.dropped[reason]) for reason in Drop]),
        ("reason",),
    ),
    OwnMetric(
        "qadstream_kafka_sent_samples_total",
        "Samples that the brokers took from this agent.",
        _in_fleet(lambda each: each.samples, worker=False),
    ),
    OwnMetric(
        "qadstream_kafka_buffered_records",
        "Records that wait in this agent for the brokers.",
        _in_fleet(lambda each: each.buffered, worker=False),
    ),
    OwnMetric(
        "qadstream_kafka_received_samples_total",
        "Samples that this worker took, in replays too.",
        _in_fleet(lambda each: each.samples, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_unreadable_records_total",
        "Records that this worker skipped.",
        _in_fleet(lambda each: each.unreadable, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_lag_records",
        "Records of this worker's partitions that it has yet to read.",
        _in_fleet(lambda each: each.lag, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_lag_seconds",
        "While records wait, the age of the last one that this worker read.",
        _in_fleet(lambda each: each.lag_seconds, worker=True),
    ),
    OwnMetric(
        "qadstream_kafka_partitions",
        "This worker's partitions, ready or replaying.",
        _in_fleet(
            lambda each: [(["ready"], each.ready_partitions), (["replaying"], each.replaying_partitions)],
            worker=True,
        ),
        ("state",),
    ),
    OwnMetric(
        "qadstream_kafka_config_mismatch",
        "1 when an agent had other settings for the monitor within the last minute.",
        _disagreements,
        ("monitor",),
    ),
)


class _OwnCollector(Collector):
    def __init__(self, view: Callable[[], AgentView]) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        agent = self._view()
        for metric in OWN_METRICS:
            kind = CounterMetricFamily if metric.name.endswith("_total") else GaugeMetricFamily
            family = kind(metric.name, metric.help, labels=metric.labels)
            if (points := metric.read(agent)) is not None:
                for labels, value in points if isinstance(points, list) else [([], points)]:
                    family.add_metric(labels, value)
            if family.samples:
                yield family


def own_registry(view: Callable[[], AgentView]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_OwnCollector(view))
    ProcessCollector(registry=registry)
    return registry
