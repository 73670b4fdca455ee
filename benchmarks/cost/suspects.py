"""What three labels under `suspects` add to intake: from parsing to evaluation, without any I/O."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cost.measure import Figure, Figures, alternate, cpu_seconds, expect, latencies, ratios
from qadstream.base.steps import finish
from qadstream.config.schema import Config
from qadstream.engine.engine import Engine
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.inputs.samples.batch import Batch

_SAMPLES_AN_INTERVAL, _SAMPLES_A_BATCH = 50_000, 500
_ROUTES = [f"/{number}" for number in range(20)]
_NGINX = '$remote_addr [$time_local] "$request" $status $request_time $pod $zone $id'


class _Kind(NamedTuple):
    source: dict[str, Any]
    write: Callable[[list[dict[str, Any]]], str]
    reader: Callable[[Config], Callable[[str], Batch]]


def _lines(template: str) -> Callable[[list[dict[str, Any]]], str]:
    return lambda rows: "".join(map(template.format_map, rows))


def _spans(rows: list[dict[str, Any]]) -> str:
    spans = [
        {
            "name": "GET",
            "startTimeUnixNano": 1,
            "endTimeUnixNano": 1 + round(row["value"] * 1e6),
            "attributes": [{"key": key, "value": {"stringValue": str(row[key])}} for key in row],
        }
        for row in rows
    ]
    return json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]})


def _log_reader(config: Config) -> Callable[[str], Batch]:
    source: Any = config.sources["app"]
    return LogParser(source.layout, config.wanted_labels("app"), config.suspect_labels("app")).parse


def _statsd_reader(config: Config) -> Callable[[str], Batch]:
    parser = BulkStatsdParser(config.limits.labels)
    return lambda text: parser.parse(text.encode())


def _otlp_reader(config: Config) -> Callable[[str], Batch]:
    parser = OtlpParser(config.wanted_labels("app"), config.suspect_labels("app"))
    return lambda text: finish(parser.parse(text.encode(), is_json=True))


_KINDS = {
    "StatsD": _Kind(
        {"type": "statsd", "udp": 0},
        _lines("rt:{value}|ms|#route:{route},pod:{pod},zone:{zone},id:{id}\n"),
        _statsd_reader,
    ),
    "nginx": _Kind(
        {"type": "file", "path": "-", "format": "nginx", "log_format": _NGINX, "routes": _ROUTES},
        _lines('::1 [01/Jan/2025:10:00:00 +0000] "GET /{route} HTTP/1.1" 200 {value} {pod} {zone} {id}\n'),
        _log_reader,
    ),
    "JSON logs": _Kind(
        {"type": "file", "path": "-", "format": "json"},
        lambda rows: "".join(f"{json.dumps(row)}\n" for row in rows),
        _log_reader,
    ),
    "OTLP": _Kind({"type": "otlp", "listen": 0}, _spans, _otlp_reader),
}


def _batches(kind: _Kind, ids: int, routes: int) -> Iterator[str]:
    random = np.random.default_rng(0)
    for values in latencies(_SAMPLES_AN_INTERVAL).reshape(-1, _SAMPLES_A_BATCH).tolist():
        draws = random.integers((routes, 30, ids), size=(len(values), 3)).tolist()
        yield kind.write(
            [
                {"value": value, "route": route, "pod": f"web-{pod}", "zone": f"z{pod % 3}", "id": f"i{own}"}
                for value, (route, pod, own) in zip(values, draws, strict=True)
            ]
        )


def _side(kind: _Kind, batches: list[str], **keys: object) -> Callable[[], float]:
    """Each call takes the next interval's samples and evaluates, and returns the CPU time."""
    monitor = {"name": "api", "by": "route", "unit": "ms", "window": "30s"} | keys
    config = Config.model_validate({"sources": {"app": kind.source}, "monitors": [monitor]})
    engine, read, intervals = Engine(config.monitors, config.limits), kind.reader(config), count(1)

    def run() -> None:
        interval = next(intervals)
        for text in batches:
            engine.ingest("app", read(text), 10.0 * interval)
        finish(engine.evaluate(10.0 * interval))
        expect("samples accepted", engine.source_counters["app"].accepted, interval * _SAMPLES_AN_INTERVAL)

    return partial(cpu_seconds, run)


def intake(rounds: int) -> Figures:
    shapes = ("20 series", 3, 20), ("20 series, one label unique to each request", 2**60, 20)
    for name, kind in _KINDS.items():
        for shape, ids, routes in (*shapes, *[("1,000 series", 3, 1000)] * (name == "StatsD")):
            batches = list(_batches(kind, ids, routes))
            sides = [_side(kind, batches, suspects=each) for each in ([], ["pod", "zone", "id"])]
            alternate(3, *sides)  # Until the windows are full.
            without, with_three = alternate(3 * rounds, *sides)
            yield Figure(f"{name}, {shape}: CPU with three suspects over none", ratios(with_three, without))


def limits_and_releases(rounds: int) -> Figures:
    """No limit is passed. The label of the release has three values, which all serve at once."""
    kind, limits = _KINDS["StatsD"], {"sqad": "1s", "p99": "9s"}
    for routes in (20, 1000):
        side = partial(_side, kind, list(_batches(kind, 3, routes)))
        sides = side(), side(thresholds=limits), side(suspects="zone"), side(release="zone")
        alternate(3, *sides)
        plain, limited, searched, released = alternate(3 * rounds, *sides)
        yield Figure(f"{routes:,} series: CPU with two thresholds over none", ratios(limited, plain))
        yield Figure(f"{routes:,} series: CPU with a release over a suspect", ratios(released, searched))
