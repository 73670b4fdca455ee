"""What is normal for a series' windows, and the part that `dispersion_up` and `median_up` have in common."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Callable, Sequence
from statistics import median
from typing import Self

from qadstream.anomalies.alarm import Alarm
from qadstream.anomalies.saved import Fields, as_fields, numbers
from qadstream.anomalies.settings import Timing

UNKNOWN = math.inf  # A quantity that was not watched yet. Nothing exceeds it.

_POINTS = 30
_STAYS_ABOVE = 0.4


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
        return not self._points or self.age - self._points[-1 - len(self.levels)] >= reach / _POINTS

    def learn(self, values: Sequence[float], window: float, reach: float) -> None:
        points, width = self._points, len(values) + 1
        points.extend((self.age, *values))
        while (len(points) > 4 * width and points[0] < self.age - reach) or len(points) > 2 * _POINTS * width:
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

    @classmethod
    def load(cls, numbers: Sequence[float], quantities: int) -> Self:
        baseline = cls()
        if len(numbers) > 1:
            if len(numbers) % (quantities + 1) or not quantities:
                raise ValueError("a baseline has the wrong length")
            baseline.age, baseline.levels = numbers[0], numbers[1 : quantities + 1]
            baseline._points = array("d", numbers[quantities + 1 :])
        return baseline


class BaselineRule:
    """An alarm over a baseline, which is frozen while it fires."""

    __slots__ = ("alarm", "baseline", "incident")

    def __init__(self) -> None:
        self.alarm = Alarm()
        self.baseline = Baseline()
        self.incident: Baseline | None = None
        """While firing: the baseline of the incident itself, in case it turns out to be the new normal."""

    def pass_time(self, elapsed: float, timing: Timing) -> Baseline | None:
        """Returns the baseline that is due to learn a point, if one is."""
        if self.incident:
            self.alarm.lasted += elapsed
        learning = self.incident or self.baseline
        return learning if learning.ages(elapsed, timing.reach) else None

    def settle(
        self, now: float, timing: Timing, raised: bool, confirm: Callable[[], bool] | None = None
    ) -> None:
        if self.alarm.lasted >= timing.accept_after:
            self.accept()
        elif self.alarm.settle(now, raised, timing.sustain, confirm):
            self.incident = Baseline() if raised else None

    def accept(self) -> None:
        if self.incident and self.incident.levels:
            self.baseline = self.incident
        self.silence()

    def silence(self) -> None:
        self.alarm.silence()
        self.incident = None

    def save(self) -> Fields:
        incident = self.incident and self.incident.dump()
        return self.alarm.save() | as_fields(baseline=self.baseline.dump(), incident=incident)

    def load_baselines(self, fields: Fields, quantities: int) -> None:
        """Raises ValueError."""
        self.alarm.load(fields)
        self.baseline = Baseline.load(numbers(fields, "baseline"), quantities)
        self.incident = Baseline.load(numbers(fields, "incident"), quantities) if self.alarm.firing else None
        if self.alarm.firing and not self.baseline.levels:
            raise ValueError("an alarm fires without a baseline")


def relaxed(factor: float) -> float:
    """Once firing, the estimate itself need keep only part of the rise."""
    return 1 + (factor - 1) * _STAYS_ABOVE
