"""The agent's own metrics, declared once. Their help texts and rows in the docs follow from here."""

import platform
from collections.abc import Callable, Iterator
from importlib.metadata import version

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from qadstream.daemon.fleet_metrics import FLEET_METRICS
from qadstream.daemon.view import AgentView, Getter, LastSave, OwnMetric, Points, SourceView
from qadstream.engine.snapshot import MonitorSnapshot
from qadstream.inputs.samples.rejections import Reason
from qadstream.outputs.prometheus.metrics import EVICTED, FORGOTTEN, REJECTED

_BUILD = [version("qadstream"), platform.python_version()]


def _one(get: Callable[[AgentView], float]) -> Getter:
    return lambda agent: [([], get(agent))]


def _of_last_save(get: Callable[[LastSave], float]) -> Getter:
    return lambda agent: [([], get(agent.last_save))] if agent.last_save else []


def _by_source(get: Callable[[SourceView], float]) -> Getter:
    return lambda agent: [([source.name], get(source)) for source in agent.sources]


def _by_monitor(get: Callable[[MonitorSnapshot], float]) -> Getter:
    return lambda agent: [([monitor.config.name], get(monitor)) for monitor in agent.snapshot.monitors]


def _file_events(event: str) -> Getter:
    return lambda agent: [
        ([source.name], source.events.get(event, 0))
        for source in agent.sources
        if agent.config.sources[source.name].type == "file"
    ]


def _rejected(agent: AgentView) -> Points:
    # Every reason is there from the start: increase() cannot see the step from absent to 1.
    return [
        ([source.name, reason], source.rejected.get(reason, 0))
        for source in agent.sources
        for reason in Reason
    ]


def _series(agent: AgentView) -> Points:
    scope = ["fleet"] if agent.config.is_worker else []
    return [([each.config.name, *scope], len(each.readings)) for each in agent.snapshot.monitors]


def _status_page(agent: AgentView) -> Points:
    url = agent.config.external_url or (agent.config.tls and "https://{instance}")
    return [([url], 1)] if url else []


OWN_METRICS = (
    OwnMetric("qadstream_build_info", "Always 1.", ("version", "python"), lambda _: [(_BUILD, 1)]),
    OwnMetric(
        "qadstream_config_last_reload_successful",
        "1 when the config in force is the one last read.",
        (),
        _one(lambda agent: not agent.reload_problem),
    ),
    OwnMetric(
        "qadstream_status_page_info",
        "Where alerts link to. Only with external_url or tls.",
        ("url",),
        _status_page,
    ),
    OwnMetric("qadstream_healthy", "0 while /-/healthy fails.", (), _one(lambda agent: not agent.faults)),
    OwnMetric(
        "qadstream_restarts_total",
        "Times that a part of the agent died and was started again.",
        ("part",),
        lambda agent: [([part], count) for part, count in agent.restarts.items()],
    ),
    OwnMetric(
        "qadstream_state_last_save_successful",
        "0 while the state cannot be saved. Only with state_dir, like the next two.",
        (),
        _of_last_save(lambda save: not save.problem),
    ),
    OwnMetric(
        "qadstream_state_last_save_timestamp_seconds",
        "When the state was last saved.",
        (),
        _of_last_save(lambda save: save.time),
    ),
    OwnMetric(
        "qadstream_state_save_duration_seconds",
        "How long the last save took.",
        (),
        _of_last_save(lambda save: save.duration),
    ),
    OwnMetric(
        "qadstream_source_up",
        "0 while a source cannot read, as when its file is missing, or rejects all that it reads.",
        ("source",),
        _by_source(lambda source: not source.problem),
    ),
    OwnMetric(
        "qadstream_accepted_total",
        "Samples taken by every monitor that matched them.",
        ("source",),
        _by_source(lambda source: source.accepted),
    ),
    OwnMetric(
        "qadstream_ignored_total",
        "Well-formed input that holds no timing, such as StatsD counters.",
        ("source",),
        _by_source(lambda source: source.ignored),
    ),
    OwnMetric(*REJECTED, ("source", "reason"), _rejected),
    OwnMetric(
        "qadstream_file_rotations_total",
        "Times that a log went on in a new file.",
        ("source",),
        _file_events("rotations"),
    ),
    OwnMetric(
        "qadstream_file_truncations_total",
        "Times that a log went on from the start of the same file, as after copytruncate.",
        ("source",),
        _file_events("truncations"),
    ),
    OwnMetric("qadstream_series", "Series now. Only a worker's have a scope.", ("monitor", "scope"), _series),
    OwnMetric(
        "qadstream_held_samples",
        "Samples in all of the monitor's windows.",
        ("monitor",),
        _by_monitor(lambda each: int(each.readings.samples.sum())),
    ),
    OwnMetric("qadstream_series_limit", "limits.series.", (), _one(lambda agent: agent.config.limits.series)),
    OwnMetric(
        "qadstream_held_samples_limit", "limits.samples.", (), _one(lambda agent: agent.config.limits.samples)
    ),
    OwnMetric(*EVICTED, ("monitor",), _by_monitor(lambda each: each.losses.evicted)),
    OwnMetric(
        "qadstream_displaced_series_total",
        "Series dropped to give another monitor its share of limits.series.",
        ("monitor",),
        _by_monitor(lambda each: each.losses.displaced),
    ),
    OwnMetric(*FORGOTTEN, ("monitor",), _by_monitor(lambda each: each.losses.forgotten)),
    OwnMetric(
        "qadstream_evaluations_total",
        "Evaluations done.",
        (),
        _one(lambda agent: agent.evaluations.done),
    ),
    OwnMetric(
        "qadstream_skipped_evaluations_total",
        "Evaluations left out because the agent was behind.",
        (),
        _one(lambda agent: agent.evaluations.skipped),
    ),
    OwnMetric(
        "qadstream_evaluation_duration_seconds",
        "How long the last evaluation took.",
        (),
        _one(lambda agent: agent.evaluations.last_duration),
    ),
    OwnMetric(
        "qadstream_evaluation_interval_seconds",
        "The time between evaluations.",
        (),
        _one(lambda agent: agent.config.interval),
    ),
    OwnMetric(
        "qadstream_snapshot_age_seconds",
        "How old the exported statistics are.",
        (),
        _one(lambda agent: max(agent.now - agent.snapshot.time, 0)),
    ),
)


class _OwnCollector(Collector):
    def __init__(self, view: Callable[[], AgentView]) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        agent = self._view()
        for metric in (*OWN_METRICS, *FLEET_METRICS):
            kind = CounterMetricFamily if metric.name.endswith("_total") else GaugeMetricFamily
            family = kind(metric.name, metric.help, labels=metric.labels)
            for labels, value in metric.points(agent):
                family.add_metric(labels, value)
            if family.samples:
                yield family


def own_registry(view: Callable[[], AgentView]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_OwnCollector(view))
    ProcessCollector(registry=registry)
    return registry
