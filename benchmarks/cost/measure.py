"""Timing, and figures with their spread."""

import time
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats


class Figure(NamedTuple):
    work: str
    values: Sequence[float]

    def row(self) -> str:
        spread = f"{_short(min(self.values))} to {_short(max(self.values))}" if len(self.values) > 1 else ""
        return f"| {self.work} | {_short(median(self.values))} | {spread} |"


Figures = Iterator[Figure]


def alternate(rounds: int, *sides: Callable[[], float]) -> list[list[float]]:
    """Each side's results. The sides take turns, so that a drifting machine affects them alike."""
    return list(map(list, zip(*([side() for side in sides] for _ in range(rounds)), strict=True)))


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    return [a / b for a, b in zip(above, below, strict=True)]


def scaled(values: Sequence[float], factor: float) -> list[float]:
    return [value * factor for value in values]


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def latencies(count: int, seed: int = 0) -> Floats:
    """Milliseconds, to the microsecond."""
    return np.random.default_rng(seed).lognormal(3, 0.7, count).round(3)


def expect(what: str, found: float, expected: float) -> None:
    if found != expected:
        raise SystemExit(f"{what}: {found:,} instead of {expected:,}, so the figure would mean nothing")


def _short(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 1000 else f"{rounded:g}"
