"""Each series' past, as the status page and the report chart it. Its times are Unix times."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats
from qadstream.columns.tables import Column, Rows, Table, grown
from qadstream.detect.request_rules.degraded import USUAL_MEDIAN
from qadstream.detect.window_rules.dispersion_up import change_gauge
from qadstream.engine.engine import Engine
from qadstream.engine.series import Members
from qadstream.engine.snapshot import AlarmEvent, Change, Readings, Snapshot
from qadstream.engine.window_view import WindowViews
from qadstream.inputs.samples.keys import Labels
from qadstream.stats.constants import STANDARD_ORDERS

ORDERS = 0.5, 0.9, 0.99
_SPREADS = *STANDARD_ORDERS, *(f"usual_{each}" for each in STANDARD_ORDERS)
COLUMNS = "median", "p90", "p99", "usual_median", *_SPREADS, "failed"
"""The last is the share that failed, of the requests since the point before. The others are of the window."""
MOST_SERIES_IN_A_REPORT = 10_000

_RECENT_POINTS, _POINTS_A_WINDOW = 90, 10
_REPORT_POINTS = 1000
_CALM_WINDOWS = 3
_MOST_EPISODES = 200
_SERIES_A_STEP = 2048


@dataclass(slots=True)
class Episode:
    kind: str
    start: float
    end: float | None = None


@dataclass(slots=True)
class Episodes:
    """When each kind of anomaly has fired."""

    latest: list[Episode] = field(default_factory=list)
    firing: dict[str, Episode] = field(default_factory=dict)
    alerts: int = 0
    """An alert is an unbroken stretch in which any kind fired."""

    def follow(self, time: float, event: AlarmEvent) -> None:
        kind = event.alarm.kind
        if event.change is Change.STARTED:
            self.alerts += not self.firing
            self.latest = [*self.latest, self.firing.setdefault(kind, Episode(kind, time))][-_MOST_EPISODES:]
        elif ended := self.firing.pop(kind, None):
            ended.end = time


class CalmWindow(NamedTuple):
    time: float
    percentiles: list[float]


class Past(NamedTuple):
    times: Floats
    points: np.ndarray
    """Each time has a row of COLUMNS here, with NaN for what is unknown."""
    episodes: Episodes
    usual: CalmWindow | None
    """This window is from before any present alarm. Newer ones may hold the onset."""


class History:
    """Keeps about nine windows of each live series, or with `keeps_all`, all that it has ever seen."""

    def __init__(self, *, keeps_all: bool = False) -> None:
        self._monitors: defaultdict[str, _Charts] = defaultdict(lambda: _Charts(keeps_all=keeps_all))

    def follow(self, snapshot: Snapshot, engine: Engine) -> Steps[None]:
        for name in self._monitors.keys() - {each.config.name for each in snapshot.monitors}:
            del self._monitors[name]
        time = engine.unix_time(snapshot.time)
        for config, readings, _ in snapshot.monitors:
            charts, window = self._monitors[config.name], config.nominal_window
            rows = charts.rows_of(readings.members, engine.limits.series)
            views = engine.view_windows(config.name)
            for event in snapshot.events:
                if event.config.name == config.name and event.change is not Change.CHANGED:
                    charts.note_event(time, window, event)
                    yield 0
            for at, chunk in enumerate(readings.chunks(_SERIES_A_STEP)):
                own = rows[at * _SERIES_A_STEP :][: len(chunk)]
                yield from charts.add_points(time, window, own, chunk, views)

    def past(self, monitor: str, series_id: int, labels: Labels) -> Past:
        return self._monitors[monitor].past(series_id, labels)


class _Charts(Table):
    """One monitor's charts. When full, a chart drops its oldest point, or with `keeps_all` every other."""

    added = Column(np.intp)
    added_at = Column(np.float64, blank=-np.inf)
    step = Column(np.float64)
    """With `keeps_all`, two points are at least this many seconds apart."""
    counts = Column(np.float64, 2)
    """These are the series' failures and requests so far, at its latest point."""
    firing = Column(np.bool_)
    calm_times = Column(np.float64, _CALM_WINDOWS, blank=np.nan)
    """They stand from the oldest, after any NaN."""
    calm_percentiles = Column(np.float32, _CALM_WINDOWS, 99)
    first_calm_at = Column(np.float64, blank=np.inf)
    next_calm = Column(np.float64, blank=-np.inf)

    def __init__(self, *, keeps_all: bool) -> None:
        self._keeps_all = keeps_all
        self._length = _REPORT_POINTS + 1 if keeps_all else _RECENT_POINTS
        self._times = np.zeros((0, self._length))
        self._points = np.zeros((0, self._length, len(COLUMNS)), np.float32)
        self._episodes: dict[int, Episodes] = {}
        self._row_of: dict[Hashable, int] = {}
        """The key is a series' id, or with `keeps_all` its labels, which last through an expiry."""
        self._free_rows: list[int] = []
        self._latest: tuple[Members, Rows] | None = None

    def rows_of(self, members: Members, most_series: int) -> Rows:
        """Gives each series a row, or -1 past the limit, and frees the rows that are no longer needed."""
        if self._latest and self._latest[0] is members:
            return self._latest[1]
        keys: list[Hashable] = [*members.labels] if self._keeps_all else members.ids.tolist()
        if not self._keeps_all and (gone := [self._row_of.pop(key) for key in self._row_of.keys() - keys]):
            self.clear(np.array(gone))
            self._free_rows += gone
            self._episodes = {row: self._episodes[row] for row in self._episodes.keys() - gone}
        new = [key for key in keys if key not in self._row_of]
        new = new[: MOST_SERIES_IN_A_REPORT - len(self._row_of)] if self._keeps_all else new
        if (rows := len(self._row_of) + len(new)) > len(self.added):
            self._free_rows += range(len(self.added), rows)
            most = MOST_SERIES_IN_A_REPORT if self._keeps_all else most_series
            self._times, self._points = (grown(each, rows, 0, most) for each in (self._times, self._points))
            self.grow(rows)
        self._row_of.update((key, self._free_rows.pop()) for key in new)
        self._latest = members, np.array([self._row_of.get(key, -1) for key in keys], np.intp)
        return self._latest[1]

    def past(self, series_id: int, labels: Labels) -> Past:
        if (row := self._row_of.get(labels if self._keeps_all else series_id)) is None:
            return Past(np.empty(0), np.empty((0, len(COLUMNS))), Episodes(), None)
        added, calm = self.added.item(row), None
        order = np.arange(max(added - self._length, 0), added) % self._length
        # After the wall clock was set back, the points that seem to lie ahead are left out.
        backwards = self._times[row, order[::-1]]
        order = order[(backwards == np.minimum.accumulate(backwards))[::-1]]
        if (oldest := self._oldest_calm(row)) < _CALM_WINDOWS:
            calm = CalmWindow(self.calm_times.item(row, oldest), self.calm_percentiles[row, oldest].tolist())
        return Past(
            self._times[row, order], self._points[row, order], self._episodes.get(row) or Episodes(), calm
        )

    def note_event(self, time: float, window: float, event: AlarmEvent) -> None:
        if (row := self._row_of.get(event.labels if self._keeps_all else event.series_id)) is None:
            return
        (episodes := self._episodes.setdefault(row, Episodes())).follow(time, event)
        # The newer calm windows may hold the onset, and the next will hold the end. Only the oldest stays.
        self.firing[row], self.next_calm[row] = bool(episodes.firing), time + window
        oldest = min(self._oldest_calm(row), _CALM_WINDOWS - 1)
        for column in (self.calm_times, self.calm_percentiles):
            column[row, -1] = column[row, oldest]
        self.calm_times[row, :-1] = np.nan

    def add_points(
        self, time: float, window: float, rows: Rows, readings: Readings, views: WindowViews
    ) -> Steps[None]:
        step = self.step[rows] if self._keeps_all else window / _POINTS_A_WINDOW
        is_alive = (readings.samples > 0) | (readings.failed > self.counts[rows, 0])
        (due,) = ((np.abs(time - self.added_at[rows]) >= step) & is_alive & (rows >= 0)).nonzero()
        if not len(due):
            return
        rows, window_rows, is_timed = rows[due], readings.members.rows[due], readings.samples[due] > 0
        quantiles = np.full((len(due), len(ORDERS)), np.nan)
        quantiles[is_timed] = yield from views.quantiles(window_rows[is_timed], *ORDERS)
        others = *_levels(readings)[:, due], self._failed_shares(rows, readings, due)
        ring = rows, self.added[rows] % self._length
        self._times[ring], self._points[ring] = time, _as_float32(np.column_stack((quantiles, *others)))
        self.added[rows], self.added_at[rows] = self.added[rows] + 1, time
        if self._keeps_all and len(full := rows[self.added[rows] == self._length]):
            self.added[full] = kept = _REPORT_POINTS // 2 + 1
            self.step[full] = 2 * (time - self._times[full, 0]) / _REPORT_POINTS
            self._times[full, :kept] = self._times[full, ::2]
            self._points[full, :kept] = self._points[full, ::2]
        if (is_calm := is_timed & ~self.firing[rows] & (time >= self.next_calm[rows])).any():
            self._note_calm(time, window, rows[is_calm], (yield from views.percentiles(window_rows[is_calm])))

    @np.errstate(all="ignore")
    def _failed_shares(self, rows: Rows, readings: Readings, due: Rows) -> Floats:
        counts = np.column_stack((readings.failed[due], readings.total[due] + readings.untimed[due]))
        (failed, requests), self.counts[rows] = (counts - self.counts[rows]).T, np.nan_to_num(counts)
        # The counts before a first point may be of weeks, and those of a series that had expired start again.
        is_known = (self.added[rows] > 0) & (failed >= 0) & (failed <= requests)
        return np.where(is_known, failed / requests, np.nan)

    def _note_calm(self, time: float, window: float, rows: Rows, percentiles: np.ndarray) -> None:
        for column, newest in ((self.calm_times, time), (self.calm_percentiles, _as_float32(percentiles))):
            column[rows, :-1] = column[rows, 1:]
            column[rows, -1] = newest
        # A young series is looked at more often, so that its first, thin window is soon replaced.
        self.first_calm_at[rows] = first_calm_at = np.minimum(self.first_calm_at[rows], time)
        self.next_calm[rows] = time + np.minimum((time - first_calm_at) / 2, window)

    def _oldest_calm(self, row: int) -> int:
        return int(np.isnan(self.calm_times[row]).sum())


def columns_as_json(times: Floats, points: np.ndarray) -> dict[str, list[float | None]]:
    columns = zip(COLUMNS, points.T.tolist(), strict=True)
    return {"time": times.tolist()} | {name: rounded(column) for name, column in columns}


def rounded(values: Iterable[float]) -> list[float | None]:
    """Keeps more digits than a chart can show. JSON has no NaN, nor infinity."""
    return [float(f"{each:.5g}") if math.isfinite(each) else None for each in values]


@np.errstate(all="ignore")
def _levels(readings: Readings) -> Floats:
    """Returns the usual medians, then the spreads, then their baselines, with a row for each."""
    gauge, spreads = readings.assessments.gauge, readings.statistics.of("value")[:, : len(STANDARD_ORDERS)].T
    changes = [gauge(change_gauge(each)) for each in STANDARD_ORDERS]
    return np.array([gauge(USUAL_MEDIAN), *spreads, *(spreads / changes)])


@np.errstate(over="ignore")
def _as_float32(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.float32)
