"""`replay --report`: the status page's views of a whole replay, in one file."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from qadstream.base.steps import finish
from qadstream.base.text import counted
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.window_rules.detector import BASELINE_READY
from qadstream.detect.window_rules.dispersion_up import largest_change
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.incidents.incident import SeriesName
from qadstream.incidents.record import Record
from qadstream.incidents.tracker import Step
from qadstream.outputs.status import render_page
from qadstream.outputs.status.history import MOST_SERIES_IN_A_REPORT, History, Past
from qadstream.outputs.status.incident_charts import IncidentCharts
from qadstream.outputs.status.series_rows import KIND_TITLES, Note, SeriesRow, bad_share, urgency
from qadstream.outputs.status.views import SeriesMoment, open_incident_view, series_view

_MOST_SHOWN = 200


class _Kept(NamedTuple):
    config: MonitorConfig
    reading: Reading
    moment: SeriesMoment


class Report:
    """Keeps the incidents, and each series' history and most telling moment: its worst, or its fullest."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # A long replay thins out the whole history, so the incidents' charts are taken from a recent one.
        self._history, self._recent = History(keeps_all=True), History()
        self._charts = IncidentCharts(engine, self._recent)
        self._record = Record()  # The engine's own forgets what is a month old.
        self._kept: dict[SeriesName, _Kept] = {}
        self._left_out, self._time = False, 0.0

    def follow(self, snapshot: Snapshot) -> None:
        self._time = snapshot.time
        for incident in (each for step, each in snapshot.incidents.events if step is Step.ENDED):
            self._record.add(incident)
        for history in (self._history, self._recent):
            finish(history.follow(snapshot, self._engine))
        finish(self._charts.follow(self._record))
        for config, readings, _ in snapshot.monitors:
            for reading in readings:
                kept = self._kept.get(name := SeriesName(config.name, reading.labels))
                if kept is None and len(self._kept) >= MOST_SERIES_IN_A_REPORT:
                    self._left_out = True
                elif kept is None or self._is_more_telling(reading, kept):
                    moment = SeriesMoment.of(self._engine, *name, snapshot.time, self._past(name))
                    self._kept[name] = _Kept(config, reading, moment)

    def render(self, files: Sequence[str]) -> str:
        still_open = (open_incident_view(each, self._engine) for each in self._engine.incidents.paged)
        incidents = [*self._record.listed(), *still_open]
        of_series = defaultdict[SeriesName, list[dict[str, Any]]](list)
        for incident in incidents:
            for each in incident["series"]:
                of_series[SeriesName.from_json(each)].append(incident)
        ranks = {
            name: (len(of_series[name]), self._past(name).episodes.alerts, urgency(config, reading))
            for name, (config, reading, _) in self._kept.items()
        }
        shown = sorted(ranks, key=ranks.__getitem__, reverse=True)[:_MOST_SHOWN]
        problems = [f"Series after the first {MOST_SERIES_IN_A_REPORT:,} are left out."] * self._left_out
        if dropped := self._record.dropped:
            problems.append(
                f"To keep the file small, it leaves out the oldest {counted(dropped, 'incident')}."
            )
        return render_page(
            {
                "files": files,
                "time": self._time,
                "total": len(ranks),
                "problem": " ".join(problems) or None,
                "incidents": [each | {"chart": self._charts.as_json(each["id"])} for each in incidents],
                "series": [self._series(name, of_series[name]) for name in shown],
            }
        )

    def _series(self, name: SeriesName, incidents: list[dict[str, Any]]) -> dict[str, Any]:
        (config, reading, moment), past = self._kept[name], self._past(name)
        row = SeriesRow(config, reading, incidents=incidents)
        count = [Note("alarm", counted(len(incidents), "incident"))] if incidents else []
        others = sorted({each.kind for each in past.episodes.latest} - {*reading.anomalies})
        row.notes = [*count, *row.notes, *(Note("soft", f"at times {KIND_TITLES[each]}") for each in others)]
        row.notes += [Note("soft", "baseline warming up")] * reading.assessment.is_warming_up
        later = self._engine.release_marks(*name)
        view = series_view(row, moment._replace(releases=sorted({*moment.releases, *later})), past)
        return view | {"searched": " ".join((row.searched, *others))}

    def _past(self, name: SeriesName) -> Past:
        return self._history.past(name.monitor, 0, name.labels)

    def _is_more_telling(self, reading: Reading, than: _Kept) -> bool:
        config, kept, moment = than
        new, old = reading.assessment.gauges, kept.assessment.gauges
        share, kept_share = bad_share(new), bad_share(old)
        if not reading.samples:
            return False
        if reading.page and share is not None and kept_share is not None:
            # A later moment is preferred while the window is still filling with the slow requests.
            firing = self._past(SeriesName(config.name, kept.labels)).episodes.firing
            is_filling = 0 <= moment.time - firing[reading.page.kind].start < 0.8 * config.nominal_window
            return share > (0.8 if is_filling else 1.2) * kept_share
        if share is not None or kept_share is not None:
            return share is not None
        if bool(reading.page) != bool(kept.page):
            return bool(reading.page)
        if reading.anomalies and kept.anomalies:
            return (largest_change(new) or 0) > 1.1 * (largest_change(old) or 0)
        if reading.anomalies or kept.anomalies:
            return bool(reading.anomalies)
        return new.get(BASELINE_READY, 0) > old.get(BASELINE_READY, 0) or reading.samples > 1.1 * kept.samples
