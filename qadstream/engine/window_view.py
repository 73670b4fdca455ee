"""A look into windows, for charts."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats
from qadstream.columns.tables import Rows
from qadstream.stats.ordered import Deviations, Ordered, quantile
from qadstream.stats.stacked import Stack
from qadstream.windows.pool import LONGEST_SHORT, WindowPool
from qadstream.windows.sliding import SlidingSamples

_PERCENTS = np.arange(1, 100)


class Distribution(NamedTuple):
    edges: list[float]
    counts: list[int]
    """Each counts the values from its edge up to the next."""
    below: int
    above: int
    """Outliers beyond the edges are only counted, since they would squeeze the rest into one bar."""
    curve: list[tuple[float, float]]
    """Each point is an order p and its QAD."""


class WindowView(NamedTuple):
    """A non-empty window, valid until the engine next works on it. Results are in the exported unit."""

    samples: SlidingSamples
    per_base: float

    def quantiles(self, *orders: float) -> list[float]:
        ordered = self.samples.ordered()
        return [quantile(ordered, p) / self.per_base for p in orders]

    def percentiles(self) -> Floats:
        """Returns the 1st to the 99th percentile of an even subsample of the window."""
        part = np.sort(self.samples.log.sample_newest(len(self.samples), LONGEST_SHORT))
        return part[_PERCENTS * len(part) // 100] / self.per_base

    def shape(self, bars: int = 40) -> Distribution:
        return _shape_of(self.samples.ordered(), self.per_base, bars)


class WindowViews(NamedTuple):
    """What `WindowView` gives, for many of a monitor's windows at once, with a row for each."""

    windows: WindowPool
    per_base: float

    def quantiles(self, rows: Rows, *orders: float) -> Steps[Floats]:
        column = np.array(orders)[:, np.newaxis]
        return self._read(
            rows, len(orders), lambda stack: stack.quantile(column), lambda one: one.quantiles(*orders)
        )

    def percentiles(self, rows: Rows) -> Steps[Floats]:
        column = _PERCENTS[:, np.newaxis]
        return self._read(
            rows, len(column), lambda stack: stack.at(column * stack.n // 100), WindowView.percentiles
        )

    def _read(
        self,
        rows: Rows,
        width: int,
        of_many: Callable[[Stack], Floats],
        of_one: Callable[[WindowView], Floats | list[float]],
    ) -> Steps[Floats]:
        found, is_long = np.empty((len(rows), width)), self.windows.is_long[rows]
        for at in is_long.nonzero()[0].tolist():
            found[at] = of_one(WindowView(self.windows.window(rows.item(at)), self.per_base))
            yield 0
        (short,) = (~is_long).nonzero()
        for places, stack in self.windows.stacks(rows[short]):
            with np.errstate(all="ignore"):
                found[short[places]] = of_many(stack).T / self.per_base
            yield 0
        return found


def bar_edges(sides: Sequence[Ordered], bars: int) -> list[float]:
    """Returns round edges for about so many bars, which cover each non-empty side but for its outliers."""
    lows, highs = [], []
    for x in sides:
        deviations = Deviations(x)
        reach = 4 * (deviations.qad(0.9) or deviations.qad(0.99))
        lows.append(max(x[0], deviations.median - reach))
        highs.append(x[bisect_right(x, deviations.median + reach) - 1])
    low, high = min(lows), max(highs)
    step = _round_step(high / bars - low / bars or abs(high) or 1)
    if all(x[rank * (len(x) - 1) // 20] % 1 == 0 for x in sides for rank in range(21)):
        step = math.ceil(step) if high > low else 1  # Whole numbers would leave empty bars between them.
    first = math.floor(low / step)
    return [float(f"{(first + index) * step:.15g}") for index in range(math.floor(high / step) - first + 2)]


def bar_counts(x: Ordered, edges: list[float]) -> list[int]:
    """Counts the values below the edges, from each edge up to the next, and above them."""
    return [end - start for start, end in pairwise([0, *(bisect_left(x, edge) for edge in edges), len(x)])]


def _shape_of(x: Ordered, per_base: float, bars: int) -> Distribution:
    """Returns the shape of at least one value, in the exported unit."""
    edges, deviations = bar_edges([x], bars), Deviations(x)
    below, *counts, above = bar_counts(x, edges)
    curve = [(percent / 100, deviations.qad(percent / 100) / per_base) for percent in range(100)]
    return Distribution([edge / per_base for edge in edges], counts, below, above, curve)


def _round_step(least: float) -> float:
    """Returns the next of 1, 2, 5, 10, 20 and so on."""
    least = min(max(least, 1e-300), 1e307)
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
