"""Makes `stats/any_order.json`, from which `scaled_qad` gets its factors."""

import json

import numpy as np
from scipy.optimize import least_squares

from qadstream.calibration.runner import Runner
from qadstream.stats.any_order import HIGHEST_ORDER, LARGEST_TABULATED, fitted_deviation

_FITTED_SIZES = (101, 102, 127, 150, 201, 300, 500)
SIZES = (*range(2, LARGEST_TABULATED + 1), *_FITTED_SIZES)


def repetitions_for(n: int) -> int:
    """Returns enough repetitions for a relative standard error of about 0.03%."""
    return max(20_000_000 // n, 200_000)


def any_order_file(runner: Runner, repetitions: int | None) -> str:
    means = {
        n: runner.mean(n, repetitions or repetitions_for(n), lambda samples: samples.deviations.sum(axis=0))
        for n in SIZES
    }
    points = [
        (n, rank) for n in _FITTED_SIZES for rank in range((n - 1) // 2, int((n - 1) * HIGHEST_ORDER) + 2)
    ]

    def errors(fit: np.ndarray) -> np.ndarray:
        return np.array([fitted_deviation(n, rank, *fit) / means[n][rank] - 1 for n, rank in points])

    fit = least_squares(errors, [0.6, 0.0, 0.0]).x.round(4).tolist()
    tables = (means[n][(n - 1) // 2 :].round(5).tolist() for n in SIZES if n <= LARGEST_TABULATED)
    lines = ",\n".join(json.dumps(table, separators=(",", ":")) for table in tables)
    return f'{{"fit": {fit}, "deviations": [\n{lines}\n]}}'
