"""The plain twin of `MedianBaselines`, for one series."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from statistics import median

from qadstream.detect.window_rules.baselines import FEWEST_POINTS, MOST_POINTS, POINTS, UNKNOWN


class Baseline:
    """The medians of a few quantities over the past, leaving out the latest window.

    Its clock runs only while it learns, so an incident, a lull or a restart does not age it.
    """

    __slots__ = ("_points", "age", "levels")

    def __init__(self) -> None:
        self.age = 0.0
        self.levels: Sequence[float] = ()
        self._points = array("d")  # Rows of an age and a value for each quantity.

    def ages(self, elapsed: float, reach: float) -> bool:
        """Let time pass. Returns whether it is due to learn another point."""
        self.age += elapsed
        return not self._points or self.age - self._points[-1 - len(self.levels)] >= reach / POINTS

    def learn(self, values: Sequence[float], window: float, reach: float) -> None:
        points, width = self._points, len(values) + 1
        points.extend((self.age, *values))
        del points[: -MOST_POINTS * width]
        while len(points) > FEWEST_POINTS * width and points[0] < self.age - reach:
            del points[:width]
        settled = width * max(bisect_right(points[::width], self.age - window), 1)
        self.levels = [
            median([each for each in points[column:settled:width] if each != UNKNOWN] or [UNKNOWN])
            for column in range(1, width)
        ]

    def rearrange(self, sources: Sequence[int | None]) -> None:
        """Give each quantity the past of the one that stood at that index, or no past."""
        if not self.levels:
            return
        width = len(self.levels) + 1
        rows = [self._points[start : start + width] for start in range(0, len(self._points), width)]
        self.levels = [UNKNOWN if at is None else self.levels[at] for at in sources]
        self._points = array("d")
        for age, *values in rows:
            self._points.extend([age, *(UNKNOWN if at is None else values[at] for at in sources)])

    def dump(self) -> list[float]:
        return [self.age, *self.levels, *self._points] if self.levels else []
