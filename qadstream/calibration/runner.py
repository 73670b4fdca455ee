"""Draws normal samples on every core, in bounded memory, with the same result on any number of cores."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qadstream.columns import Floats
from qadstream.stats.weights import central_weights


class SampleMatrix:
    """A row for each sample."""

    def __init__(self, rows: Floats) -> None:
        self.rows = np.sort(rows, axis=1)
        self.n = rows.shape[1]

    @cached_property
    def deviations(self) -> Floats:
        return np.sort(np.abs(self.rows - self.median()[:, None]), axis=1)

    def median(self) -> Floats:
        return self._quantile(self.rows, 0.5)

    def qad(self, p: float) -> Floats:
        return self._quantile(self.deviations, p)

    def thdme(self, width: float) -> Floats:
        weights = central_weights(self.n, width)
        first = (self.n - len(weights)) // 2
        return np.asarray((self.rows[:, first : self.n - first] * weights).sum(axis=1))

    def _quantile(self, rows: Floats, p: float) -> Floats:
        rank, fraction = divmod((self.n - 1) * p, 1)
        low, high = rows[:, int(rank)], rows[:, min(int(rank) + 1, self.n - 1)]
        return np.asarray(low + (high - low) * fraction)


_VALUES_A_CHUNK = 1 << 18


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    seed: int = 0
    advance: Callable[[int], None] = lambda _: None
    """This is told how many values each finished chunk drew."""
    cores: int = field(default_factory=_cores)

    def mean(self, n: int, repetitions: int, total: Callable[[SampleMatrix], Floats]) -> Floats:
        """Returns the mean over many samples of size `n`, of whatever `total` sums over some of them."""
        rows = max(_VALUES_A_CHUNK // n, 1)

        def run(first: int) -> Floats:
            # A chunk has its own stream and its own place in the sum, whichever thread takes it.
            count, random = min(rows, repetitions - first), np.random.default_rng([self.seed, n, first])
            sums = total(SampleMatrix(random.standard_normal((count, n))))
            self.advance(count * n)
            return sums

        result, running = np.zeros(()), deque[Future[Floats]]()
        with ThreadPoolExecutor(self.cores) as pool:  # NumPy draws and sorts without the interpreter's lock.
            for first in range(0, repetitions, rows):
                running.append(pool.submit(run, first))
                if len(running) > 2 * self.cores:
                    result = result + running.popleft().result()
            return sum((each.result() for each in running), result) / repetitions
