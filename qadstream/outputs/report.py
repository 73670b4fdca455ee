"""`replay --report`: the status page's views of a whole replay, in one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from qadstream.anomalies import degraded
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.outputs.history import Glimpser, SeriesId, Trail
from qadstream.outputs.page import render_page
from qadstream.outputs.views import Portrait, concern, detail

_MOST_FOLLOWED = 10_000
_MOST_SHOWN = 200


@dataclass
class _Story:
    """A series' trail, and its most telling moment: its worst alert, or else its fullest window."""

    trail: Trail
    portrait: Portrait


class Report:
    def __init__(self, glimpse: Glimpser) -> None:
        self._glimpse = glimpse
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
                trail, look = (
                    story.trail if story else Trail(config, whole=True),
                    partial(self._glimpse, *key),
                )
                trail.follow(snapshot.time, reading, look)
                if story is None or _is_more_telling(reading, story):
                    self._stories[key] = _Story(
                        trail, Portrait.of(snapshot.time, config, reading, trail, look())
                    )

    def render(self, files: Sequence[str]) -> str:
        stories = sorted(
            self._stories.values(),
            key=lambda each: (each.trail.alerts, concern(each.portrait.config, each.portrait.reading)),
            reverse=True,
        )
        return render_page(
            {
                "files": files,
                "total": len(stories),
                "alerting": sum(each.trail.alerts > 0 for each in stories),
                "problem": f"Series after the first {_MOST_FOLLOWED:,} are left out."
                if self._left_out
                else None,
                "series": [detail(each.portrait, each.trail) for each in stories[:_MOST_SHOWN]],
            }
        )


def _is_more_telling(reading: Reading, story: _Story) -> bool:
    kept = story.portrait.reading
    new, old = reading.verdict, kept.verdict
    if new and old and new.slow and old.slow:
        if len(new.suspects) != len(old.suspects):
            return len(new.suspects) > len(old.suspects) and new.slow.share > old.slow.share / 2
        # The window goes on filling with slow requests after the page, and then shows the incident whole.
        paged_at = max(each.start for each in story.trail.episodes if each.kind == degraded.NAME)
        is_filling = 0 <= story.portrait.time - paged_at < 0.8 * story.trail.window
        return new.slow.share > (0.8 if is_filling else 1.2) * old.slow.share
    if new and old and reading.anomalies and kept.anomalies:
        if new.slow or old.slow:
            return bool(new.slow)
        return (new.change or 0) > 1.1 * (old.change or 0)
    if reading.anomalies or kept.anomalies:
        return bool(reading.anomalies)
    warmed_up = new and old and new.ready and not old.ready
    return bool(warmed_up) or reading.samples > 1.1 * kept.samples
