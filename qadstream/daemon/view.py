"""What the routes and the agent's own metrics read of the running agent.

A view is made for each request. It shares the agent's counters and does not copy them, so do not keep it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qadstream.config.schema import Config
from qadstream.engine.counters import SourceCounters
from qadstream.engine.snapshot import Snapshot
from qadstream.fleet.status import FleetStatus
from qadstream.inputs.samples.rejections import Reason

_NOTHING = Snapshot(0.0, ())


class SourceView(NamedTuple):
    name: str
    problem: str | None
    counters: SourceCounters
    examples: Mapping[Reason, str]
    """Each reason has its latest rejection here."""


class Evaluations(NamedTuple):
    done: int
    skipped: int
    last_duration: float


class LastSave(NamedTuple):
    problem: str | None
    time: float
    duration: float


class AgentView(NamedTuple):
    config: Config
    now: float
    snapshot: Snapshot
    is_ready: bool
    is_stale: bool
    """Evaluation has stalled, so the snapshot must not be exported."""
    failing: Sequence[str]
    """These say why parts of the agent died a moment ago."""
    restarts: Mapping[str, int]
    reload_problem: str | None
    sources: Sequence[SourceView]
    evaluations: Evaluations
    last_save: LastSave | None
    """This is None without a state_dir."""
    dropped_incidents: int
    oversized_traces: Mapping[str, int]
    """Each monitor of an `otlp` source has its count here."""
    fleet: FleetStatus | None

    @property
    def exported_snapshot(self) -> Snapshot:
        return _NOTHING if self.is_stale else self.snapshot

    @property
    def faults(self) -> list[str]:
        """What a restart might cure."""
        stalled = ["evaluation has stalled, so no statistics are served"] if self.is_stale else []
        return [*stalled, *self.failing]
