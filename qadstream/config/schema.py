"""The top of a config."""

import json
import re
from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from qadstream.config.access import Access
from qadstream.config.fields import Address, Count, Duration, Expanded, FilePath, Listen, Section, written_as
from qadstream.config.fleet import AGENT_LABEL, Fleet
from qadstream.config.monitors import MonitorConfig, failure_rules
from qadstream.config.sources import FileSource, SourceConfig
from qadstream.inputs.samples.outcomes import FailureRule

DEFAULT_LISTEN = Address("127.0.0.1", 19683)
DEFAULT_STATSD = Address("127.0.0.1", 8125)


class Limits(Section):
    series: Count = 10_000
    """Series of all monitors together."""
    samples: Count = 20_000_000
    """Samples held in all windows together."""
    labels: Count = 64
    """Labels on one pushed sample."""
    label_length: Count = 1024
    """Characters in a sample's name or an exported label's value."""
    line: Count = 65_536
    """Bytes in a line of a file or a stream."""
    body: Count | None = None
    """Bytes in a request's body, after decompression. By default 64 MiB for OTLP, and otherwise 8 MiB."""
    files: Count = 512
    """Open files of each source."""
    connections: Count = 256
    """Open connections to each listener."""
    idle: Duration = 600.0
    """How long a connection may stay silent. StatsD's is closed only if another needs its place."""


class Reload(Section):
    http: bool = False
    """Allow POST /-/reload."""
    watch: bool = False
    """Reload when the file's content changes."""


class Config(Access):
    """A qadstream config."""

    listen: Listen = DEFAULT_LISTEN
    """Serve /metrics and the health checks on this address."""
    external_url: Expanded | None = None
    """Where people reach the status page, for the link in an alert. By default, where Prometheus does."""
    interval: Duration = 10.0
    """How often every series is evaluated."""
    state_dir: FilePath | None = None
    """Keep windows, baselines and log positions here across restarts."""
    save_interval: Duration = 60.0
    """How often the state is saved."""
    reload: Reload = Field(default_factory=Reload)
    """Ways to reload besides SIGHUP."""
    controls: Annotated[bool, written_as("boolean", "string")] = False
    """Let `qadstream accept` and `qadstream maintenance` through."""
    limits: Limits = Field(default_factory=Limits)
    """Bounds on memory and connections."""
    fleet: Fleet | None = None
    """Join the samples of many agents into one window for each series, through Kafka."""
    sources: Annotated[dict[str, SourceConfig], Field(min_length=1)]
    """Where samples come from, by name."""
    monitors: Annotated[list[MonitorConfig], Field(min_length=1)]
    """Which samples to watch, and how."""

    @property
    def in_whole_seconds(self) -> bool:
        """Whether evaluations and the starts of their windows all fall on whole seconds."""
        return not any(
            span % 1 for span in [self.interval, *(each.window.duration or 0 for each in self.own_monitors)]
        )

    @property
    def is_worker(self) -> bool:
        return self.fleet is not None and self.fleet.role == "worker"

    @property
    def own_sources(self) -> dict[str, SourceConfig]:
        """The sources that this process opens."""
        return {} if self.is_worker else self.sources

    @property
    def log_sources(self) -> dict[str, FileSource]:
        """Those of its own sources that tail files."""
        return {name: each for name, each in self.own_sources.items() if isinstance(each, FileSource)}

    @property
    def own_monitors(self) -> list[MonitorConfig]:
        """The monitors as this process runs them."""
        return [each.bounded_in_time() for each in self.monitors] if self.is_worker else self.monitors

    @property
    def longest_fleet_window(self) -> float:
        """How far back a worker's windows go."""
        return max(each.window.duration or each.idle_limit for each in self.monitors)

    def wanted_labels(self, source: str) -> frozenset[str]:
        return frozenset().union(*(each.wanted_labels for each in self.monitors if each.source == source))

    def suspect_labels(self, source: str) -> frozenset[str]:
        suspect_labels = frozenset().union(
            *(each.suspect_labels for each in self.monitors if each.source == source)
        )
        return suspect_labels - {AGENT_LABEL} if self.fleet else suspect_labels

    def failure_rules(self, source: str) -> list[FailureRule]:
        return failure_rules(each for each in self.monitors if each.source == source)

    def identity(self, monitor: MonitorConfig) -> str:
        """While this stays the same, what a monitor holds stays valid. It is part of the state's format."""
        source = self.sources[monitor.source]
        field = None
        if isinstance(source, FileSource):
            field = source.layout.value + (f" - {source.start}" if source.start else "")
        return json.dumps([monitor.source, field, monitor.selection])

    @field_validator("external_url")
    @classmethod
    def _is_a_url(cls, url: str) -> str:
        if not re.fullmatch(r"https?://[^\s/?#][^\s?#]*", url, re.IGNORECASE):
            raise ValueError(f"{url!r} is not a page's address; write it like https://qadstream.example.com")
        return url.rstrip("/")

    @field_validator("monitors")
    @classmethod
    def _inherit_from_sources(
        cls, monitors: list[MonitorConfig], info: ValidationInfo
    ) -> list[MonitorConfig]:
        sources: dict[str, SourceConfig] = info.data.get("sources", {})
        completed, names = [], [each.source or next(iter(sources), "") for each in monitors]
        for name, monitor in zip(names[::-1], monitors[::-1], strict=True):
            if isinstance(log := sources.get(name), FileSource) and monitor.unit.is_time:
                sources[name] = log if log.only_echoes(monitor.unit) else log.with_unit(monitor.unit)
        for name, monitor in zip(names, monitors, strict=True):
            if source := sources.get(name):
                unit = monitor.unit if "unit" in monitor.model_fields_set else source.native_unit
                where = source.implied_where | monitor.where
                monitor = monitor.model_copy(update={"source": name, "unit": unit, "where": where})
            completed.append(monitor)
        return completed


def default_config() -> Config:
    """Returns the config that `qadstream run` has without a file."""
    timers = {"name": "timers", "where": {"statsd_type": "ms"}, "by": "metric"}
    histograms = {"name": "histograms", "where": {"statsd_type": ["h", "d"]}, "by": "metric", "unit": "none"}
    sources = {"statsd": {"type": "statsd", "udp": str(DEFAULT_STATSD)}}
    return Config.model_validate({"sources": sources, "monitors": [timers, histograms]})
