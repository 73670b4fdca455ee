"""`over_threshold`: an estimate is surely over the limit that the monitor gives it. It needs no baseline."""

import math
from collections.abc import Mapping

import numpy as np

from qadstream.base.steps import Steps
from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.assessment import Gauges
from qadstream.detect.detector import Context, Detector, DetectorInput, Kind, Severity, Wait
from qadstream.detect.settings import Threshold
from qadstream.stats.constants import sigma_factor, spelled
from qadstream.stats.diagnostics import rank_interval
from qadstream.stats.results import Statistics, StatisticsColumns

_WORST_RATIO = "threshold_ratio"
_FEWEST_BEYOND = 10  # So many requests must be beyond the limit, and half as many outside any one stall.
_LONGEST_STALL = 0.25  # This is a part of the window.
_CLEARLY_UNDER, _WINDOWS_JUST_UNDER = 0.8, 2


def limit_gauge(estimator: str) -> str:
    return f"threshold of {estimator}"


def ratio_gauge(estimator: str) -> str:
    """Names the gauge of an estimate over its limit."""
    return f"{estimator} over its threshold"


def _describe(gauges: Mapping[str, float], _: Statistics | None, unit: Unit) -> str:
    names = [name.removeprefix(limit_gauge("")) for name in gauges if name.startswith(limit_gauge(""))]
    ratios = {name: gauges[ratio_gauge(name)] for name in names if ratio_gauge(name) in gauges}
    clauses: list[str] = []
    for name in sorted(ratios, key=ratios.__getitem__, reverse=True):
        if (is_over := ratios[name] > 1) or not clauses:
            limit, where = gauges[limit_gauge(name)], "over" if is_over else "back within"
            value = format_value(ratios[name] * limit, unit, 3)
            clauses.append(f"{spelled(name)} is {value}, {where} its limit of {format_value(limit, unit)}")
    return "; ".join(clauses) or "an estimate was over its limit when last measured"


OVER_THRESHOLD = Kind(
    "over_threshold",
    "",
    Severity.LIMIT,
    _describe,
    figures=(_WORST_RATIO,),
    needs="thresholds",
    title="over a limit",
)


class _Acceptance(Table):
    accepted_until = Column(np.float64)
    """Until this Unix time, or until it is clearly within its limits, the series raises no alarm."""
    evaluated_at = Column(np.float64, blank=np.inf, saved=False)


