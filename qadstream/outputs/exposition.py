"""Snapshots in Prometheus's text format and in OpenMetrics.

The lines are written here because `generate_latest` costs several times as much for each. Tests read
them back with that library's parsers and with promtool.
"""

from collections.abc import Callable, Iterator
from hashlib import blake2b

from pydantic_core import to_json

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.outputs.metrics import FLEET_SERIES, SERIES_METRICS, Metric, ReadingsByPart
from qadstream.samples.keys import Labels
from qadstream.units import Unit

_SERIES_A_BLOCK = 500


def render_series(snapshot: Snapshot, *, openmetrics: bool) -> Iterator[str]:
    """The series' metrics in chunks, none of which takes long."""
    blocks: list[tuple[Unit, ReadingsByPart[str]]] = []
    for config, readings, *_ in snapshot.monitors:
        for start in range(0, len(readings), _SERIES_A_BLOCK):
            block = readings[start : start + _SERIES_A_BLOCK]
            selectors = [label_text(config.name, reading.labels) for reading in block]
            blocks.append((config.unit, ReadingsByPart(config, block, selectors)))
            yield ""
    for metric in SERIES_METRICS:
        names = [metric.name_for(unit) for unit, _ in blocks]
        for name in dict.fromkeys(names):
            family = name.removesuffix("_total") if openmetrics else name
            header = f"# HELP {family} {metric.help}\n# TYPE {family} {metric.kind}\n"
            for own_name, (_, columns) in zip(names, blocks, strict=True):
                if own_name == name and (lines := _lines(metric, name, columns)):
                    yield header + lines
                    header = ""


def render_fleet_series(
    snapshot: Snapshot, fleet: str, covers: Callable[[str, Labels], bool], *, is_worker: bool
) -> Iterator[str]:
    """The ids by which alert rules pair a host's series with the fleet's, whatever their targets' labels.

    A series that the fleet does not cover has none, so its host alerts for itself.
    """
    name, label = FLEET_SERIES.name, FLEET_SERIES.label
    header = f"# HELP {name} {FLEET_SERIES.help}\n# TYPE {name} {FLEET_SERIES.kind}\n"
    for config, readings, *_ in snapshot.monitors:
        if any(each.exported == label for each in config.by):
            continue  # A label twice would fail the whole scrape.
        shared = f"{[fleet, config.name, config.unit.value, *map(tuple, config.by)]}"
        for start in range(0, len(readings), _SERIES_A_BLOCK):
            lines = ""
            for reading in readings[start : start + _SERIES_A_BLOCK]:
                own = reading.labels[:-1] if is_worker else reading.labels  # Less the scope.
                if covers(config.name, own) and (not is_worker or _is_warmed_up(config, reading)):
                    digest = blake2b(f"{shared}{own}".encode(), digest_size=8).hexdigest()
                    lines += f'{name}{{{label_text(config.name, reading.labels)},{label}="{digest}"}} 1\n'
            yield lines and header + lines
            header = "" if lines else header


def _is_warmed_up(config: MonitorConfig, reading: Reading) -> bool:
    verdict = reading.verdict
    if verdict and "degraded" in config.anomalies.kinds:
        return verdict.usual_median is not None
    return bool(verdict and verdict.ready)


def label_text(monitor: str, labels: Labels) -> str:
    r"""What stands between a series' braces.

    >>> print(label_text("api", (("route", 'a"b\n'),)))
    monitor="api",route="a\"b\n"
    """
    return ",".join([f'{name}="{_escape(value)}"' for name, value in (("monitor", monitor), *labels)])


def _lines(metric: Metric, name: str, columns: ReadingsByPart[str]) -> str:
    pieces: list[str] = []
    for own, selectors, values in columns.of(metric):
        ending = f',{metric.label}="{_escape(own)}"}} ' if own else "} "
        lines = [name + "{", "", ending, "", "\n"] * len(values)
        # The same shortest digits as repr gives, ten times as fast.
        lines[1::5], lines[3::5] = selectors, to_json(values).decode()[1:-1].split(",")
        pieces += lines
    return "".join(pieces)


def _escape(value: str) -> str:
    return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
