"""`median_up`: the window's median is surely above its baseline."""

from collections.abc import Mapping

import numpy as np

from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats, Mask
from qadstream.detect.detector import Context, Kind, Severity
from qadstream.detect.window_rules.rule import BaselineRule, WindowsUnderReview, relaxed
from qadstream.stats.results import Statistics


def _describe(_: Mapping[str, float], stats: Statistics | None, unit: Unit) -> str:
    risen = f"has risen to {format_value(stats.median, unit)}" if stats else "was raised when last measured"
    return f"The median {risen}; look for a cause that all requests share, such as a deploy"


MEDIAN_UP = Kind(
    "median_up",
    "Fire when the median is surely above this many times its baseline. Or off.",
    Severity.WARNING,
    _describe,
    factor=1.5,
    title="median raised",
)


class MedianUp(BaselineRule):
    def __init__(self, context: Context) -> None:
        super().__init__(context, MEDIAN_UP.name, quantities=1)

    def judge(self, windows: WindowsUnderReview, ready: Mask, resolution: Floats) -> None:
        settings, rows, stats = self.context.settings, windows.rows, windows.stats
        if not (factor := settings.kinds.get(MEDIAN_UP.name)):
            return
        level, firing = np.maximum(self.baselines.levels[rows, 0], settings.floor), self.alarms.firing[rows]
        median = np.where(firing, stats.of("median"), stats.of("median_low"))
        rise = (np.where(firing, relaxed(factor), factor) - 1) * np.abs(level)
        # One step of a coarse clock is no rise, though it may double the median.
        raised = median > level + np.maximum(rise, 1.5 * resolution)
        if settings.ignore_below:
            raised &= median > settings.ignore_below
        if len(which := (ready & (raised | self.alarms.active[rows])).nonzero()[0]):
            self.update_alarms(windows, which, raised[which], confirm=None)
