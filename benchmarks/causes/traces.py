"""Whole traces: those that IntelligentDDS/Nezha recorded and labelled, and faults to lay over any."""

import csv
import gzip
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Span(NamedTuple):
    """Times are in seconds from the root's start."""

    parent: int
    pod: str
    operation: str
    kind: str
    start: float
    length: float
    has_failed: bool = False
    attributes: tuple[tuple[str, str], ...] = ()

    @property
    def service(self) -> str:
        return self.pod.rsplit("-", 2)[0]

    @property
    def end(self) -> float:
        return self.start + self.length


Trace = list[Span]
"""A parent stands before its children."""


@cache
def read_traces(path: Path) -> dict[tuple[str, str], list[Trace]]:
    """Returns the traces under each stretch and its guilty service."""
    rows = defaultdict[tuple[str, str, str], list[dict[str, str]]](list)
    with gzip.open(path, "rt") as file:
        for row in csv.DictReader(file):
            rows[row["stretch"], row["guilty"], row["trace"]].append(row)
    stretches = defaultdict[tuple[str, str], list[Trace]](list)
    for (stretch, guilty, _), own in rows.items():
        stretches[stretch, guilty].append(_trace(own))
    return stretches


def _trace(rows: list[dict[str, str]]) -> Trace:
    trace: Trace = []
    waiting = [(at, -1) for at, row in enumerate(rows) if row["parent"] == "-1"]
    for at, parent in waiting:
        row = rows[at]
        kind = "server" if parent < 0 or trace[parent].pod != row["pod"] else "internal"
        if kind == "server" and parent >= 0 and trace[parent].kind != "server":
            trace[parent] = trace[parent]._replace(kind="client")
        waiting += [(child, len(trace)) for child, each in enumerate(rows) if each["parent"] == str(at)]
        times = int(row["start_us"]) / 1e6, int(row["duration_us"]) / 1e6
        trace.append(Span(parent, row["pod"], row["operation"], kind, *times))
    return trace


def delayed(trace: Trace, delay: Callable[[Trace, Span], float]) -> Trace:
    """Each span gets its delay at its end. Its ancestors last that much longer, and what follows waits."""
    trace = list(trace)
    for at in range(len(trace)):
        if not (seconds := delay(trace, trace[at])):
            continue
        moved = set[int]()
        while at >= 0:
            parent, end = trace[at].parent, trace[at].end
            moved |= {i for i, x in enumerate(trace) if i != at and x.parent == parent and x.start >= end}
            trace[at], at = trace[at]._replace(length=trace[at].length + seconds), parent
        for index, span in enumerate(trace):
            if index in moved or span.parent in moved:
                moved.add(index)
                trace[index] = span._replace(start=span.start + seconds)
    return trace


def failed(trace: Trace, fails: Callable[[Span], bool]) -> Trace:
    """The spans fail, and so do their ancestors."""
    trace = list(trace)
    for at in [at for at, span in enumerate(trace) if fails(span)]:
        while at >= 0:
            trace[at], at = trace[at]._replace(has_failed=True), trace[at].parent
    return trace


def scaled(trace: Trace, factor: float) -> Trace:
    return [span._replace(start=factor * span.start, length=factor * span.length) for span in trace]
