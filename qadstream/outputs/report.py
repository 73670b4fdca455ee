"""`replay --report`: the status page's views of a whole replay, in one file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.batch import Labels
from qadstream.engine.shape import Shape
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.outputs.history import SeriesId, Trail
from qadstream.outputs.page import render_page
from qadstream.outputs.views import concern, detail

_MOST_FOLLOWED = 10_000
_MOST_SHOWN = 200


@dataclass
class _Story:
    """A series' trail, and its most telling moment: its worst alert, or else its fullest window."""

    trail: Trail
    time: float
    config: MonitorConfig
    reading: Reading
    shape: Shape | None = None


class Report:
    def __init__(self, shape: Callable[[str, Labels], Shape | None]) -> None:
        self._shape = shape
        self._stories: dict[SeriesId, _Story] = {}
        self._left_out = False

    def follow(self, snapshot: Snapshot) -> None:
        for config, readings, *_ in snapshot.monitors:
            for reading in readings:
                key = config.name, reading.labels
                story = self._stories.get(key)
                if story is None and len(self._stories) >= _MOST_FOLLOWED:
                    self._left_out = True
                    continue
                if story is None or _is_more_telling(reading, story.reading):
                    trail = story.trail if story else Trail(0)
                    story = self._stories[key] = _Story(
                        trail, snapshot.time, config, reading, self._shape(*key)
                    )
                story.trail.follow(snapshot.time, reading, whole=True)

    def render(self, files: Sequence[str]) -> str:
        stories = sorted(
            self._stories.values(),
            key=lambda each: (each.trail.alerts, concern(each.config, each.reading)),
            reverse=True,
        )
        shown = [detail(s.time, s.config, s.reading, s.trail, s.shape) for s in stories[:_MOST_SHOWN]]
        return render_page(
            {
                "files": files,
                "total": len(stories),
                "alerting": sum(each.trail.alerts > 0 for each in stories),
                "problem": f"Series after the first {_MOST_FOLLOWED:,} are left out."
                if self._left_out
                else None,
                "series": shown,
            }
        )


def _is_more_telling(reading: Reading, kept: Reading) -> bool:
    if reading.verdict and reading.anomalies and kept.verdict and kept.anomalies:
        if bool(reading.verdict.slow) != bool(kept.verdict.slow):
            return bool(reading.verdict.slow)
        return (reading.verdict.change or 0) > 1.1 * (kept.verdict.change or 0)
    if reading.anomalies or kept.anomalies:
        return bool(reading.anomalies)
    warmed_up = reading.verdict and kept.verdict and reading.verdict.ready and not kept.verdict.ready
    return bool(warmed_up) or reading.samples > 1.1 * kept.samples
