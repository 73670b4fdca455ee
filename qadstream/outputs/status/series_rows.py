"""The table of series: their order, and the words of each row, which are also what the filter searches."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from qadstream.base.text import percent
from qadstream.base.units import format_value
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.detectors import MAINTENANCE_UNTIL
from qadstream.detect.kinds import KINDS
from qadstream.detect.request_rules.degraded import DEGRADED, SLOW_LIMIT, SLOW_RATIO, USUAL_MEDIAN
from qadstream.detect.request_rules.failing import FAILED_RATIO, FAILING
from qadstream.detect.window_rules.dispersion_up import largest_change
from qadstream.engine.snapshot import Reading
from qadstream.incidents.incident import SeriesName
from qadstream.outputs.prometheus.exposition import label_text
from qadstream.outputs.rows import json_row

KIND_TITLES = {name: kind.title or name.replace("_", " ") for name, kind in KINDS.items()}

_SHARES = {DEGRADED.name: SLOW_RATIO, FAILING.name: FAILED_RATIO}


class Note(NamedTuple):
    tone: Literal["alarm", "warn", "soft"]
    text: str


class SeriesRow:
    def __init__(
        self,
        config: MonitorConfig,
        reading: Reading,
        *,
        is_silent: bool = False,
        wait: str | None = None,
        incidents: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """The incidents are JSON: the open one that it holds, or in a report all that it had."""
        self.config, self.reading, self.is_silent = config, reading, is_silent
        self.wait, self.incidents = wait, incidents
        self.id = label_text(config.name, reading.labels)
        self.name = str(SeriesName(config.name, reading.labels))

    @cached_property
    def figures(self) -> list[str]:
        """These are the samples, the usual median, the median, p99 and SQAD."""
        stats, usual = self.reading.statistics, self.reading.assessment.gauges.get(USUAL_MEDIAN)
        quantiles = dict(zip(self.config.quantiles, stats.quantiles if stats else (), strict=False))
        sqad = stats.dispersions[1].value if stats and stats.dispersions else None
        values = usual, stats.median if stats else None, quantiles.get(0.99), sqad
        shown = ("" if each is None else format_value(each, self.config.unit, 3) for each in values)
        return [f"{self.reading.samples:,}", *shown]

    @cached_property
    def notes(self) -> list[Note]:
        return list(dict.fromkeys((*self._trouble(), *self._blame(), *self._caveats())))

    @property
    def searched(self) -> str:
        shown = self.name, *self.figures, *(each.text for each in self.notes)
        return " ".join((*shown, self.id, *self.reading.anomalies))

    def as_json(self, time: float) -> dict[str, Any]:
        reading, gauges = self.reading, self.reading.assessment.gauges
        slow = {"share": gauges[SLOW_RATIO], "limit": gauges[SLOW_LIMIT]} if SLOW_RATIO in gauges else None
        return json_row(time, self.config, reading) | {
            "id": self.id,
            "name": self.name,
            "figures": self.figures,
            "notes": [each._asdict() for each in self.notes],
            "unit": self.config.unit.base,
            "paging": reading.page and reading.page.kind,
            "can_page": reading.assessment.can_page,
            "wait": self.wait,
            "usual_median": gauges.get(USUAL_MEDIAN),
            "slow": slow,
            "failing": gauges.get(FAILED_RATIO),
            "maintenance_until": gauges.get(MAINTENANCE_UNTIL),
            "change": largest_change(gauges),
            "warming_up": reading.assessment.is_warming_up,
        }

    def is_fading(self, kind: str) -> bool:
        """An alarm outlasts its bad requests, and then has no figures to give."""
        return kind in _SHARES and self.reading.assessment.gauges.get(_SHARES[kind]) == 0

    def _trouble(self) -> Iterator[Note]:
        assessment = self.reading.assessment
        for alarm in assessment.alarms:
            tone: Literal["alarm", "warn"] = "alarm" if alarm.pages else "warn"
            share, title = assessment.gauges.get(_SHARES.get(alarm.kind, "")), KIND_TITLES[alarm.kind]
            if self.is_silent or self.is_fading(alarm.kind):
                yield Note(tone, f"{title} until lately")
            else:
                yield Note(tone, f"{percent(share)} {title}" if share else title)
        if self.incidents and not self.reading.page:
            yield Note("warn", "recovering")

    def _blame(self) -> Iterator[Note]:
        """An incident has the best that is known. An alarm's own suspects vanish as the trouble fades."""
        for incident in self.incidents:
            if incident["cause"]:
                yield Note("alarm", f"cause: {incident['cause']['service']}")
            yield from (Note("alarm", f"{each['label']}={each['value']}") for each in incident["suspects"])
        if not self.incidents:
            yield from (Note("alarm", each.name) for each in self.reading.suspects)

    def _caveats(self) -> Iterator[Note]:
        reading, stats = self.reading, self.reading.statistics
        if MAINTENANCE_UNTIL in reading.assessment.gauges:
            yield Note("warn", "in maintenance")
        if self.is_silent:
            yield Note("soft", "no requests")
        elif not stats:
            yield Note("soft", "too few samples")
        elif not reading.anomalies:
            for trap, names in (("degenerate", stats.degenerate), ("unstable", stats.unstable)):
                if names:
                    yield Note("warn", f"{trap}: {', '.join(names).upper()}")
        if self.wait:
            yield Note("soft", self.wait)


def bad_share(gauges: Mapping[str, float]) -> float | None:
    """Returns the share that fails while a series is failing, or else the slow share while it is degraded."""
    return gauges.get(FAILED_RATIO, gauges.get(SLOW_RATIO))


def urgency(config: MonitorConfig, reading: Reading) -> tuple[bool, float, int, bool, float]:
    """Sorts pages first, by their bad share. Then other anomalies, doubtful estimates, the most changed."""
    stats, gauges = reading.statistics, reading.assessment.gauges
    doubtful = stats and any(
        each.unstable or (each.degenerate and not config.floor) for each in stats.dispersions
    )
    share = bad_share(gauges) or 0
    return bool(reading.page), share, len(reading.anomalies), bool(doubtful), largest_change(gauges) or 0


def for_searching(text: str) -> str:
    """Quotes and letter case do not count, nor whether a label is spelled with dots. filter.js does the same.

    >>> for_searching('Http.Route="/it’s"')
    'http_route=/its'
    """  # noqa: RUF002
    return re.sub("[\"'\\\\\u2018\u2019\u201c\u201d]", "", text.lower()).replace(".", "_")
