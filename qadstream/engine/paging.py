"""What the tracker of incidents is told of the series."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import repeat

from qadstream.columns import records
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm, Assessments
from qadstream.detect.detector import Severity
from qadstream.detect.kinds import KINDS
from qadstream.detect.paging import page_among
from qadstream.engine.monitor import Monitor
from qadstream.engine.snapshot import MonitorSnapshot, Readings
from qadstream.incidents.incident import Ending, Member, PagingSeries, SeriesName

_LIMITS = {name for name, kind in KINDS.items() if kind.severity is Severity.LIMIT}


def paging_series(monitors: Iterable[MonitorSnapshot]) -> Iterator[PagingSeries]:
    for config, readings, _ in monitors:
        pages = {at: page for at, own in readings.assessments.alarms.items() if (page := page_among(own))}
        if pages:
            yield from _paging_in(config, readings, pages)


def _paging_in(config: MonitorConfig, readings: Readings, pages: dict[int, Alarm]) -> Iterator[PagingSeries]:
    """It works a column at a time, since in a storm every series pages."""
    group, apart_by = config.incidents.group or config.name, config.incident_labels
    assessments = readings.assessments
    labels, figures = [readings.members.labels[at] for at in pages], cache(partial(_figures, assessments))
    # A limit that is passed is news beside whatever speaks for the series.
    limits = {
        at: [each for each in assessments.alarms[at] if each.kind in _LIMITS and each is not pages[at]]
        for at in (pages if _LIMITS.intersection(config.kinds) else ())
    }
    others = {at: {each.kind: figures(each.kind)[at] for each in own} for at, own in limits.items()}
    scopes = ((group, tuple(sorted(each for each in own if each[0] in apart_by))) for own in labels)
    describe = partial(_describe, config, readings, pages, limits)
    return records(
        PagingSeries,
        records(SeriesName, repeat(config.name), labels),
        scopes if apart_by else repeat((group, ())),
        repeat(config),
        pages.values(),
        readings.samples[list(pages)].tolist(),
        [figures(page.kind)[at] for at, page in pages.items()],
        map(partial, repeat(describe), pages),
        map(others.get, pages, repeat({})),
    )


def why_quiet(monitors: Iterable[Monitor], member: Member) -> Ending:
    """Returns why a series' alarm has stopped, where no person ended it."""
    monitor = next((each for each in monitors if each.config.name == member.name.monitor), None)
    if monitor is None or member.kind not in monitor.config.kinds:
        return Ending.UNWATCHED
    if member.name.labels not in monitor.series:
        return Ending.NO_TRAFFIC
    return Ending.ACCEPTED if monitor.became_normal(member.name.labels, member.kind) else Ending.RECOVERED


def _figures(assessments: Assessments, kind: str) -> list[tuple[float, ...]]:
    columns = [assessments.gauge(each).tolist() for each in KINDS[kind].figures]
    return list(zip(*columns, strict=True)) if columns else [()] * len(assessments.can_page)


def _describe(
    config: MonitorConfig,
    readings: Readings,
    pages: dict[int, Alarm],
    limits: dict[int, list[Alarm]],
    at: int,
) -> str:
    reading = readings[at]
    return ". ".join(reading.words(each, config.unit) for each in (pages[at], *limits.get(at, ())))
