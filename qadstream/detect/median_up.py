"""`median_up`: the window's median is surely above its baseline."""

import numpy as np

from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats
from qadstream.detect.baseline_rule import BaselineRule, Judged, relaxed
from qadstream.detect.verdict import Verdict
from qadstream.stats.results import Statistics

NAME = "median_up"


class MedianUp(BaselineRule):
    def __init__(self) -> None:
        super().__init__(quantities=1)

    def learn(self, judged: Judged, elapsed: Floats) -> None:
        self.pass_time(judged, elapsed, judged.found.of("median_high")[:, np.newaxis])

    def judge(self, judged: Judged, ready: np.ndarray, tick: Floats) -> None:
        settings, rows, found = judged.settings, judged.rows, judged.found
        if not settings.median_up:
            return
        level, firing = np.maximum(self.baselines.levels[rows, 0], settings.floor), self.firing[rows]
        median = np.where(firing, found.of("median"), found.of("median_low"))
        factor = np.where(firing, relaxed(settings.median_up), settings.median_up)
        # One tick of a coarse clock is no rise, though it may double the median.
        raised = median > level + np.maximum((factor - 1) * np.abs(level), 1.5 * tick)
        if settings.ignore_below:
            raised &= median > settings.ignore_below
        for at in (ready & (raised | self.has_alarm[rows])).nonzero()[0].tolist():
            self.settle(judged, rows.item(at), raised.item(at))


def describe(_: Verdict, found: Statistics | None, unit: Unit) -> str:
    risen = f"has risen to {format_value(found.median, unit)}" if found else "was raised when last measured"
    return f"The median {risen}; look for a cause that all requests share, such as a deploy"
