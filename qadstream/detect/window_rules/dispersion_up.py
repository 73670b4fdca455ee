"""`dispersion_up`: one of the window's QADs is surely above its baseline."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.tables import SavedFields
from qadstream.detect.detector import Context, Kind, Severity
from qadstream.detect.sections import as_fields, number, numbers
from qadstream.detect.window_rules.baselines import UNKNOWN, Sources
from qadstream.detect.window_rules.rule import BaselineRule, WindowsUnderReview, relaxed
from qadstream.stats.ordered import Deviations, Ordered
from qadstream.stats.results import Statistics

_LEAST_SHARE_OF_MEDIAN = 0.05
_LARGEST_RATIO = 1e9

_Limits = list[tuple[float, float]]
"""Each QAD that is over its limit has its order and that limit here."""


def change_gauge(estimator: str) -> str:
    """Names the gauge of an estimate over its baseline."""
    return f"{estimator}_change"


def largest_change(gauges: Mapping[str, float]) -> float | None:
    return max((ratio for name, ratio in gauges.items() if name.endswith("_change")), default=None)


def _describe(gauges: Mapping[str, float], stats: Statistics | None, unit: Unit) -> str:
    cure = "look for a slow replica, contention or retries"
    if not stats or largest_change(gauges) is None:
        return f"Latency was erratic when last measured; {cure}"
    ratio, worst = max((gauges.get(change_gauge(each.estimator), 0), each) for each in stats.dispersions)
    if ratio < 1 and stats.ties > 0.5:
        return f"Most requests take exactly {format_value(stats.median, unit)}; look for a time-out"
    return (
        f"Latency is erratic: {worst.estimator.upper()} is {format_value(worst.value, unit)}, "
        f"{ratio:.1f} times its baseline; {cure}"
    )


DISPERSION_UP = Kind(
    "dispersion_up",
    "Fire when the dispersion is surely above this many times its baseline. Or off.",
    Severity.FALLBACK,
    _describe,
    figures=(change_gauge("oqad"),),
    factor=1.25,
    title="erratic",
)


class _Onset(NamedTuple):
    """What an alarm remembers of the calm before it."""

    median: float
    retired: dict[float, float]
    """Orders that have left the config since then stay here with their levels, and can hold the alarm."""

    def retire(self, orders: Sequence[float], levels: list[float], wanted: Sequence[float]) -> None:
        self.retired.update((p, level) for p, level in zip(orders, levels, strict=True) if p not in wanted)


class DispersionUp(BaselineRule):
    def __init__(self, context: Context) -> None:
        self._orders = list(context.settings.estimators.values())
        super().__init__(context, DISPERSION_UP.name, len(self._orders))
        self._onsets: dict[int, _Onset] = {}
        """A row's entry means nothing unless its alarm fires."""

    def reconfigure(self) -> None:
        """Take on other estimators. Those that stay keep their baselines."""
        if (orders := list(self.context.settings.estimators.values())) != self._orders:
            for row in self.alarms.firing.nonzero()[0].tolist():
                self._onsets[row].retire(self._orders, self.baselines.levels[row].tolist(), orders)
            self.rearrange(_sources(self._orders, orders))
            self._orders = orders

    def learn_spreads(self, windows: WindowsUnderReview, elapsed: Floats) -> None:
        least = _LEAST_SHARE_OF_MEDIAN * np.abs(windows.stats.of("median"))
        self.learn(windows, elapsed, np.maximum(windows.stats.of("high"), least[:, np.newaxis]))

    def judge(self, windows: WindowsUnderReview, ready: Mask, resolution: Floats, medians: Floats) -> Floats:
        """Returns each estimate over its baseline, even with the rule off. `medians` are the usual ones."""
        settings, rows, stats = self.context.settings, windows.rows, windows.stats
        least = np.where(resolution > 0, resolution, 1e-300)[:, np.newaxis]
        levels = np.maximum(self.baselines.levels[rows], least)
        if settings.floor:
            levels = np.maximum(levels, settings.floor / stats.of("factor"))
        if factor := settings.kinds.get(DISPERSION_UP.name):
            is_wide = (stats.of("low") > factor * levels).any(axis=1)
            if len(which := (ready & (is_wide | self.alarms.active[rows])).nonzero()[0]):
                self._update(windows, which, factor, levels[which], resolution[which], medians[which])
        ratios = np.fmin(stats.of("value") / stats.of("factor") / levels, _LARGEST_RATIO)
        return np.where(ready[:, np.newaxis] & (levels != UNKNOWN), ratios, np.nan)

    def save(self, row: int) -> SavedFields:
        calm, retired = self._onsets[row] if self.alarms.firing[row] else _Onset(0, {})
        own = as_fields(orders=self._orders, retired=list(retired.items()), calm_median=calm)
        return super().save(row) | own

    def load(self, row: int, fields: SavedFields) -> None:
        orders, retired = numbers(fields, "orders"), numbers(fields, "retired")
        if not all(0 < p < 1 for p in (*orders, *retired[::2])):
            raise ValueError("a baseline is for an impossible order")
        onset = _Onset(number(fields, "calm_median"), dict(zip(retired[::2], retired[1::2], strict=True)))
        self.load_baselines(
            row, fields, len(orders), None if orders == self._orders else _sources(orders, self._orders)
        )
        if self.alarms.firing[row]:
            self._onsets[row] = onset
            onset.retire(orders, numbers(fields, "baseline")[1 : 1 + len(orders)], self._orders)

    def _update(
        self,
        windows: WindowsUnderReview,
        which: Indices,
        factor: float,
        levels: Floats,
        resolution: Floats,
        medians: Floats,
    ) -> None:
        """The last three have a row for each of `which`."""
        rows, stats = windows.rows[which], windows.stats.pick(which)
        raised = (np.minimum(stats.of("qad"), stats.of("high")) > relaxed(factor) * levels).any(axis=1)
        raised &= self.alarms.firing[rows] & (not self.context.settings.ignore_below)
        # Only the series that are about to fire or to resolve are looked at one by one.
        (unsure,), wide = (~raised).nonzero(), dict[int, tuple[float, _Limits]]()
        for at, own in zip(unsure.tolist(), stats.pick(unsure).each(), strict=True):
            assert own
            if not self.alarms.firing[row := rows.item(at)]:
                self._onsets[row] = _Onset(medians.item(at), {})
            raised[at], limits = self._judge_one(row, own, factor, levels[at].tolist(), resolution.item(at))
            wide[row] = own.median, limits
        self.update_alarms(windows, which, raised, lambda row: self._is_ongoing(row, *wide[row]))

    def _judge_one(
        self, row: int, stats: Statistics, factor: float, levels: list[float], resolution: float
    ) -> tuple[bool, _Limits]:
        """Returns whether the alarm is raised, and which QADs raise it."""
        settings, by_estimator = self.context.settings, zip(stats.dispersions, levels, strict=True)
        ordered = cache(lambda: self.context.windows.window(row).ordered())
        if firing := self.alarms.firing.item(row):
            factor = relaxed(factor)
            wide = [
                (each.p, level) for each, level in by_estimator if min(each.qad, each.high) > factor * level
            ]
        else:
            wide = [(each.p, factor * level) for each, level in by_estimator if each.low > factor * level]
        if settings.ignore_below:
            wide = [(p, limit) for p, limit in wide if not self._is_ignored(p, ordered())]
        if wide or not firing:
            return bool(wide), wide
        # When most requests take exactly the time-out there is no dispersion, but that is no recovery.
        calm, retired = self._onsets[row]
        is_held = (stats.ties > 0.5 and stats.median - calm > max(abs(calm), 1.5 * resolution)) or any(
            Deviations(ordered()).qad(p) / settings.unit.per_base > factor * max(level, resolution)
            for p, level in retired.items()
        )
        return is_held, []

    def _is_ignored(self, p: float, ordered: Ordered) -> bool:
        """Whether the slow end of the middle share p is quick enough. A QAD may be wide at the other end."""
        settings = self.context.settings
        return bool(
            ordered[int(len(ordered) * (1 + p) / 2)] / settings.unit.per_base <= settings.ignore_below
        )

    def _is_ongoing(self, row: int, median: float, limits: _Limits) -> bool:
        """One stall stays in the window for all its length, but is soon gone from the newest samples."""
        if not limits:
            return True  # The alarm is about to resolve, which needs no such check.
        held = self.context.windows.counts.item(row)
        newest = self.context.windows.sample_newest(row, max(held // 10, min(held, 20)), most=held)
        deviations = np.abs(newest / self.context.settings.unit.per_base - median)
        return any(np.count_nonzero(deviations > limit) / len(newest) > 1 - p for p, limit in limits)


def _sources(old: list[float], new: list[float]) -> Sources:
    return [old.index(p) if p in old else None for p in new]
