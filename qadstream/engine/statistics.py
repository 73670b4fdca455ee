"""From a window's sorted values to what is exported."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qadstream.base.cache import BoundedCache
from qadstream.config.monitors import MonitorConfig
from qadstream.stats.constants import MAD_P, OQAD_P, SQAD_P, sigma_factor
from qadstream.stats.diagnostics import (
    bound,
    count_within,
    rank_interval,
    rival_medians,
    spans_a_gap,
    ties_and_resolution,
)
from qadstream.stats.ordered import Deviations, Ordered, central_mean, quantile, thdme
from qadstream.stats.results import Dispersion, Statistics
from qadstream.stats.weights import Weights, central_weights


class SizeConstants(NamedTuple):
    """What depends only on how many samples a window holds, which many series and evaluations share."""

    median_ranks: tuple[int, int]
    factors: tuple[float, ...]
    ranks: tuple[int, ...]
    """Each estimator's interval has two ranks here: its first and its last."""
    standard_weights: Weights
    optimal_weights: Weights


class Summariser:
    """Computes one monitor's statistics. Values stay in their unit until the end, so ties stay ties."""

    def __init__(self, config: MonitorConfig) -> None:
        self.config = config
        self.per_base = config.unit.per_base
        self._estimators = list(config.estimators.items())
        self.by_size = BoundedCache(self._constants_for, lambda n: 600 + 70 * math.isqrt(n), budget=8 << 20)

    def summarise(self, x: Ordered) -> Statistics:
        config, per_base = self.config, self.per_base
        deviations, constants = Deviations(x), self.by_size[len(x)]
        ties, resolution = ties_and_resolution(x, deviations.median)
        mad, (first, last) = deviations.qad(MAD_P), constants.median_ranks
        rivals = rival_medians(x, x[first], x[last], mad)
        three_mads = 3 * constants.factors[0] * mad if constants.factors else 0
        return Statistics(
            deviations.median / per_base,
            *self.weighted_medians(x, constants),
            dispersions=tuple(self._dispersions(constants, deviations, rivals, mad, resolution)),
            quantiles=tuple([quantile(x, p) / per_base for p in config.quantiles]),
            qads=tuple([max(deviations.qad(p) / per_base, config.floor) for p in config.qad]),
            ties=ties,
            coverage=count_within(deviations, three_mads) / len(x),
            resolution=resolution / per_base,
            median_low=x[first] / per_base,
            median_high=x[last] / per_base,
        )

    def weighted_medians(
        self, x: Ordered, constants: SizeConstants
    ) -> tuple[float, float, tuple[float, ...]]:
        sthdme = othdme = central_mean(x, constants.standard_weights) / self.per_base
        if constants.optimal_weights is not constants.standard_weights:
            othdme = central_mean(x, constants.optimal_weights) / self.per_base
        widths = self.config.thdme
        return sthdme, othdme, tuple(thdme(x, width) / self.per_base for width in widths) if widths else ()

    def _dispersions(
        self,
        constants: SizeConstants,
        deviations: Deviations,
        rivals: list[Deviations],
        mad: float,
        resolution: float,
    ) -> Iterator[Dispersion]:
        per_base, floor = self.per_base, self.config.floor
        for (name, p), factor, lowest, highest in zip(
            self._estimators, constants.factors, constants.ranks[::2], constants.ranks[1::2], strict=False
        ):
            qad = mad if p == MAD_P else deviations.qad(p)
            low, high = bound(deviations, lowest, resolution), bound(deviations, highest, resolution)
            value, unstable = factor * qad / per_base, spans_a_gap(deviations, p, low, high, resolution)
            for rival in rivals:
                low = min(low, bound(rival, lowest, resolution))
                high = max(high, bound(rival, highest, resolution))
            bounds = qad / per_base, low / per_base, high / per_base
            yield Dispersion(name, p, max(value, floor), value <= floor, unstable, factor, *bounds)

    def _constants_for(self, n: int) -> SizeConstants:
        orders = [p for _, p in self._estimators if n > 1]
        return SizeConstants(
            rank_interval(n, 0.5),
            tuple(sigma_factor(p, n) for p in orders),
            tuple(rank for p in orders for rank in rank_interval(n, p)),
            central_weights(n, SQAD_P),
            central_weights(n, OQAD_P),
        )
