"""How far off SQAD is when it is derived from a sketch or from buckets, on real latencies."""

import csv
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from ddsketch import DDSketch
from prometheus_client import Histogram

import qadstream as qs
from benchmarks.cost.measure import Figure, Figures
from qadstream.columns import Floats

_DATA = Path(os.environ.get("BENCH_DATA", "../shared/data"))  # docs/performance.md names the public files.


def _column(name: str, field: str, separator: str = ",") -> list[str]:
    with (_DATA / name).open() as file:
        return [row[field] for row in csv.DictReader(file, delimiter=separator)]


def _files() -> Iterator[tuple[str, list[str]]]:
    yield "haproxy.log", re.findall(r" (?:-?\d+/){4}(\d+) \d{3} ", (_DATA / "haproxy.log").read_text())
    yield "jmeter.jtl", _column("jmeter.jtl", "elapsed")
    yield "ripe-rtt.csv", _column("ripe-rtt.csv", "rtt", ";")


def _from_sketch(seconds: Floats) -> Floats:
    sketch = DDSketch()  # 1% relative accuracy.
    for value in seconds.tolist():
        sketch.add(value)
    return np.array([sketch.get_quantile_value(p) for p in np.linspace(0, 1, len(seconds))])


def _from_buckets(seconds: Floats) -> Floats:
    """Samples spread evenly within each bucket, as histogram_quantile assumes."""
    edges = np.array([0, *Histogram.DEFAULT_BUCKETS[:-1]])
    counts = np.sort(seconds).searchsorted(edges[1:], side="right")
    return np.asarray(np.interp(np.arange(len(seconds)) + 0.5, [0, *counts], edges))


_SUMMARIES: dict[str, Callable[[Floats], Floats]] = {
    "DDSketch": _from_sketch,
    "default buckets": _from_buckets,
}


def errors(_: int) -> Figures:
    for name, cells in _files() if _DATA.exists() else ():
        seconds = np.array([float(cell) for cell in cells if not cell.startswith("-")]) / 1000
        for summary, rebuild in _SUMMARIES.items():
            error = qs.sqad(rebuild(seconds)) / qs.sqad(seconds) - 1
            yield Figure(f"{name}: error of SQAD from {summary}, %", [100 * error])
