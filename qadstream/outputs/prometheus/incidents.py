"""The metrics of incidents. They have the labels of series, but are not there for each."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

from qadstream.columns import records
from qadstream.incidents.incident import SeriesName
from qadstream.incidents.tracker import Incidents
from qadstream.outputs.prometheus.metrics import Metric

INCIDENT = Metric(
    "qadstream_incident",
    "1 while an incident is open, on the series that speaks for it. Then 0 for five minutes.",
)
INCIDENT_INFO = Metric(
    "qadstream_incident_info",
    "1 beside it, with the incident's id and its sentence.",
    label="incident,summary",
)
IN_INCIDENT = Metric(
    "qadstream_in_incident", "1 for each series of an open incident, and absent for the rest."
)
INCIDENT_METRICS = INCIDENT, INCIDENT_INFO, IN_INCIDENT

INFO_LABELS = "incident", "summary"
"""Where a series has such a label itself, the info has that with `series_` before its name."""


class Point(NamedTuple):
    metric: Metric
    series: SeriesName
    value: int


def incident_points(incidents: Incidents) -> Iterator[Point]:
    """Yields those of one metric together."""
    paged = [each for each in incidents.open if each.id]
    yield from (Point(INCIDENT, each.speaker, 1) for each in paged)
    yield from (Point(INCIDENT, speaker, 0) for speaker in incidents.resolved)
    for each in paged:
        labels = {f"series_{k}" if k in INFO_LABELS else k: value for k, value in each.speaker.labels}
        labels |= zip(INFO_LABELS, (each.id, each.sentence), strict=True)
        yield Point(INCIDENT_INFO, SeriesName(each.speaker.monitor, tuple(labels.items())), 1)
    members = dict.fromkeys(chain.from_iterable(each.series for each in incidents.open))
    yield from records(Point, repeat(IN_INCIDENT), members, repeat(1))
