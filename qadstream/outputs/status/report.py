"""`replay --report`: the status page's views of a whole replay, in one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from qadstream.detect import degraded
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.engine.window_view import WindowViewer
from qadstream.outputs.status import render_page
from qadstream.outputs.status.past import SeriesId
from qadstream.outputs.status.views import SeriesMoment, detail, urgency
from qadstream.outputs.status.whole_history import WholeHistory

_MOST_FOLLOWED = 10_000
_MOST_SHOWN = 200


@dataclass
class _Entry:
    """A series' history, and its most telling moment: its worst alert, or else its fullest window."""

    history: WholeHistory
    moment: SeriesMoment


class Report:
    def __init__(self, view_window: WindowViewer) -> None:
        self._view_window = view_window
        self._entries: dict[SeriesId, _Entry] = {}
        self._left_out = False

    def follow(self, snapshot: Snapshot) -> None:
        for config, readings, *_ in snapshot.monitors:
            for reading in readings:
                key = config.name, reading.labels
                entry = self._entries.get(key)
                if entry is None and len(self._entries) >= _MOST_FOLLOWED:
                    self._left_out = True
                    continue
                history = entry.history if entry else WholeHistory(config)
                look = partial(self._view_window, *key)
                history.follow(snapshot.time, reading, look)
                if entry is None or _is_more_telling(reading, entry):
                    self._entries[key] = _Entry(
                        history, SeriesMoment.of(snapshot.time, config, reading, history.past.usual, look())
                    )

    def render(self, files: Sequence[str]) -> str:
        entries = sorted(
            self._entries.values(),
            key=lambda each: (each.history.episodes.alerts, urgency(each.moment.config, each.moment.reading)),
            reverse=True,
        )
        return render_page(
            {
                "files": files,
                "total": len(entries),
                "alerting": sum(each.history.episodes.alerts > 0 for each in entries),
                "problem": f"Series after the first {_MOST_FOLLOWED:,} are left out."
                if self._left_out
                else None,
                "series": [detail(each.moment, each.history.past) for each in entries[:_MOST_SHOWN]],
            }
        )


def _is_more_telling(reading: Reading, entry: _Entry) -> bool:
    kept = entry.moment.reading
    new, old = reading.verdict, kept.verdict
    if new and old and new.slow and old.slow:
        if len(new.suspects) != len(old.suspects):
            return len(new.suspects) > len(old.suspects) and new.slow.share > old.slow.share / 2
        # Prefer a later moment while the window is still filling with the incident's requests.
        paged_at = max(each.start for each in entry.history.episodes.latest if each.kind == degraded.NAME)
        is_filling = 0 <= entry.moment.time - paged_at < 0.8 * entry.history.window
        return new.slow.share > (0.8 if is_filling else 1.2) * old.slow.share
    if new and old and reading.anomalies and kept.anomalies:
        if new.slow or old.slow:
            return bool(new.slow)
        return (new.change or 0) > 1.1 * (old.change or 0)
    if reading.anomalies or kept.anomalies:
        return bool(reading.anomalies)
    warmed_up = new and old and new.ready and not old.ready
    return bool(warmed_up) or reading.samples > 1.1 * kept.samples