class Thresholds(Detector):
    kinds = (OVER_THRESHOLD,)

    def __init__(self, context: Context) -> None:
        self._state, self._alarms = _Acceptance(), context.alarms[OVER_THRESHOLD.name]
        super().__init__(context, self._state)

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        (now, rows, stats, _), context, state = given, self.context, self._state
        thresholds, firing = context.settings.thresholds, self._alarms.firing[rows]
        self._alarms.lasted[rows] += np.maximum(now - state.evaluated_at[rows], 0) * firing
        state.evaluated_at[rows], window = now, context.nominal_or_longer(rows)
        ratios, lows = np.array([self._ratios(stats, each) for each in thresholds]).swapaxes(0, 1)
        worst = ratios.max(axis=0)
        state.accepted_until[rows[worst < _CLEARLY_UNDER]] = 0
        may_fire = ~context.in_maintenance(now - window, rows)
        may_fire &= state.accepted_until[rows] <= max(now + context.calendar.wall_offset(), 0)
        raised = np.where(firing, ~(worst <= 1), may_fire & (lows > 1).any(axis=0))
        # A trickle has no statistics, but must not hold an alarm for ever.
        for at in (firing & np.isnan(worst) & (context.windows.counts[rows] > 0)).nonzero()[0].tolist():
            values = self._samples(rows.item(at))[0]
            raised[at] = any(_is_over(values, each) for each in thresholds)

        # An estimate that hovers about its limit would otherwise end the alarm, and raise it again.
        hovers = firing & ~(worst < _CLEARLY_UNDER)
        sustain = (context.settings.sustain or window / 5) + hovers * _WINDOWS_JUST_UNDER * window
        is_due = raised & ~firing & (now - self._alarms.pending_since[rows] >= sustain)
        doubtful = set()
        for at in is_due.nonzero()[0].tolist():
            values, times = self._samples(row := rows.item(at))
            yield len(values)
            over = (each for each, low in zip(thresholds, lows[:, at], strict=True) if low > 1)
            ends = times.searchsorted(times + _LONGEST_STALL * window.item(at), "right")
            if len(values) == context.settings.window_size:  # It may all have come in less time than that.
                ends = np.minimum(ends, np.arange(len(values)) + len(values) // 2)
            if not any(_lasts(values, ends, each) for each in over):
                doubtful.add(row)
            yield 0
        if (which := raised | self._alarms.active[rows]).any():
            self._alarms.update(now, rows[which], raised[which], sustain[which], lambda x: x not in doubtful)
        gauges = {_WORST_RATIO: worst}
        for each, own in zip(thresholds, ratios, strict=True):
            gauges[limit_gauge(each.estimator)] = np.full(len(rows), each.limit)
            gauges[ratio_gauge(each.estimator)] = own
        return gauges

    def ready(self, kind: str, rows: Rows) -> Mask:
        ready: Mask = (self.context.windows.counts[rows] >= self._fewest_samples) | self._alarms.firing[rows]
        return ready

    def wait(self, row: int) -> Wait:
        samples = max(self._fewest_samples - self.context.windows.counts.item(row), 0)
        return Wait(
            max(self.context.settings.sustain or 0, _LONGEST_STALL * self.context.nominal_window), samples
        )

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        return -math.inf if any_has_statistics or self._alarms.active.any() else math.inf

    def accept(self, now: float, rows: Rows) -> None:
        """A limit does not move, so the alarm would otherwise be back within a minute."""
        rows, context = rows[self._alarms.active[rows]], self.context
        longest = context.settings.new_normal_after(context.window_seconds(rows), pages=True)
        self._state.accepted_until[rows] = now + context.calendar.wall_offset() + longest

    @property
    def _fewest_samples(self) -> int:
        return max(self.context.settings.min_samples, _FEWEST_BEYOND)

    def _samples(self, row: int) -> tuple[Floats, Floats]:
        values, times = self.context.windows.samples(row)
        return values / self.context.settings.unit.per_base, times

    @np.errstate(over="ignore")
    def _ratios(self, stats: StatisticsColumns, threshold: Threshold) -> Floats:
        """Returns the estimates over the limit, and the same of their intervals' lower ends."""
        settings, name = self.context.settings, threshold.estimator
        if threshold.is_a_spread:
            at = list(settings.estimators).index(name)
            value, low = (stats.of(each)[:, at] * stats.of("factor")[:, at] for each in ("qad", "low"))
        elif name.startswith("p"):  # Its interval is left to `_lasts`.
            value = low = stats.of("quantiles")[:, settings.quantiles.index(threshold.order)]
        else:
            value, low = stats.of(name), np.minimum(stats.of(name), stats.of("median_low"))
        return (np.array([value, low]) / threshold.limit).clip(-LARGEST, LARGEST)


@np.errstate(over="ignore", invalid="ignore")
def _is_beyond(values: Floats, threshold: Threshold) -> Mask:
    """The estimate is over its limit if more of these are than its order leaves out."""
    if threshold.is_a_spread:
        values = np.abs(values - np.median(values)) * sigma_factor(threshold.order, max(len(values), 2))
    return values > threshold.limit


def _is_over(values: Floats, threshold: Threshold) -> bool:
    return bool(_is_beyond(values, threshold).mean() > 1 - threshold.order)


def _is_surely_over(is_beyond: Mask, order: float, fewest: int) -> bool:
    lowest, _ = rank_interval(len(is_beyond), order)
    return int(np.count_nonzero(is_beyond)) >= max(len(is_beyond) - lowest, fewest)


def _lasts(values: Floats, ends: Indices, threshold: Threshold) -> bool:
    """Whether the window is surely over, still is without its worst stall, and its newest samples are too.

    A stall that starts at a sample reaches to that place of `ends`. It stays in a window for all its length.
    So does a step, which is wide even if it is a step down.
    """
    is_beyond, newest = _is_beyond(values, threshold), values[-max(len(values) // 4, _FEWEST_BEYOND) :]
    if not (_is_surely_over(is_beyond, threshold.order, _FEWEST_BEYOND) and _is_over(newest, threshold)):
        return False
    before = np.append(0, is_beyond.cumsum())
    worst = (before[ends] - before[:-1]).argmax()
    rest = np.delete(values, slice(worst, ends[worst]))
    return len(rest) > 0 and _is_surely_over(
        _is_beyond(rest, threshold), threshold.order, _FEWEST_BEYOND // 2
    )
