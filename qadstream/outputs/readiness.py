"""Words for when a series will be able to page."""

import logging
import math
from collections.abc import Container

from qadstream.base.units import format_duration
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.detector import Wait
from qadstream.detect.kinds import KINDS
from qadstream.detect.paging import kinds_that_may_page
from qadstream.detect.saved_baselines import first_wait
from qadstream.engine.snapshot import Snapshot

log = logging.getLogger(__name__)


def describe_wait(wait: Wait | None) -> str:
    """Says what a series that cannot page yet is waiting for.

    >>> describe_wait(Wait(450, 0)), describe_wait(Wait(20, 31))
    ('can page in about 8m', 'can page after 31 more requests, and 20s at the least')
    """
    if wait is None:
        return f"never pages, since {' and '.join(kinds_that_may_page(KINDS))} are off"
    if not wait.samples:
        return f"can page in about {_rounded_up(wait.seconds)}"
    least = f", and {_rounded_up(wait.seconds)} at the least" if wait.seconds else ""
    return f"can page after {wait.samples} more request{'s' * (wait.samples > 1)}{least}"


class ReadinessLog:
    """Logs how long each monitor will be unable to page, and when that is over."""

    def __init__(self) -> None:
        self._has_ready_series: dict[str, bool] = {}

    def log_changes(self, snapshot: Snapshot, learnable: Container[str]) -> None:
        """`learnable` are the sources whose old logs could end the wait."""
        before, self._has_ready_series = self._has_ready_series, {}
        for config, readings, _ in snapshot.monitors:
            ready = before.get(config.name) or int(readings.assessments.can_page.sum())
            self._has_ready_series[config.name] = bool(ready)
            if config.name not in before:
                has_baselines = len(config.kinds) > bool(config.thresholds)
                outlook = _outlook(
                    config, ready, len(readings), can_learn=has_baselines and config.source in learnable
                )
                log.info("monitor %s: %s", config.name, outlook)
            elif ready and not before[config.name]:
                log.info("monitor %s: %d of %d series can page now", config.name, ready, len(readings))


def _outlook(config: MonitorConfig, ready: int, series: int, *, can_learn: bool) -> str:
    wait = first_wait(config.anomaly_settings)
    if wait is None:
        return f"it {describe_wait(None)}"
    after = f"can page after about {_rounded_up(wait.seconds)} and {wait.samples} requests"
    if ready:
        return f"{ready} of {series} series can page now; a new one {after}"
    cure = "; 'qadstream learn' on old logs, with a state_dir, spares that wait" if can_learn else ""
    return f"each series {after}{cure}"


def _rounded_up(seconds: float) -> str:
    step = 60 if seconds > 90 else 1
    return format_duration(max(math.ceil(seconds / step), 1) * step)
