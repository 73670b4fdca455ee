"""Each incident's chart, which is kept for as long as the incident, and saved with it."""

import logging
from typing import Any

import msgspec
import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Indices
from qadstream.engine.engine import Engine
from qadstream.engine.release_marks import ReleaseMark
from qadstream.incidents.incident import Incident, SeriesName
from qadstream.incidents.record import Record
from qadstream.outputs.status.history import COLUMNS, History, Past, columns_as_json

log = logging.getLogger(__name__)

MOST_POINTS, _MOST_MARKS = 120, 20
_WINDOWS_BEFORE = 3
_TIME, _VALUE = np.dtype("<f8"), np.dtype("<f4")


class _Chart(msgspec.Struct):
    series: SeriesName
    unit: str = ""
    times: bytes = b""
    columns: dict[str, bytes] = {}
    thresholds: dict[str, float] = {}
    releases: list[ReleaseMark] = []

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the times and the points, as a `Past` has them. Raises ValueError."""
        times = np.frombuffer(self.times, _TIME)
        points = np.full((len(times), len(COLUMNS)), np.nan, _VALUE)
        for at, name in enumerate(COLUMNS):
            points[:, at] = np.frombuffer(self.columns[name], _VALUE) if name in self.columns else np.nan
        return times, points

    def extend(self, past: Past, since: float) -> None:
        is_new = past.times > np.frombuffer(self.times, _TIME).max(initial=since)
        if is_new.any():
            times, points = self.arrays()
            times, points = np.append(times, past.times[is_new]), np.vstack((points, past.points[is_new]))
            kept = _worst_points(times, points) if len(times) > MOST_POINTS else slice(None)
            self.times = times[kept].astype(_TIME).tobytes()
            columns = zip(COLUMNS, points[kept].astype(_VALUE).T, strict=True)
            self.columns = {name: each.tobytes() for name, each in columns if not np.isnan(each).all()}


class IncidentCharts:
    """A chart begins three windows before its incident, and shows the series that the summary names."""

    def __init__(self, engine: Engine, history: History, saved: bytes = b"") -> None:
        self._engine, self._history = engine, history
        self._charts: dict[str, _Chart] = {}
        try:
            charts = msgspec.msgpack.decode(saved, type=dict[str, _Chart]) if saved else {}
            self._charts = {key: each for key, each in charts.items() if each.arrays()[1].size}
        except ValueError as error:
            log.warning("the saved charts of incidents are left out, since they make no sense: %s", error)

    def follow(self, record: Record) -> Steps[None]:
        """Take the history's new points, and drop the charts of incidents that the record has dropped."""
        paged = {each.id: each for each in self._engine.incidents.paged}
        for incident in paged.values():
            self._follow_one(incident)
            yield 0
        if len(self._charts) > len(paged) + len(record.past):
            self._charts = {key: x for key, x in self._charts.items() if key in paged or key in record.past}

    def as_json(self, incident_id: str) -> dict[str, Any] | None:
        if not (chart := self._charts.get(incident_id)):
            return None
        return chart.series.as_json() | {
            "unit": chart.unit,
            "history": columns_as_json(*chart.arrays()),
            "thresholds": chart.thresholds,
            "releases": [each._asdict() for each in chart.releases],
        }

    def save(self) -> bytes:
        return msgspec.msgpack.encode(self._charts)

    def _follow_one(self, incident: Incident) -> None:
        chart, subject = self._charts.get(incident.id), incident.wording.worst_subject or incident.speaker
        since = incident.start - _WINDOWS_BEFORE * incident.window
        if not chart or chart.series != subject:
            self._extend(other := _Chart(subject), since)
            # Another series takes the chart over only while its history still shows how it all began.
            if other.times and (not chart or other.arrays()[0][0] < incident.start):
                chart = self._charts[incident.id] = other
        if chart:
            self._extend(chart, since)

    def _extend(self, chart: _Chart, since: float) -> None:
        for monitor, series in self._engine.find(*chart.series):
            chart.extend(self._history.past(chart.series.monitor, series.id, series.labels), since)
            chart.unit, chart.thresholds = monitor.config.unit.base, dict(monitor.config.thresholds)
            marks = (each for each in self._engine.release_marks(*chart.series) if each.time > since)
            chart.releases = sorted({*chart.releases, *marks})[:_MOST_MARKS]


def _worst_points(times: np.ndarray, points: np.ndarray) -> Indices:
    """Picks the worst point of each stretch of time, so that no peak is lost, and the newest point."""
    seconds = 1.0
    while len(np.unique(stretches := times // seconds)) >= MOST_POINTS:
        seconds *= 2
    p90, failed = (np.nan_to_num(points[:, COLUMNS.index(name)]) for name in ("p90", "failed"))
    order = np.lexsort((p90, failed.round(1), stretches))
    is_worst = np.append(np.diff(stretches[order]) > 0, True)
    return np.union1d(order[is_worst], [len(times) - 1])
