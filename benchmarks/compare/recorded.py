"""Neighbouring stretches of real calm requests, of which the second is left as it is or made worse."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.alerts.recorded import read_recordings
from qadstream import compare
from qadstream.columns import Floats

REQUESTS = 1500


def twice_the_spread(values: Floats) -> Floats:
    return values**2 / float(np.median(values))


CHANGES: dict[str, Callable[[Floats], Floats]] = {
    "as it is": lambda values: values,
    "40% slower": lambda values: 1.4 * values,
    "the same median, and twice the spread in logarithms": twice_the_spread,
}


def neighbours(data: Path, offset: int) -> Iterator[tuple[Floats, Floats]]:
    """Cuts each edge's calm into pairs that do not overlap, after so many requests."""
    for (_, stretch), recording in read_recordings(data).items():
        values = recording.values[offset:] if stretch == "calm" else np.empty(0)
        for start in range(0, len(values) - 2 * REQUESTS + 1, 2 * REQUESTS):
            yield values[start : start + REQUESTS], values[start + REQUESTS : start + 2 * REQUESTS]


def times_worse(data: Path, change: str, offset: int = 0) -> tuple[int, int, int]:
    """Returns the number of pairs, and in how many `compare` and Mann-Whitney at 5% say worse."""
    pairs = [(before, CHANGES[change](after)) for before, after in neighbours(data, offset)]
    ranked = sum(mannwhitneyu(after, before, alternative="greater").pvalue < 0.05 for before, after in pairs)
    return len(pairs), sum(compare(*each).verdict == "worse" for each in pairs), int(ranked)
