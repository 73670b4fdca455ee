"""python -m scripts.paper: print how the simulations compare with the paper's, and redraw the plots."""

import numpy as np

from qadstream.calibration.runner import Runner, SampleMatrix
from qadstream.calibration.studies import STUDIES, Row, fit_large_sizes
from qadstream.columns import Floats
from qadstream.stats.constants import sigma_factor
from scripts.paper import plots
from scripts.paper.reference import differences

_SIZES = [*range(2, 101), 150, 200, 300, 500, 1000, 2000]
_ORDERS = np.linspace(0.505, 0.99, 98).tolist()
_RUNNER = Runner(seed=1)  # Not the seed that scaled_qad's factors come from.


def _compare(name: str) -> list[Row]:
    study = STUDIES[name]
    rows = [study.row(_RUNNER, n, study.repetitions(n)) for n in _SIZES]
    found = [
        (abs(difference), estimator, row["n"], row[f"{estimator}_se"] / row[estimator])
        for row in rows
        for estimator, difference in differences(name, row, study.repetitions(int(row["n"]))).items()
    ]
    worst, estimator, n, _ = max(found)
    error = max(each[3] for each in found)
    print(f"| {name} | {len(found)} | {error:.3%} | {worst:.1f}, {estimator} at n = {n} |")
    return rows


def _worst_bias(sizes: list[int]) -> float:
    def totals(samples: SampleMatrix) -> Floats:
        return np.array([sigma_factor(p, samples.n) * samples.qad(p).sum() for p in _ORDERS])

    return max(float(abs(_RUNNER.mean(n, max(20_000_000 // n, 20_000), totals) - 1).max()) for n in sizes)


if __name__ == "__main__":
    print("| study | figures | largest relative error | largest difference, in errors |\n|---|---|---|---|")
    results = {name: _compare(name) for name in STUDIES}
    print(fit_large_sizes(results["constants"], STUDIES["constants"].orders))
    print(f"scaled_qad's largest bias below n = 100: {_worst_bias(list(range(2, 100))):.3%}")
    print(f"and from 100 up: {_worst_bias([*range(100, 111), 120, 133, 160, 199, 250, 400, 1000, 3000]):.3%}")
    plots.qad_against_p()
    plots.efficiency_against_p()
    plots.simulations(results)
