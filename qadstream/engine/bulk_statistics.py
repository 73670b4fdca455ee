"""`Summariser` for many short windows at once, where Python's own cost outweighs the searches'."""

from collections.abc import Sequence

import numpy as np

from qadstream.columns import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.statistics import SizeConstants, Summariser
from qadstream.stats.ordered import Ordered
from qadstream.stats.results import ColumnIndex
from qadstream.stats.stacked import Array, Stack, between
from qadstream.stats.weights import central_weights

_FEWEST_WINDOWS = 8
_LARGEST_VALUE = 1e300  # Sums of these cannot overflow.


class BulkSummariser(Summariser):
    """Its results are numbers, in the order of its `column_index`."""

    def __init__(self, config: MonitorConfig) -> None:
        super().__init__(config)
        self.column_index = ColumnIndex(
            config.estimators, thdmes=len(config.thdme), quantiles=len(config.quantiles), qads=len(config.qad)
        )
        self._orders = _column(list(config.estimators.values()))
        self._qad_orders = _column([*config.estimators.values(), *config.qad])
        self._quantile_orders = _column([0.5, *config.quantiles])

    def summarise_one(self, x: Ordered) -> list[float]:
        return self.column_index.numbers_of(self.summarise(x))

    def summarise_stack(self, stack: Stack) -> Floats:
        if len(stack.n) < _FEWEST_WINDOWS:
            return np.array([self.summarise_one(stack.sequence(at)) for at in range(len(stack.n))])
        stats = self.column_index.blank(len(stack.n))
        with np.errstate(all="ignore"):  # The stack's infinities meet, and the odd windows overflow.
            for field, numbers in self._fields(stack).items():
                stats.of(field)[...] = numbers.T
        is_odd = (stack.n == 1) | (np.maximum(-stack.at(0), stack.at(stack.n - 1)) >= _LARGEST_VALUE)
        for at in is_odd.nonzero()[0].tolist():
            stats.numbers[at] = self.summarise_one(stack.sequence(at))
        return stats.numbers

    def _fields(self, stack: Stack) -> dict[str, Array]:
        per_base, floor, estimators = self.per_base, self.config.floor, len(self._orders)
        order, stretches = stack.by_length
        lengths = stack.n[order[[start for start, _ in stretches]]]
        constants = [self.by_size[n] for n in lengths.tolist()]
        median_ranks, factors, ranks = self._constants_of(constants, lengths.searchsorted(stack.n))

        quantiles = stack.quantile(self._quantile_orders)
        median, median_ends = quantiles[0], stack.at(median_ranks)
        ties, resolution = stack.ties_and_resolution(median)
        qad_ranks, fractions = stack.split(self._qad_orders)
        deviations = stack.deviations(median, np.concatenate((qad_ranks, qad_ranks + 1, *ranks)))
        at_qads, after_qads, at_ends = np.split(deviations, [len(qad_ranks), 2 * len(qad_ranks)])
        qads = between(at_qads, after_qads, fractions)
        low, high = bounds = stack.bound(median, ranks, at_ends.reshape(ranks.shape), resolution)
        unstable = stack.spans_a_gap(median, self._orders, ranks, bounds, resolution)
        is_wide = median_ends[1] - median_ends[0] > qads[0] / 2
        for rival in np.where(is_wide, median_ends, median) if is_wide.any() else ():
            rival_low, rival_high = stack.bound(rival, ranks, stack.deviations(rival, ranks), resolution)
            low, high = np.minimum(low, rival_low), np.maximum(high, rival_high)
        values = factors * qads[:estimators] / per_base
        sthdme, othdme, *thdmes = self._weighted_medians(stack, lengths.tolist(), constants)
        return {
            "median": median / per_base,
            "sthdme": sthdme,
            "othdme": othdme,
            "thdmes": np.reshape(thdmes, (-1, len(median))),
            "value": np.maximum(values, floor),
            "degenerate": values <= floor,
            "unstable": unstable,
            "factor": factors,
            "qad": qads[:estimators] / per_base,
            "low": low / per_base,
            "high": high / per_base,
            "quantiles": quantiles[1:] / per_base,
            "qads": np.maximum(qads[estimators:] / per_base, floor),
            "ties": ties,
            "coverage": stack.count_within(median, 3 * factors[0] * qads[0]) / stack.n,
            "resolution": resolution / per_base,
            "median_low": median_ends[0] / per_base,
            "median_high": median_ends[1] / per_base,
        }

    def _constants_of(self, constants: list[SizeConstants], which: Array) -> tuple[Array, Array, Array]:
        """Returns the ranks around the median, the factors, and the ranks that end each interval."""
        estimators = len(self._orders)
        ranks = np.array([each.median_ranks + (each.ranks or (0, 0) * estimators) for each in constants])
        factors = np.array([each.factors or (0.0,) * estimators for each in constants])
        ends = ranks.reshape(len(constants), -1, 2).T.take(which, axis=2)
        return ends[:, 0], factors.T.take(which, axis=1), ends[:, 1:]

    def _weighted_medians(
        self, stack: Stack, lengths: list[int], constants: list[SizeConstants]
    ) -> list[Array]:
        sthdme = othdme = stack.central_mean([each.standard_weights for each in constants])
        if any(each.optimal_weights is not each.standard_weights for each in constants):
            othdme = stack.central_mean([each.optimal_weights for each in constants])
        further = [
            stack.central_mean([central_weights(n, width) for n in lengths]) for width in self.config.thdme
        ]
        return [each / self.per_base for each in (sthdme, othdme, *further)]


def _column(orders: Sequence[float]) -> Array:
    return np.array(orders, np.float64).reshape(-1, 1)
