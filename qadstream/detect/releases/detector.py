"""Draws each release's requests for all of a monitor's series, and raises `regressed` on a bad verdict."""

import math
from collections import defaultdict
from functools import cached_property, partial

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Texts, count_texts
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.assessment import Findings, Gauges
from qadstream.detect.detector import Context, Detector, DetectorInput, Kind, Severity
from qadstream.detect.releases.history import (
    FIRST_VERDICT_AT,
    KEPT,
    KEPT_A_WINDOW,
    VALUE_TYPE,
    History,
    Regression,
    Release,
)
from qadstream.detect.releases.verdict import FEWEST, regression
from qadstream.detect.request_rules.degraded import DEGRADED
from qadstream.detect.sections import Sections

_BETWEEN_LOOKS = 1.07  # A release's sample grows by this factor before the next.

REGRESSED = Kind(
    "regressed",
    "Warn when a new `release` is surely slower or wider than the one before. On by default with that key.",
    Severity.WARNING,
    follows=("degraded", "failing", "dispersion_up", "median_up"),
    needs="release",
    title="worse release",
)


class _Histories(Table):
    observed_at = Column(np.float64, blank=np.nan)
    is_watched = Column(np.bool_)
    """The series has a release on trial or a regression, which few have."""

    def __init__(self) -> None:
        self.by_row = defaultdict[int, History](History)

    def clear(self, rows: Rows) -> None:
        super().clear(rows)
        for row in rows.tolist():
            self.by_row.pop(row, None)


class Releases(Detector):
    """The alarm follows the history's regression, so it is back after a maintenance or an idle night."""

    kinds = (REGRESSED,)

    def __init__(self, context: Context) -> None:
        self._histories, self._alarms = _Histories(), context.alarms[REGRESSED.name]
        self._label = context.settings.release
        super().__init__(context, self._histories)

    def observe(self, now: float, new: GroupedSamples) -> None:
        if not (new := self.context.uncounted(new)) or self._label not in new.suspect_labels:
            return
        histories, names, ends = self._histories, new.suspect_labels[self._label], new.lengths.cumsum()
        seconds = np.fmax(now - histories.observed_at[new.rows], new.times[ends - 1] - new.times[new.starts])
        histories.observed_at[new.rows] = now
        windows = np.minimum(seconds / self.context.nominal_or_longer(new.rows), 1)
        # Failures and 4xx say nothing of a release's speed, and a negative value has no ratio.
        counts = (new.values >= 0) & (new.outcomes <= Outcome.SUCCEEDED if len(new.outcomes) else True)
        # An incident's requests would hide a regression in the next release. In a trial they are evidence.
        is_troubled = self.context.alarms[DEGRADED.name].firing[new.rows] & ~histories.is_watched[new.rows]
        counts &= ~is_troubled.repeat(new.lengths)
        draws = np.where(counts, self._random.random(len(new)), np.inf)
        values = new.values.clip(0, LARGEST).astype(VALUE_TYPE)
        for row, start, end, passed in zip(
            *map(np.ndarray.tolist, (new.rows, new.starts, ends, windows)), strict=True
        ):
            self._observe_one(row, names[start:end], values[start:end], draws[start:end], passed)
        for row in new.rows[is_troubled].tolist():  # A release that comes now could be blamed for it.
            histories.by_row[row].end_trials()
            histories.is_watched[row] = False

    def evaluate(self, given: DetectorInput) -> Steps[Gauges]:
        now, histories = given.now, self._histories
        wall, rows = now + self.context.calendar.wall_offset(), given.rows[histories.is_watched[given.rows]]
        for row in rows.tolist():
            history = histories.by_row[row]
            for name in history.on_trial():
                if (own := history.releases[name]).age >= FIRST_VERDICT_AT and own.drawn >= own.next_look:
                    self._look(now, row, name, own)
                    yield 0
            if history.regression and history.regression.until <= wall:
                history.regression = None
            histories.is_watched[row] = bool(history.regression or history.on_trial())
        if raised := [bool(histories.by_row[row].regression) for row in rows.tolist()]:
            self._alarms.update(now, rows, np.array(raised))
        return {}

    def reconfigure(self) -> None:
        if self._label != self.context.settings.release or not self.is_on:
            self._label = self.context.settings.release
            self._histories.clear(rows := np.arange(len(self._histories.is_watched)))
            self._alarms.clear(rows)

    def findings(self, kind: str, now: float, rows: Rows) -> Steps[list[Findings]]:
        yield 0
        found = (self._histories.by_row[row].regression for row in rows.tolist())
        return [Findings(words=each.words if each else "") for each in found]

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        return -math.inf if self._alarms.active.any() else math.inf

    def accept(self, now: float, rows: Rows) -> None:
        for row in rows.tolist():
            (history := self._histories.by_row[row]).end_trials()
            history.regression = None

    def interrupt(self, rows: Rows) -> None:
        self._histories.observed_at[rows] = np.nan

    def save(self, row: int) -> Sections:
        history = self._histories.by_row.get(row)
        return {REGRESSED.name: history.save()} if history else {}

    def load(self, row: int, sections: Sections) -> None:
        self._histories.clear(np.array([row]))
        if self.is_on and "history" in (fields := sections.get(REGRESSED.name, {})):
            self._histories.by_row[row] = History.load(fields)
        self._histories.is_watched[row] = True

    def _observe_one(self, row: int, names: Texts, values: np.ndarray, draws: Floats, windows: float) -> None:
        history, requests = self._histories.by_row[row], count_texts(names)
        # A release may come in only some of the batches, as when each host flushes its log in turn.
        waited = {name: own.silent_for for name, own in history.releases.items()}
        history.count(requests, windows)
        for name, own in history.releases.items():
            if name in requests:
                is_drawn = draws < KEPT_A_WINDOW * min(waited.get(name, 0) + windows, 1) / requests[name]
                own.add(values[is_drawn if len(requests) == 1 else is_drawn & (names == name)])
            if own.against:
                self._histories.is_watched[row] = True

    def _look(self, now: float, row: int, name: str, own: Release) -> None:
        context, history, rows = self.context, self._histories.by_row[row], np.array([row])
        own.next_look = min(max(int(own.drawn * _BETWEEN_LOOKS), FEWEST), KEPT)
        habit = partial(context.usual_quantiles, now, row)
        if figures := regression(history.releases[own.against], own, context.settings, habit):
            holds = context.settings.new_normal_after(context.window_seconds(rows), pages=True).item()
            words = f"{name} against {own.against}: {figures}"
            history.regression = Regression(
                name, own.against, words, now + context.calendar.wall_offset() + holds
            )
        if figures is not None or own.drawn >= KEPT:
            own.against = ""

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)  # A replay gives the same verdicts each time.
