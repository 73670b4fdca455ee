"""`dispersion_up`: one of the window's QADs is surely above its baseline."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats
from qadstream.columns.tables import SavedFields
from qadstream.detect.baseline import UNKNOWN
from qadstream.detect.baseline_rule import BaselineRule, Judged, SavedRule, relaxed
from qadstream.detect.saved import as_fields, number, numbers
from qadstream.detect.settings import Settings
from qadstream.detect.verdict import Verdict
from qadstream.stats.ordered import Deviations, Ordered
from qadstream.stats.results import Statistics

NAME = "dispersion_up"

_LEAST_SHARE_OF_MEDIAN = 0.05
_LARGEST_RATIO = 1e9


class _Onset(NamedTuple):
    """What an incident remembers of the calm before it."""

    median: float
    retired: dict[float, float]
    """Orders that have left the config since, each with its level. They keep the incident going."""

    def retire(self, orders: tuple[float, ...], levels: list[float], wanted: tuple[float, ...]) -> None:
        self.retired.update((p, level) for p, level in zip(orders, levels, strict=True) if p not in wanted)


class DispersionUp(BaselineRule):
    def __init__(self, orders: tuple[float, ...]) -> None:
        super().__init__(len(orders))
        self._orders = orders
        self._onsets: dict[int, _Onset] = {}
        """By row. It means nothing unless that row fires."""

    def follow(self, orders: tuple[float, ...]) -> None:
        """Take on other estimators. Those that stay keep their baselines."""
        if orders != self._orders:
            sources = _sources(self._orders, orders)
            for row, incident in self.incidents.items():
                self._onsets[row].retire(self._orders, self.baselines.levels[row].tolist(), orders)
                incident.rearrange(sources)
            self.baselines.rearrange(sources)
            self._orders = orders

    def learn(self, judged: Judged, elapsed: Floats) -> None:
        least = _LEAST_SHARE_OF_MEDIAN * np.abs(judged.found.of("median"))
        self.pass_time(judged, elapsed, np.maximum(judged.found.of("high"), least[:, np.newaxis]))

    def judge(self, judged: Judged, ready: np.ndarray, tick: Floats, usual_medians: Floats) -> Floats:
        """Returns each dispersion over its baseline, even with the rule off. `usual_medians` is by row."""
        settings, rows, found = judged.settings, judged.rows, judged.found
        levels = np.maximum(self.baselines.levels[rows], np.where(tick > 0, tick, 1e-300)[:, np.newaxis])
        if settings.floor:
            levels = np.maximum(levels, settings.floor / found.of("factor"))
        if factor := settings.dispersion_up:
            is_wide = (found.of("low") > factor * levels).any(axis=1)
            for at in (ready & (is_wide | self.has_alarm[rows])).nonzero()[0].tolist():
                if not self.firing[row := rows.item(at)]:
                    self._onsets[row] = _Onset(usual_medians.item(row), {})
                self._judge_one(judged, at, factor, levels[at].tolist(), tick.item(at))
        ratios = np.fmin(found.of("value") / found.of("factor") / levels, _LARGEST_RATIO)
        return np.where(ready[:, np.newaxis] & (levels != UNKNOWN), ratios, np.nan)

    def _judge_one(self, judged: Judged, at: int, factor: float, levels: list[float], tick: float) -> None:
        row, found, settings = judged.rows.item(at), judged.found.one(at), judged.settings
        assert found
        ordered = cache(lambda: judged.windows.window(row).ordered())
        by_estimator = zip(found.dispersions, levels, strict=True)
        if firing := self.firing.item(row):
            factor = relaxed(factor)
            wide = [
                (each.p, level) for each, level in by_estimator if min(each.qad, each.high) > factor * level
            ]
        else:
            wide = [(each.p, factor * level) for each, level in by_estimator if each.low > factor * level]
        if settings.ignore_below:
            wide = [(p, limit) for p, limit in wide if not _is_ignored(p, ordered(), settings)]
        if wide:
            self.settle(judged, row, True, partial(_is_ongoing, judged, row, found, wide))
            return
        # When most requests take exactly the time-out there is no dispersion, but that is no recovery.
        calm, retired = self._onsets[row]
        is_held = (found.ties > 0.5 and found.median - calm > max(abs(calm), 1.5 * tick)) or any(
            Deviations(ordered()).qad(p) / settings.unit.per_base > factor * max(level, tick)
            for p, level in retired.items()
        )
        self.settle(judged, row, firing and is_held)

    def save(self, row: int) -> SavedFields:
        calm, retired = self._onsets[row] if self.firing[row] else _Onset(0, {})
        own = as_fields(orders=self._orders, retired=list(retired.items()), calm_median=calm)
        return super().save(row) | own

    def load(self, row: int, fields: SavedFields) -> None:
        """Raises ValueError."""
        orders, retired = tuple(numbers(fields, "orders")), numbers(fields, "retired")
        if not all(0 < p < 1 for p in (*orders, *retired[::2])):
            raise ValueError("a baseline is for an impossible order")
        onset = _Onset(number(fields, "calm_median"), dict(zip(retired[::2], retired[1::2], strict=True)))
        saved = SavedRule.of(fields, len(orders))
        if saved.alarm.firing:
            self._onsets[row] = onset
            onset.retire(orders, list(saved.baseline.levels), self._orders)
        for baseline in (saved.baseline, saved.incident) if orders != self._orders else ():
            baseline.rearrange(_sources(orders, self._orders))
        self.restore(row, saved)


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


def _sources(old: tuple[float, ...], new: tuple[float, ...]) -> list[int | None]:
    return [old.index(p) if p in old else None for p in new]


def _is_ignored(p: float, ordered: Ordered, settings: Settings) -> bool:
    """Whether the slow end of the middle share p is quick enough. A wide QAD may come from the other end."""
    return bool(ordered[int(len(ordered) * (1 + p) / 2)] / settings.unit.per_base <= settings.ignore_below)


def _is_ongoing(judged: Judged, row: int, found: Statistics, limits: list[tuple[float, float]]) -> bool:
    """One stall stays in the window for all its length, but is soon gone from the newest samples."""
    held = judged.windows.counts.item(row)
    newest = judged.windows.sample_newest(row, max(held // 10, min(held, 20)), most=held)
    deviations = np.abs(newest / judged.settings.unit.per_base - found.median)
    return any(np.mean(deviations > limit) > 1 - p for p, limit in limits)
