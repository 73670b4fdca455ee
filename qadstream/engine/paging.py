"""What the tracker of incidents is told of the series."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm, Gauges
from qadstream.detect.detector import Severity
from qadstream.detect.kinds import KINDS
from qadstream.detect.paging import page_among
from qadstream.engine.monitor import Monitor
from qadstream.engine.snapshot import MonitorSnapshot, Readings
from qadstream.incidents.incident import Ending, Member, PagingSeries, SeriesName


def paging_series(monitors: Iterable[MonitorSnapshot]) -> Iterator[PagingSeries]:
    for config, readings, _ in monitors:
        assessments, labels = readings.assessments, readings.members.labels
        group, apart_by = config.incidents.group or config.name, config.incident_labels
        for at, alarms in assessments.alarms.items():
            if page := page_among(alarms):
                # A limit that is passed is news beside whatever speaks for the series.
                limits = [x for x in alarms if KINDS[x.kind].severity is Severity.LIMIT and x is not page]
                figures = [_figures(assessments.gauges, each.kind, at) for each in (page, *limits)]
                scope = group, tuple(sorted(each for each in labels[at] if each[0] in apart_by))
                yield PagingSeries(
                    SeriesName(config.name, labels[at]),
                    scope,
                    config,
                    page,
                    readings.samples.item(at),
                    figures[0],
                    partial(_describe, (page, *limits), config, readings, at),
                    {each.kind: own for each, own in zip(limits, figures[1:], strict=True)},
                )


def why_quiet(monitors: Iterable[Monitor], member: Member) -> Ending:
    """Returns why a series' alarm has stopped, where no person ended it."""
    monitor = next((each for each in monitors if each.config.name == member.name.monitor), None)
    if monitor is None or member.kind not in monitor.config.kinds:
        return Ending.UNWATCHED
    if member.name.labels not in monitor.series:
        return Ending.NO_TRAFFIC
    return Ending.ACCEPTED if monitor.became_normal(member.name.labels, member.kind) else Ending.RECOVERED


def _figures(gauges: Gauges, kind: str, at: int) -> tuple[float, ...]:
    return tuple(gauges[each].item(at) if each in gauges else np.nan for each in KINDS[kind].figures)


def _describe(alarms: Iterable[Alarm], config: MonitorConfig, readings: Readings, at: int) -> str:
    reading = readings[at]
    return ". ".join(reading.words(each, config.unit) for each in alarms)
