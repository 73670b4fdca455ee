"""The way from sources into the engine, where losses are logged."""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from qadstream.daemon.scheduler import Scheduler
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Reason, Rejections

log = logging.getLogger(__name__)

_NEVER_READ = Reason.KERNEL_DROP, Reason.CONNECTION_LIMIT
# A source that has worked is down once it has rejected this many in a row, over this many intervals.
_REJECTED_IN_A_ROW, _INTERVALS = 10, 6


@dataclass
class _Recent:
    accepted_at: float = -math.inf
    rejected_in_a_row: int = 0
    rejecting_from: float = 0.0
    rejecting_until: float = 0.0
    latest: str = ""
    examples: dict[Reason, str] = field(default_factory=dict)


class Intake:
    def __init__(self, engine: Engine, scheduler: Scheduler) -> None:
        self._engine = engine
        self._scheduler = scheduler
        self._recent: defaultdict[str, _Recent] = defaultdict(_Recent)

    def submit(self, source: str, batch: Batch) -> Rejections:
        now, recent = self._scheduler.stamp(), self._recent[source]
        counters = self._engine.source_counters[source]
        before = counters.accepted
        refused = self._engine.ingest(source, batch, now)
        if self._engine.should_absorb:
            self._scheduler.absorb_soon()
        if any_accepted := counters.accepted > before:
            recent.accepted_at, recent.rejected_in_a_row = now, 0
        for reason, lost in (*batch.rejections.items(), *refused.items()):
            recent.examples[reason] = lost.example
            # Once a monitor has matched, what it filters out, such as health checks at night, is no fault.
            is_filtered = reason is Reason.NO_MONITOR and counters.accepted
            if not (any_accepted or is_filtered or reason in _NEVER_READ):
                recent.rejecting_from = recent.rejecting_from if recent.rejected_in_a_row else now
                recent.rejected_in_a_row += lost.count
                recent.rejecting_until, recent.latest = now, lost.example
            # Most logs hold other lines too, and most monitors filter. Neither is worth a line a minute.
            if reason is not Reason.NO_MATCH or now - recent.accepted_at > 60:
                every = 3600 if reason is Reason.NO_MONITOR else 60
                limit = {"topic": (source, reason, lost.topic), "every": every}
                level, verb = (logging.INFO, "left out") if is_filtered else (logging.WARNING, "rejected")
                message = "source %s: %s %d (%s): %s"
                log.log(level, message, source, verb, lost.count, reason, lost.example, extra=limit)
        return refused

    def count_events(self, source: str, events: Mapping[str, int]) -> None:
        self._engine.source_counters[source].events.update(events)

    def problem_of(self, source: str) -> str | None:
        recent = self._recent[source]
        lasted = recent.rejecting_until - recent.rejecting_from >= _INTERVALS * self._scheduler.interval
        never_worked = recent.rejected_in_a_row and recent.accepted_at == -math.inf
        if never_worked or (lasted and recent.rejected_in_a_row >= _REJECTED_IN_A_ROW):
            return f"it rejects all that it reads: {recent.latest}"
        return None

    def examples_of(self, source: str) -> dict[Reason, str]:
        """Returns the latest rejection of each reason."""
        return self._recent[source].examples
