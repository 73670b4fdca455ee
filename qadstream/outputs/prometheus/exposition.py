"""Snapshots in Prometheus's text format and in OpenMetrics.

The lines are written here because `generate_latest` costs several times as much for each. Tests read
them back with that library's parsers and with promtool.
"""

from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import compress, groupby, islice
from operator import attrgetter

from pydantic_core import to_json

from qadstream.config.monitors import MonitorConfig
from qadstream.detect.paging import kinds_that_may_page
from qadstream.engine.snapshot import Readings, Snapshot
from qadstream.incidents.incident import SeriesName
from qadstream.inputs.samples.keys import Labels
from qadstream.outputs.prometheus.incidents import incident_points
from qadstream.outputs.prometheus.metrics import FLEET_SERIES, SERIES_METRICS, Metric

_SERIES_A_CHUNK = 1000


def render_series(snapshot: Snapshot, *, openmetrics: bool) -> Iterator[str]:
    """Yields the series' metrics in chunks, none of which takes long."""
    chunks: list[tuple[MonitorConfig, Readings, list[str]]] = []
    for config, readings, _ in snapshot.monitors:
        for chunk in readings.chunks(_SERIES_A_CHUNK):
            chunks.append(
                (config, chunk, [label_text(config.name, labels) for labels in chunk.members.labels])
            )
            yield ""
    for metric in SERIES_METRICS:
        names = [metric.name_for(config.unit) for config, *_ in chunks]
        for name in dict.fromkeys(names):
            header = _header(metric, name.removesuffix("_total") if openmetrics else name)
            for own_name, own in zip(names, chunks, strict=True):
                if own_name == name and (lines := "".join(_lines(metric, name, *own))):
                    yield header + lines
                    header = ""
    for metric, points in groupby(incident_points(snapshot.incidents), attrgetter("metric")):
        yield _header(metric, metric.name)
        while some := list(islice(points, _SERIES_A_CHUNK)):
            yield "".join([f"{metric.name}{{{label_text(*series)}}} {value}\n" for _, series, value in some])


def render_fleet_series(
    snapshot: Snapshot, fleet: str, covers: Callable[[str, Labels], bool], *, is_worker: bool
) -> Iterator[str]:
    """Yields the ids by which alert rules pair a host's series with the fleet's, whatever their targets.

    A series that the fleet does not cover has none, so its host alerts for itself.
    """
    name, label = FLEET_SERIES.name, FLEET_SERIES.label
    header = _header(FLEET_SERIES, name)
    # A host's incident must go on giving way once its speaker has expired, so that borrows a member's id.
    incidents = () if is_worker else snapshot.incidents.open
    lenders = {
        each.series[0]: each.speaker for each in incidents if each.series and each.speaker not in each.series
    }
    for config, readings, _ in snapshot.monitors:
        if any(each.exported == label for each in config.by):
            continue  # A label twice would fail the whole scrape.
        shared = f"{[fleet, config.name, config.unit.value, *map(tuple, config.by)]}"
        for chunk in readings.chunks(_SERIES_A_CHUNK):
            lines, assessments = "", chunk.assessments
            is_warmed_up = assessments.can_page
            if not kinds_that_may_page(config.kinds):  # Its warnings must still come only once.
                is_warmed_up = assessments.is_judged & ~assessments.is_warming_up
            for labels in compress(chunk.members.labels, is_warmed_up | (not is_worker)):
                own = labels[:-1] if is_worker else labels  # A worker's last label is the scope.
                if covers(config.name, own):
                    digest = blake2b(f"{shared}{own}".encode(), digest_size=8).hexdigest()
                    series = SeriesName(config.name, labels)
                    for each in filter(None, (series, lenders.get(series))):
                        lines += f'{name}{{{label_text(*each)},{label}="{digest}"}} 1\n'
            yield lines and header + lines
            header = "" if lines else header


def label_text(monitor: str, labels: Labels) -> str:
    r"""Returns what stands between a series' braces.

    >>> print(label_text("api", (("route", 'a"b\n'),)))
    monitor="api",route="a\"b\n"
    """
    text = f'monitor="{_escape(monitor)}"'
    for name, value in labels:
        text += f',{name}="{_escape(value)}"'
    return text


def _header(metric: Metric, family: str) -> str:
    return f"# HELP {family} {metric.help}\n# TYPE {family} {metric.kind}\n"


def _lines(
    metric: Metric, name: str, config: MonitorConfig, readings: Readings, everyone: list[str]
) -> Iterator[str]:
    for own, series, values in metric.values(config, readings):
        selectors = everyone if series is None else [everyone[at] for at in series]
        ending = f',{metric.label}="{_escape(own)}"}} ' if own else "} "
        if metric.is_integer and values.min() == values.max():
            ending += f"{values[0]}\n"
            yield name + "{" + (ending + name + "{").join(selectors) + ending
            continue
        pieces = ["\n" + name + "{", "", ending, ""] * len(values)
        # This gives the same shortest digits as repr, ten times as fast.
        pieces[1::4], pieces[3::4] = selectors, to_json(values.tolist()).decode()[1:-1].split(",")
        pieces[0] = name + "{"
        yield "".join(pieces) + "\n"


def _escape(value: str) -> str:
    return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
