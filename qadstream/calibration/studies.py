"""The paper's three simulations. Each figure comes with its standard error, by the delta method."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qadstream.calibration.runner import Runner, SampleMatrix
from qadstream.columns import Floats
from qadstream.stats.constants import OQAD_P, SQAD_P, STANDARD_ORDERS
from qadstream.theory import consistency_constant

Row = dict[str, float]

_FEWEST_FITTED = 3
_SMALLEST_FITTED = 100


class Study(NamedTuple):
    orders: Mapping[str, float]
    """Each estimator has its order or width here."""
    chosen: str
    """The estimator of any other order goes by this name."""
    estimate: Callable[[SampleMatrix, float], Floats]
    reference: Callable[[SampleMatrix], Floats]
    figure: Callable[[complex, complex, complex, complex], complex]
    """It takes the mean and the mean square of an estimator, and then of the reference."""
    repetitions: Callable[[int], int]
    """So many give a relative standard error of 0.05% in a constant, or 0.5% in an efficiency."""

    def with_order(self, p: float | None) -> "Study":
        return self if p is None else self._replace(orders={**self.orders, self.chosen: p})

    def row(self, runner: Runner, n: int, repetitions: int) -> Row:
        def products(samples: SampleMatrix) -> Floats:
            results = np.array(
                [*(self.estimate(samples, p) for p in self.orders.values()), self.reference(samples)]
            )
            powers = np.concatenate((results, results**2, np.ones_like(results[:1])))
            # BLAS would sum in an order of its own.
            return np.asarray(np.einsum("ik,jk->ij", powers, powers))

        moments, count = runner.mean(n, repetitions, products), len(self.orders) + 1
        means = moments[-1]
        covariance = (moments - np.outer(means, means)) / (repetitions - 1)
        found: Row = {"n": n}
        for index, name in enumerate(self.orders):
            used = [index, count + index, count - 1, 2 * count - 1]
            found[name], found[f"{name}_se"] = self._with_error(means[used], covariance[np.ix_(used, used)])
        return found

    def _with_error(self, means: Floats, covariance: Floats) -> tuple[float, float]:
        # A tiny imaginary step gives each derivative with no cancellation.
        gradient = np.array([self.figure(*(means + 1e-30j * step)).imag * 1e30 for step in np.eye(4)])
        return float(self.figure(*means).real), math.sqrt(max(gradient @ covariance @ gradient, 0))


def _standard_deviation(samples: SampleMatrix) -> Floats:
    return np.asarray(samples.rows.std(axis=1))  # A standardised variance has no scale, so this needs none.


STUDIES = {
    "constants": Study(
        {"sqad": SQAD_P, "oqad": OQAD_P},
        "qad",
        SampleMatrix.qad,
        _standard_deviation,
        lambda mean, *_: 1 / mean,
        lambda n: max(6_000_000 // n, 2000),
    ),
    "scale": Study(
        STANDARD_ORDERS,
        "qad",
        SampleMatrix.qad,
        _standard_deviation,
        lambda mean, square, sd_mean, sd_square: (sd_square / sd_mean**2 - 1) / (square / mean**2 - 1),
        lambda _: 150_000,
    ),
    "location": Study(
        {"median": 0.0, "sthdme": SQAD_P, "othdme": OQAD_P},
        "thdme",
        lambda samples, width: samples.thdme(width) if width else samples.median(),
        lambda samples: samples.rows.mean(axis=1),
        lambda mean, square, of_mean, of_square: (of_square - of_mean**2) / (square - mean**2),
        lambda _: 150_000,
    ),
}


def fit_large_sizes(rows: Sequence[Row], orders: Mapping[str, float]) -> dict[str, Row]:
    """Fits alpha and beta of K(n) = K (1 + alpha/n + beta/n²), if enough constants are for large sizes."""
    large = [row for row in rows if row["n"] >= _SMALLEST_FITTED]
    fits = {}
    for name, p in orders.items() if len(large) >= _FEWEST_FITTED else ():
        limit = consistency_constant(p)
        n, constants, errors = (
            np.array([row[key] for row in large], float) for key in ("n", name, f"{name}_se")
        )
        weighted = np.linalg.pinv(np.column_stack((limit / n, limit / n**2)) / errors[:, None])
        alpha, beta = (weighted @ ((constants - limit) / errors)).tolist()
        alpha_se, beta_se = np.linalg.norm(weighted, axis=1).tolist()
        fits[name] = {"limit": limit, "alpha": alpha, "alpha_se": alpha_se, "beta": beta, "beta_se": beta_se}
    return fits
