"""`Summariser` for many short windows at once, where Python's own cost outweighs the searches'."""

from collections.abc import Sequence
from functools import partial
from itertools import compress, repeat

import numpy as np

from qadstream.engine.statistics import SizeConstants, Summariser
from qadstream.stats.diagnostics import spans_a_gap
from qadstream.stats.ordered import Deviations, Ordered
from qadstream.stats.results import Dispersion, Statistics
from qadstream.stats.stacked import Array, Stack
from qadstream.steps import Steps

_LONGEST = 4096  # Past this, copying a window costs more than searching it alone.
_FEWEST_WINDOWS = 48
_LARGEST_VALUE = 1e300  # Sums of these cannot overflow.

_dispersion = partial(tuple.__new__, Dispersion)
_statistics = partial(tuple.__new__, Statistics)


class BulkSummariser(Summariser):
    def summarise_all(self, windows: Sequence[Ordered]) -> Steps[list[Statistics]]:
        fit = [1 < len(x) <= _LONGEST and -_LARGEST_VALUE < x[0] <= x[-1] < _LARGEST_VALUE for x in windows]
        if sum(fit) < _FEWEST_WINDOWS:
            fit = [False] * len(fit)
        packed = [
            x if isinstance(x, memoryview) else np.fromiter(x, np.float64).data
            for x in compress(windows, fit)
        ]
        stacked, found = iter(self._summarise_stack(packed) if packed else ()), []
        for x, fits in zip(windows, fit, strict=True):
            if not fits:
                yield 0
            found.append(next(stacked) if fits else self.summarise(_quick_to_index(x)))
        return found

    def _summarise_stack(self, windows: Sequence[Ordered]) -> list[Statistics]:
        config, per_base, stack = self.config, self.per_base, Stack(windows)
        constants = [self.by_size[len(x)] for x in windows]
        median = stack.quantile(0.5)
        ties, resolution = stack.ties_and_resolution(median)
        median_ends = stack.at(np.array([each.median_ranks for each in constants]).T)
        qads = stack.qad(median, _column([*config.estimators.values(), *config.qad]))
        scaled, unscaled = np.split(qads, [len(config.estimators)])
        factors = np.array([each.factors for each in constants]).T
        low, high, unstable = self._intervals(
            stack, windows, constants, median, median_ends, qads[0], resolution
        )

        values = factors * scaled / per_base
        fields = (np.maximum(values, config.floor), values <= config.floor, unstable, factors)
        by_estimator = [
            each.tolist() for each in (*fields, scaled / per_base, low / per_base, high / per_base)
        ]
        dispersions = [
            map(_dispersion, zip(repeat(name), repeat(p), *columns))
            for (name, p), *columns in zip(config.estimators.items(), *by_estimator, strict=True)
        ]
        columns = (
            (median / per_base).tolist(),
            *zip(*map(self.weighted_medians, windows, constants), strict=True),
            zip(*dispersions, strict=True),
            _tuples(stack.quantile(_column(config.quantiles)) / per_base),
            _tuples(np.maximum(unscaled / per_base, config.floor)),
            ties.tolist(),
            (stack.count_within(median, 3 * factors[0] * qads[0]) / stack.n).tolist(),
            (resolution / per_base).tolist(),
            *(median_ends / per_base).tolist(),
        )
        return list(map(_statistics, zip(*columns, strict=True)))

    def _intervals(
        self,
        stack: Stack,
        windows: Sequence[Ordered],
        constants: list[SizeConstants],
        median: Array,
        median_ends: Array,
        mad: Array,
        resolution: Array,
    ) -> tuple[Array, Array, Array]:
        """Each estimator's bounds, and whether they span a gap."""
        ranks = np.ascontiguousarray(
            np.array([each.ranks for each in constants]).reshape(len(constants), -1, 2).T
        )
        low, high = stack.bound(median, ranks, resolution)
        unstable, orders = np.zeros(low.shape, np.bool_), list(self.config.estimators.values())
        for row, at in np.argwhere(2 * np.maximum(low, resolution) <= high).tolist():
            ends = low.item(row, at), high.item(row, at), resolution.item(at)
            unstable[row, at] = spans_a_gap(
                Deviations(windows[at], centre=median.item(at)), orders[row], *ends
            )
        if (wide := median_ends[1] - median_ends[0] > mad / 2).any():
            for centre in median_ends:
                rival_low, rival_high = stack.bound(centre, ranks, resolution)
                low = np.where(wide, np.minimum(low, rival_low), low)
                high = np.where(wide, np.maximum(high, rival_high), high)
        return low, high, unstable


def _quick_to_index(x: Ordered) -> Ordered:
    """A summary reads hundreds of places, and each costs a SortedList as much as copying a hundred values."""
    return x if isinstance(x, memoryview) or len(x) > _LONGEST else list(x)


def _column(orders: Sequence[float]) -> Array:
    return np.array(orders, np.float64).reshape(-1, 1)


def _tuples(rows: Array) -> list[tuple[float, ...]]:
    return list(map(tuple, rows.T.tolist()))
