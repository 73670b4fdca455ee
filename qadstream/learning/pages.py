"""The pages that a replay would have raised."""

from dataclasses import dataclass

from qadstream.engine.snapshot import Snapshot
from qadstream.outputs.advice import page_text
from qadstream.outputs.past import SeriesId
from qadstream.outputs.readiness import is_paging

_MOST_PAGES = 10_000


@dataclass
class Page:
    start: float
    text: str = ""
    """The first that named the most suspects, since they may be found a little after the page."""
    suspects: int = -1
    end: float | None = None


class Pages:
    def __init__(self) -> None:
        self.count = 0
        self.first: list[Page] = []
        """In order, up to a bound."""
        self._open: dict[SeriesId, Page] = {}

    def follow(self, snapshot: Snapshot) -> None:
        before, self._open = self._open, {}
        for config, readings, *_ in snapshot.monitors:
            for reading in filter(is_paging, readings.with_anomalies()):
                key = config.name, reading.labels
                page = self._open[key] = before.pop(key) if key in before else self._start(snapshot.time)
                if len(reading.suspects) > page.suspects:
                    page.text, page.suspects = page_text(config, reading), len(reading.suspects)
        for page in before.values():
            page.end = snapshot.time

    def _start(self, time: float) -> Page:
        self.count += 1
        page = Page(time)
        if len(self.first) < _MOST_PAGES:
            self.first.append(page)
        return page
