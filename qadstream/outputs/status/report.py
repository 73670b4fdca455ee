"""`replay --report`: the status page's views of a whole replay, in one file."""

from collections.abc import Sequence

from qadstream.base.steps import finish
from qadstream.detect.window_rules.detector import BASELINE_READY
from qadstream.detect.window_rules.dispersion_up import largest_change
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.inputs.samples.keys import Labels
from qadstream.outputs.advice import bad_share
from qadstream.outputs.status import render_page
from qadstream.outputs.status.history import MOST_SERIES_IN_A_REPORT, History, Past, window_seconds
from qadstream.outputs.status.views import SeriesMoment, detail, urgency

_MOST_SHOWN = 200


class Report:
    """Keeps each series' history, and its most telling moment: its worst alert, or its fullest window."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._history = History(keeps_all=True)
        self._moments: dict[tuple[str, Labels], SeriesMoment] = {}
        self._left_out = False

    def follow(self, snapshot: Snapshot) -> None:
        finish(self._history.follow(snapshot, self._engine))
        for config, readings, _ in snapshot.monitors:
            for reading in readings:
                kept = self._moments.get(key := (config.name, reading.labels))
                if kept is None and len(self._moments) >= MOST_SERIES_IN_A_REPORT:
                    self._left_out = True
                elif kept is None or self._is_more_telling(reading, kept):
                    usual, window = self._past(*key).usual, self._engine.view_window(*key)
                    self._moments[key] = SeriesMoment.of(snapshot.time, config, reading, usual, window)

    def render(self, files: Sequence[str]) -> str:
        alerts = {key: self._past(*key).episodes.alerts for key in self._moments}
        ranks = {
            key: (alerts[key], urgency(each.config, each.reading)) for key, each in self._moments.items()
        }
        shown = sorted(ranks, key=ranks.__getitem__, reverse=True)[:_MOST_SHOWN]
        problem = f"Series after the first {MOST_SERIES_IN_A_REPORT:,} are left out."
        return render_page(
            {
                "files": files,
                "total": len(alerts),
                "alerting": sum(map(bool, alerts.values())),
                "problem": problem if self._left_out else None,
                "series": [detail(self._moments[key], self._past(*key)) for key in shown],
            }
        )

    def _past(self, monitor: str, labels: Labels) -> Past:
        return self._history.past(monitor, 0, labels)

    def _is_more_telling(self, reading: Reading, moment: SeriesMoment) -> bool:
        kept = moment.reading
        new, old = reading.assessment.gauges, kept.assessment.gauges
        share, kept_share = bad_share(new), bad_share(old)
        if reading.page and share is not None and kept_share is not None:
            if len(reading.suspects) != len(kept.suspects):
                return len(reading.suspects) > len(kept.suspects) and share > kept_share / 2
            # A later moment is preferred while the window is still filling with the slow requests.
            paged_at = self._past(moment.config.name, kept.labels).episodes.firing[reading.page.kind].start
            is_filling = 0 <= moment.time - paged_at < 0.8 * window_seconds(moment.config)
            return share > (0.8 if is_filling else 1.2) * kept_share
        if share is not None or kept_share is not None:
            return share is not None
        if reading.anomalies and kept.anomalies:
            return (largest_change(new) or 0) > 1.1 * (largest_change(old) or 0)
        if reading.anomalies or kept.anomalies:
            return bool(reading.anomalies)
        return new.get(BASELINE_READY, 0) > old.get(BASELINE_READY, 0) or reading.samples > 1.1 * kept.samples
