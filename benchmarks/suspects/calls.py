"""The recorded calls of Online Boutique as one series, with the edge between two services as its suspect.

Edges differ widely in speed, and their mixture wanders.
"""

from pathlib import Path

import numpy as np

from benchmarks.alerts.recorded import read_recordings
from benchmarks.suspects.trial import CALM_SECONDS, END, Columns, Outcome, watch
from qadstream.columns import Floats

# The share of all calls that is hit, at random, and the factor by which they slow down.
SLOWDOWNS = (0.1, 10), (0.2, 10), (0.2, 20), (0.3, 5), (0.4, 10), (1, 3)


def faults(path: Path) -> list[tuple[str, str]]:
    return [(edge, stretch) for edge, stretch in read_recordings(path) if stretch != "calm"]


def trial(
    path: Path, seed: int, fault: tuple[str, str] | None = None, slowdown: tuple[float, float] = (0, 1)
) -> Outcome:
    recordings, random, parts = read_recordings(path), np.random.default_rng(seed), []
    for edge in sorted({edge for edge, _ in recordings}):
        calm = recordings[edge, "calm"]
        stretches = [(calm, 0, END)]
        if fault and fault[0] == edge:
            stretches = [(calm, 0, CALM_SECONDS), (recordings[fault], CALM_SECONDS, END)]
        for recording, start, end in stretches:
            times, values = recording.looped(start, end, random.random())
            parts.append((times, values, np.full(len(times), edge)))
    times, values, edges = map(np.concatenate, zip(*parts, strict=True))
    share, factor = slowdown
    values[(times > CALM_SECONDS) & (random.random(len(times)) < share)] *= factor
    order = times.argsort()

    def requests(before: int, now: int) -> tuple[Floats, Columns]:
        chosen = order[slice(*times.searchsorted((before, now), sorter=order))]
        return values[chosen], [edges[chosen]]

    return watch(requests, ["edge"], {f"edge={fault[0]}"} if fault else set())
