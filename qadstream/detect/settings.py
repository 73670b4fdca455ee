"""What detectors are given: a monitor's keys in plain values, and the wall clock."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from qadstream.base.units import Unit
from qadstream.columns import Floats, Mask
from qadstream.stats.constants import STANDARD_ORDERS

SHORTEST_WINDOW = 1.0
_ASSUMED_WINDOW = 300.0  # A window by size is taken to be this long until it is first full.
_ROUNDING = 1e-4


def nominal_window(duration: float | None) -> float:
    """Returns the seconds by which a monitor's default times scale."""
    return max(duration or _ASSUMED_WINDOW, SHORTEST_WINDOW)


def host_utc_offset(unix_time: float) -> float:
    """How far the host's zone is ahead of UTC at a time."""
    try:
        offset = datetime.fromtimestamp(unix_time, UTC).astimezone().utcoffset()
    except (OverflowError, ValueError, OSError):
        return 0.0  # Outside the years that the system knows.
    return offset.total_seconds() if offset else 0.0


class Calendar(NamedTuple):
    wall_offset: Callable[[], float] = lambda: 0.0
    """Adding this turns the engine's times into Unix times."""
    utc_offset: Callable[[float], float] = host_utc_offset


UNIX_TIME = Calendar()


class Threshold(NamedTuple):
    estimator: str
    order: float
    limit: float

    @property
    def is_a_spread(self) -> bool:
        return self.estimator in STANDARD_ORDERS


class Settings(NamedTuple):
    """Times are in seconds, and None leaves one to scale with the window. Values are in the exported unit."""

    kinds: Mapping[str, float]
    """Each kind that is on has its factor here, or True. They are in the order of the table of kinds."""
    sustain: float | None
    baseline: float | None
    warm_up: float | None
    accept_after: float | None
    ignore_below: float
    floor: float
    unit: Unit
    estimators: Mapping[str, float]
    """Each of the monitor's estimators of dispersion has its order here."""
    quantiles: tuple[float, ...]
    thresholds: tuple[Threshold, ...]
    window_duration: float | None
    window_size: int | None
    min_samples: int
    suspects: Mapping[str, str]
    """Each label has its spelling in the config here."""
    release: str | None

    def new_normal_after(self, window: Floats, *, pages: Mask | bool) -> Floats:
        """How long an alarm fires before its change is accepted as normal. A page holds for longer."""
        if self.accept_after:
            return np.full(len(window), self.accept_after)
        return np.maximum(np.where(pages, 86_400, 7200), 24 * window)


def next_multiple(time: Any, period: Any) -> Any:
    """Takes numbers or arrays. It allows for rounding, so that a time which is a multiple counts as one.

    >>> round(next_multiple(0.3, 0.1), 3), round(next_multiple(299, 150))
    (0.4, 300)
    """
    return ((time + _ROUNDING) // period + 1) * period - _ROUNDING / 2
