"""The agent's own metrics, declared once. Their help texts and rows in the docs follow from here."""

import platform
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from qadstream.daemon.fleet_metrics import FLEET_METRICS
from qadstream.daemon.metric import Getter, OwnMetric, Points
from qadstream.daemon.saver import Saver
from qadstream.engine.snapshot import MonitorSnapshot
from qadstream.engine.tally import Tally
from qadstream.outputs.metrics import EVICTED, FORGOTTEN, REJECTED
from qadstream.samples.rejections import Reason

if TYPE_CHECKING:
    from qadstream.daemon.agent import Agent

_BUILD = [version("qadstream"), platform.python_version()]


def _one(get: Callable[["Agent"], float]) -> Getter:
    return lambda agent: [([], get(agent))]


def _of_saver(get: Callable[[Saver], float]) -> Getter:
    return lambda agent: [([], get(agent.saver))] if agent.saver else []


def _by_source(get: Callable[[Tally], float]) -> Getter:
    return lambda agent: [([name], get(agent.engine.tallies[name])) for name in agent.config.own_sources]


def _by_monitor(get: Callable[[MonitorSnapshot], float]) -> Getter:
    return lambda agent: [([monitor.config.name], get(monitor)) for monitor in agent.snapshot.monitors]


def _rejected(agent: "Agent") -> Points:
    # Every reason is there from the start: increase() cannot see the step from absent to 1.
    tallies = agent.engine.tallies
    return [
        ([name, reason], tallies[name].rejected[reason])
        for name in agent.config.own_sources
        for reason in Reason
    ]


def _series(agent: "Agent") -> Points:
    scope = ["fleet"] if agent.config.is_worker else []
    return [([each.config.name, *scope], len(each.readings)) for each in agent.snapshot.monitors]


def _status_page(agent: "Agent") -> Points:
    url = agent.config.external_url or (agent.config.tls and "https://{instance}")
    return [([url], 1)] if url else []


OWN_METRICS = (
    OwnMetric("qadstream_build_info", "Always 1.", ("version", "python"), lambda _: [(_BUILD, 1)]),
    OwnMetric(
        "qadstream_config_last_reload_successful",
        "1 when the config in force is the one last read.",
        (),
        _one(lambda agent: not agent.reloader.problem),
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
        lambda agent: [([part], count) for part, count in agent.supervisor.restarts.items()],
    ),
    OwnMetric(
        "qadstream_state_last_save_successful",
        "0 while the state cannot be saved. Only with state_dir, like the next two.",
        (),
        _of_saver(lambda saver: not saver.problem),
    ),
    OwnMetric(
        "qadstream_state_last_save_timestamp_seconds",
        "When the state was last saved.",
        (),
        _of_saver(lambda saver: saver.saved_at),
    ),
    OwnMetric(
        "qadstream_state_save_duration_seconds",
        "How long the last save took.",
        (),
        _of_saver(lambda saver: saver.last_duration),
    ),
    OwnMetric(
        "qadstream_source_up",
        "0 while a source cannot read, as when its file is missing, or rejects all that it reads.",
        ("source",),
        lambda agent: [([name], not agent.problem_of(name)) for name in agent.config.own_sources],
    ),
    OwnMetric(
        "qadstream_accepted_total",
        "Samples taken by every monitor that matched them.",
        ("source",),
        _by_source(lambda tally: tally.accepted),
    ),
    OwnMetric(
        "qadstream_ignored_total",
        "Well-formed input that holds no timing, such as StatsD counters.",
        ("source",),
        _by_source(lambda tally: tally.ignored),
    ),
    OwnMetric(*REJECTED, ("source", "reason"), _rejected),
    OwnMetric("qadstream_series", "Series now. Only a worker's have a scope.", ("monitor", "scope"), _series),
    OwnMetric(
        "qadstream_held_samples",
        "Samples in all of the monitor's windows.",
        ("monitor",),
        _by_monitor(lambda each: sum(reading.samples for reading in each.readings)),
    ),
    OwnMetric("qadstream_series_limit", "limits.series.", (), _one(lambda agent: agent.config.limits.series)),
    OwnMetric(
        "qadstream_held_samples_limit", "limits.samples.", (), _one(lambda agent: agent.config.limits.samples)
    ),
    OwnMetric(
        *EVICTED,
        ("monitor",),
        _by_monitor(lambda each: each.evicted),
    ),
    OwnMetric(
        "qadstream_displaced_series_total",
        "Series dropped to give another monitor its share of limits.series.",
        ("monitor",),
        _by_monitor(lambda each: each.displaced),
    ),
    OwnMetric(*FORGOTTEN, ("monitor",), _by_monitor(lambda each: each.forgotten)),
    OwnMetric(
        "qadstream_evaluations_total",
        "Evaluations done.",
        (),
        _one(lambda agent: agent.scheduler.evaluations),
    ),
    OwnMetric(
        "qadstream_skipped_evaluations_total",
        "Evaluations left out because the agent was behind.",
        (),
        _one(lambda agent: agent.scheduler.skipped),
    ),
    OwnMetric(
        "qadstream_evaluation_duration_seconds",
        "How long the last evaluation took.",
        (),
        _one(lambda agent: agent.scheduler.last_duration),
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
        _one(lambda agent: max(agent.clock.now() - agent.snapshot.time, 0)),
    ),
)


class _OwnCollector(Collector):
    def __init__(self, agent: "Agent") -> None:
        self._agent = agent

    def collect(self) -> Iterator[Metric]:
        for metric in (*OWN_METRICS, *FLEET_METRICS):
            kind = CounterMetricFamily if metric.name.endswith("_total") else GaugeMetricFamily
            family = kind(metric.name, metric.help, labels=metric.labels)
            for labels, value in metric.points(self._agent):
                family.add_metric(labels, value)
            if family.samples:
                yield family


def own_registry(agent: "Agent") -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_OwnCollector(agent))
    ProcessCollector(registry=registry)
    return registry
