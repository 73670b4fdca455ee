"""What a monitor's config asks of the anomaly rules, in plain values."""

from typing import NamedTuple

from qadstream.base.units import Unit
from qadstream.columns import Floats


class Settings(NamedTuple):
    """Times are in seconds, and None leaves one to scale with the window. Values are in the exported unit."""

    degraded: bool
    dispersion_up: float | None
    median_up: float | None
    sustain: float | None
    baseline: float | None
    warm_up: float | None
    accept_after: float | None
    ignore_below: float
    floor: float
    unit: Unit
    orders: tuple[float, ...]
    """Of the monitor's estimators of dispersion."""
    window_duration: float | None
    window_size: int | None
    suspects: tuple[str, ...]
    """The labels to search for an incident's cause."""


class Timing(NamedTuple):
    """The times of `dispersion_up` and `median_up`, for one length of window."""

    sustain: float
    warm_up: float
    accept_after: float

    @classmethod
    def of(cls, settings: Settings, window: float) -> "Timing":
        warm_up = float(warm_up_of(settings, reach_of(settings, window)))
        accept_after = settings.accept_after or max(7200, 24 * window)
        return cls(settings.sustain or window / 5, warm_up, accept_after)


def reach_of(settings: Settings, window: Floats | float) -> Floats | float:
    """How far back a baseline looks."""
    return settings.baseline or 12 * window


def warm_up_of(settings: Settings, reach: Floats | float) -> Floats | float:
    return settings.warm_up or reach / 2
