"""About nine windows of each series' past, for the status page. `whole_history` is its plain twin."""

from collections.abc import Callable

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns.tables import Column, Rows, Table
from qadstream.engine.snapshot import Readings, Snapshot
from qadstream.engine.window_view import WindowViews
from qadstream.outputs.status.past import (
    CALM_WINDOWS,
    COLUMNS,
    ORDERS,
    CalmWindow,
    Episodes,
    Past,
    window_seconds,
)

_POINTS, _POINTS_A_WINDOW = 90, 10
_SERIES_A_STEP = 2048


class History:
    def __init__(self) -> None:
        self._monitors: dict[str, _Charts] = {}

    def follow(self, snapshot: Snapshot, view_windows: Callable[[str], WindowViews]) -> Steps[None]:
        names = (each.config.name for each in snapshot.monitors)
        self._monitors = {name: self._monitors.get(name) or _Charts() for name in names}
        for config, readings, *_ in snapshot.monitors:
            charts, views = self._monitors[config.name], view_windows(config.name)
            if len(charts.series_id) < (rows := len(views.windows.counts)):
                charts.grow(rows)
            for block in readings.chunks(_SERIES_A_STEP):
                yield from charts.follow(snapshot.time, window_seconds(config), block, views)

    def past(self, monitor: str, series_id: int) -> Past:
        charts = self._monitors.get(monitor) or _Charts()
        rows = (charts.series_id == series_id).nonzero()[0]
        return charts.past(rows.item(0)) if len(rows) else Past((), (), Episodes(), None)


class _Charts(Table):
    """One monitor's, by the engine's rows."""

    series_id = Column(np.intp, blank=-1)
    added = Column(np.intp)
    """How many points a row has had. They go round a ring."""
    times = Column(np.float64, _POINTS, blank=-np.inf)
    points = Column(np.float32, _POINTS, len(COLUMNS))
    firing = Column(np.bool_)
    calm_times = Column(np.float64, CALM_WINDOWS, blank=np.nan)
    """From the oldest, after any NaN."""
    calm_percentiles = Column(np.float32, CALM_WINDOWS, 99)
    born = Column(np.float64, blank=np.inf)
    next_calm = Column(np.float64, blank=-np.inf)

    def __init__(self) -> None:
        self._episodes: dict[int, Episodes] = {}

    def past(self, row: int) -> Past:
        added, calm = self.added.item(row), None
        order = np.arange(max(added - _POINTS, 0), added) % _POINTS
        if (oldest := self._oldest_calm(row)) < CALM_WINDOWS:
            calm = CalmWindow(self.calm_times.item(row, oldest), self.calm_percentiles[row, oldest].tolist())
        episodes = self._episodes.get(row) or Episodes()
        return Past(self.times[row, order].tolist(), self.points[row, order].ravel().tolist(), episodes, calm)

    def follow(self, time: float, window: float, readings: Readings, views: WindowViews) -> Steps[None]:
        ids, rows, _ = readings.members
        if (is_new := self.series_id[rows] != ids).any():
            self.clear(rows[is_new])
            self.series_id[rows] = ids
            for row in self._episodes.keys() & rows[is_new].tolist():
                del self._episodes[row]
        incidents = readings.verdicts.incidents
        for at in {*incidents, *self.firing[rows].nonzero()[0].tolist()}:
            self._note_anomalies(
                time, window, rows.item(at), incidents[at].anomalies if at in incidents else ()
            )

        since = time - self.times[rows, (self.added[rows] - 1) % _POINTS]
        (due,) = ((since >= window / _POINTS_A_WINDOW) & (readings.samples > 0)).nonzero()
        if not len(rows := rows[due]):
            return
        quantiles = yield from views.quantiles(rows, *ORDERS)
        others = readings.statistics.of("value")[due, 1], readings.verdicts.usual_median[due]
        ring = rows, self.added[rows] % _POINTS
        self.times[ring], self.points[ring] = time, _narrowed(np.column_stack((quantiles, *others)))
        self.added[rows] += 1
        if len(rows := rows[~self.firing[rows] & (time >= self.next_calm[rows])]):
            self._note_calm(time, window, rows, (yield from views.percentiles(rows)))

    def _note_anomalies(self, time: float, window: float, row: int, firing: tuple[str, ...]) -> None:
        episodes = self._episodes.setdefault(row, Episodes())
        if firing != episodes.firing:
            episodes.turn(time, firing)
            self.firing[row], self.next_calm[row] = bool(firing), time + window
            # Only the oldest stays, as the newest of the ring.
            oldest = min(self._oldest_calm(row), CALM_WINDOWS - 1)
            for column in (self.calm_times, self.calm_percentiles):
                column[row, -1] = column[row, oldest]
            self.calm_times[row, :-1] = np.nan

    def _note_calm(self, time: float, window: float, rows: Rows, percentiles: np.ndarray) -> None:
        for column, newest in ((self.calm_times, time), (self.calm_percentiles, _narrowed(percentiles))):
            column[rows, :-1] = column[rows, 1:]
            column[rows, -1] = newest
        self.born[rows] = born = np.minimum(self.born[rows], time)
        self.next_calm[rows] = time + np.minimum((time - born) / 2, window)

    def _oldest_calm(self, row: int) -> int:
        return int(np.isnan(self.calm_times[row]).sum())


@np.errstate(over="ignore")
def _narrowed(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.float32)
