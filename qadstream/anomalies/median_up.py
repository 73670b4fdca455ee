"""`median_up`: the window's median is surely above its baseline."""

from qadstream.anomalies.baseline import BaselineRule, relaxed
from qadstream.anomalies.settings import Settings, Timing
from qadstream.anomalies.verdict import Verdict
from qadstream.stats.results import Statistics
from qadstream.units import Unit, format_value

NAME = "median_up"


class MedianUp(BaselineRule):
    __slots__ = ()

    def learn(self, elapsed: float, timing: Timing, found: Statistics) -> None:
        if baseline := self.pass_time(elapsed, timing):
            baseline.learn([found.median_high], timing.window, timing.reach)

    def judge(self, now: float, timing: Timing, settings: Settings, found: Statistics, tick: float) -> None:
        if not (factor := settings.median_up):
            return
        level = max(self.baseline.levels[0], settings.floor)
        median, factor = (found.median, relaxed(factor)) if self.incident else (found.median_low, factor)
        # One tick of a coarse clock is no rise, though it may double the median.
        rise = max((factor - 1) * abs(level), 1.5 * tick)
        ignored = settings.ignore_below and median <= settings.ignore_below
        self.settle(now, timing, median > level + rise and not ignored)


def describe(_: Verdict, found: Statistics | None, unit: Unit) -> str:
    risen = f"has risen to {format_value(found.median, unit)}" if found else "was raised when last measured"
    return f"The median {risen}; look for a cause that all requests share, such as a deploy"
