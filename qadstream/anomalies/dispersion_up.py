"""`dispersion_up`: one of the window's QADs is surely above its baseline."""

from functools import partial

import numpy as np

from qadstream.anomalies.baseline import UNKNOWN, BaselineRule, relaxed
from qadstream.anomalies.saved import Fields, as_fields, number, numbers
from qadstream.anomalies.settings import Settings, Timing
from qadstream.anomalies.verdict import Verdict
from qadstream.stats.ordered import Deviations
from qadstream.stats.results import Statistics
from qadstream.units import Unit, format_value
from qadstream.windows.arrivals import ArrivalLog
from qadstream.windows.sliding import SlidingSamples

NAME = "dispersion_up"

_LEAST_SHARE_OF_MEDIAN = 0.05
_LARGEST_RATIO = 1e9


class DispersionUp(BaselineRule):
    __slots__ = ("_calm_median", "_orders", "_retired")

    def __init__(self, orders: tuple[float, ...]) -> None:
        super().__init__()
        self._orders = orders
        self._retired: tuple[tuple[float, float], ...] = ()
        """Orders that left the config during this incident, each with its level. They keep it going."""
        self._calm_median = 0.0

    def follow(self, orders: tuple[float, ...]) -> None:
        """Take on other estimators. Those that stay keep their baselines."""
        if orders == self._orders:
            self._orders = orders  # Share the settings' tuple, to save memory in each series.
            return
        if self.incident:
            levels = zip(self._orders, self.baseline.levels, strict=True)
            self._retired = tuple(
                dict([*self._retired, *(each for each in levels if each[0] not in orders)]).items()
            )
        sources = [self._orders.index(p) if p in self._orders else None for p in orders]
        for baseline in filter(None, (self.baseline, self.incident)):
            baseline.rearrange(sources)
        self._orders = orders

    def learn(self, elapsed: float, timing: Timing, found: Statistics, usual_median: float) -> None:
        if not self.incident:
            self._calm_median, self._retired = usual_median, ()
        if baseline := self.pass_time(elapsed, timing):
            least = _LEAST_SHARE_OF_MEDIAN * abs(found.median)
            baseline.learn([max(each.high, least) for each in found.dispersions], timing.window, timing.reach)

    def judge(
        self,
        now: float,
        timing: Timing,
        settings: Settings,
        found: Statistics,
        tick: float,
        samples: SlidingSamples,
    ) -> tuple[float | None, ...]:
        """Returns each dispersion over its baseline, even with the rule off."""
        least, levels, floor = tick or 1e-300, self.baseline.levels, settings.floor
        if floor or min(levels) < least:
            levels = [
                max(level, least, floor / each.factor)
                for each, level in zip(found.dispersions, levels, strict=True)
            ]
        judged = list(zip(found.dispersions, levels, strict=True))
        if factor := settings.dispersion_up:
            if self.incident:
                factor = relaxed(factor)
                wide = [(each, level) for each, level in judged if min(each.qad, each.high) > factor * level]
            else:
                wide = [(each, factor * level) for each, level in judged if each.low > factor * level]
            limits = [(each.p, limit) for each, limit in wide if not _is_ignored(each.p, samples, settings)]
            if limits:
                self.settle(
                    now, timing, True, partial(_is_ongoing, samples.log, settings.unit, found, limits)
                )
            else:
                held = self.alarm.firing and self._is_held(factor, found, tick, samples, settings.unit)
                self.settle(now, timing, held)
        return tuple(
            [
                None if level == UNKNOWN else min(_LARGEST_RATIO, each.value / each.factor / level)
                for each, level in judged
            ]
        )

    def _is_held(
        self, factor: float, found: Statistics, tick: float, samples: SlidingSamples, unit: Unit
    ) -> bool:
        """Whether the incident goes on although no estimator shows it."""
        calm = self._calm_median
        # When most requests take exactly the time-out there is no dispersion, but that is no recovery.
        if found.ties > 0.5 and found.median - calm > max(abs(calm), 1.5 * tick):
            return True
        return any(
            Deviations(samples.ordered()).qad(p) / unit.per_base > factor * max(level, tick)
            for p, level in self._retired
        )

    def save(self) -> Fields:
        calm_median = self.incident and self._calm_median
        return super().save() | as_fields(orders=self._orders, retired=self._retired, calm_median=calm_median)

    def load(self, fields: Fields) -> None:
        """Raises ValueError."""
        wanted, retired = self._orders, numbers(fields, "retired")
        self._orders = tuple(numbers(fields, "orders"))
        self._retired = tuple(zip(retired[::2], retired[1::2], strict=True))
        if not all(0 < p < 1 for p in (*self._orders, *retired[::2])):
            raise ValueError("a baseline is for an impossible order")
        self._calm_median = number(fields, "calm_median")
        self.load_baselines(fields, len(self._orders))
        self.follow(wanted)


def describe(verdict: Verdict, found: Statistics | None, unit: Unit) -> str:
    cure = "look for a slow replica, contention or retries"
    if not (found and verdict.ratios):
        return f"Latency was erratic when last measured; {cure}"
    ratio, worst = max(zip([each or 0 for each in verdict.ratios], found.dispersions, strict=True))
    if ratio < 1 and found.ties > 0.5:
        return f"Most requests take exactly {format_value(found.median, unit)}; look for a time-out"
    return (
        f"Latency is erratic: {worst.estimator.upper()} is {format_value(worst.value, unit)}, "
        f"{ratio:.1f} times its baseline; {cure}"
    )


def _is_ignored(p: float, samples: SlidingSamples, settings: Settings) -> bool:
    """Whether the slow end of the middle share p is quick enough. A wide QAD may come from the other end."""
    if not settings.ignore_below:
        return False
    ordered = samples.ordered()
    return bool(ordered[int(len(ordered) * (1 + p) / 2)] / settings.unit.per_base <= settings.ignore_below)


def _is_ongoing(log: ArrivalLog, unit: Unit, found: Statistics, limits: list[tuple[float, float]]) -> bool:
    """One stall stays in the window for all its length, but is soon gone from the newest samples."""
    newest, _ = log.newest(max(len(log) // 10, min(len(log), 20)))
    deviations = np.abs(newest / unit.per_base - found.median)
    return any(np.mean(deviations > limit) > 1 - p for p, limit in limits)
