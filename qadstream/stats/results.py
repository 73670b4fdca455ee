"""A window's statistics, and those of many windows in one array. Times are in seconds."""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate, repeat
from typing import Any, NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, records


class Dispersion(NamedTuple):
    estimator: str
    p: float
    value: float
    """The value is scaled to estimate sigma, and is at least the monitor's floor."""
    degenerate: bool
    unstable: bool
    factor: float
    """This scales the QAD to estimate sigma."""
    qad: float
    low: float
    high: float
    """The true QAD, unscaled, is surely from `low` to `high`."""


class Statistics(NamedTuple):
    median: float
    sthdme: float
    othdme: float
    thdmes: tuple[float, ...]
    dispersions: tuple[Dispersion, ...]
    """These are MAD, SQAD, OQAD and then the monitor's own. A single sample has none."""
    quantiles: tuple[float, ...]
    qads: tuple[float, ...]
    ties: float
    """This share of the window equals its median."""
    coverage: float
    """This share is within three scaled MADs of the median."""
    resolution: float
    median_low: float
    median_high: float

    @property
    def degenerate(self) -> list[str]:
        return [each.estimator for each in self.dispersions if each.degenerate]

    @property
    def unstable(self) -> list[str]:
        return [each.estimator for each in self.dispersions if each.unstable]


_SINGLE = "median", "sthdme", "othdme", "ties", "coverage", "resolution", "median_low", "median_high"
_BY_ESTIMATOR = Dispersion._fields[2:]
_BY_ORDER = "thdmes", "quantiles", "qads"


class ColumnIndex:
    """Which columns hold each field of `Statistics`, and each of `Dispersion` for all the estimators."""

    def __init__(self, estimators: Mapping[str, float], *, thdmes: int, quantiles: int, qads: int) -> None:
        self.estimators = estimators
        widths = [*repeat(len(estimators), len(_BY_ESTIMATOR)), thdmes, quantiles, qads]
        starts = list(accumulate(widths, initial=len(_SINGLE)))
        self.places: dict[str, int | slice] = {name: at for at, name in enumerate(_SINGLE)}
        self.places.update(zip(_BY_ESTIMATOR + _BY_ORDER, map(slice, starts, starts[1:]), strict=True))
        self.width = starts[-1]

    def blank(self, rows: int) -> "StatisticsColumns":
        return StatisticsColumns(self, np.full((rows, self.width), np.nan))

    def numbers_of(self, stats: Statistics) -> list[float]:
        numbers = [getattr(stats, name) for name in _SINGLE]
        for field in list(zip(*stats.dispersions, strict=True))[2:]:
            numbers += field
        if not stats.dispersions:
            numbers += repeat(math.nan, len(self.estimators) * len(_BY_ESTIMATOR))
        return [*numbers, *stats.thdmes, *stats.quantiles, *stats.qads]


class StatisticsColumns(NamedTuple):
    column_index: ColumnIndex
    numbers: Floats

    def of(self, field: str) -> Floats:
        """Returns a view of one field, with a column for each estimator or order if it has several."""
        return self.numbers[:, self.column_index.places[field]]

    @property
    def has_dispersions(self) -> np.ndarray:
        return np.isfinite(self.of("factor")[:, 0])

    def pick(self, which: Indices | slice) -> "StatisticsColumns":
        picked = self.numbers[which] if isinstance(which, slice) else self.numbers.take(which, axis=0)
        return StatisticsColumns(self.column_index, picked)

    def one(self, index: int) -> Statistics | None:
        return next(self.pick(slice(index, index + 1)).each())

    def each(self) -> Iterator[Statistics | None]:
        columns = self.numbers.T.tolist()
        field: dict[str, Any] = {name: columns[place] for name, place in self.column_index.places.items()}
        for name in ("degenerate", "unstable"):
            field[name] = [map(bool, each) for each in field[name]]
        by_estimator = zip(
            self.column_index.estimators.items(), *(field[name] for name in _BY_ESTIMATOR), strict=True
        )
        dispersions = [records(Dispersion, repeat(name), repeat(p), *own) for (name, p), *own in by_estimator]
        field["dispersions"] = (each if each[0].factor > 0 else () for each in zip(*dispersions, strict=True))
        for name in _BY_ORDER:
            field[name] = zip(*field[name], strict=True) if field[name] else repeat(())
        everyone = records(Statistics, *(field[name] for name in Statistics._fields))
        return (None if math.isnan(each.median) else each for each in everyone)
