import json
from pathlib import Path

import numpy as np
import pytest

import qadstream as qs
from qadstream.calibration.runner import Runner, SampleMatrix
from qadstream.calibration.studies import STUDIES, fit_large_sizes
from qadstream.stats import any_order
from scripts.paper.reference import differences, table
from tests.harness import invoke


@pytest.mark.parametrize("n", [2, 3, 10, 101, 1000])
def test_what_is_simulated_equals_the_public_functions(n):
    rows = np.random.default_rng(n).standard_normal((5, n))
    samples = SampleMatrix(rows)
    assert samples.median() == pytest.approx([qs.median(x) for x in rows], abs=1e-14)
    for p in (0.1, 0.5, 0.68, 0.99, 1):
        assert samples.qad(p) == pytest.approx([qs.qad(x, p) for x in rows], abs=1e-14)
        assert samples.thdme(p) == pytest.approx([qs.thdme(x, p) for x in rows], abs=1e-14)


@pytest.mark.parametrize("study", STUDIES)
def test_a_small_run_agrees_with_the_papers_table(study):
    result = invoke("calibrate", study, "--n", "2-6,25,100", "--repetitions", 20_000, "--output", "json")
    rows = json.loads(result.stdout)["rows"]
    assert [row["n"] for row in rows] == [2, 3, 4, 5, 6, 25, 100]
    for row in rows:
        assert max(map(abs, differences(study, row, 20_000).values())) < 4
        assert max(value for key, value in row.items() if key.endswith("_se")) < 0.01


@pytest.mark.parametrize(
    ("study", "name"), [("constants", "sqad"), ("scale", "oqad"), ("location", "median")]
)
def test_the_standard_error_is_the_spread_between_seeds(study, name):
    rows = [STUDIES[study].row(Runner(seed), 9, 1000) for seed in range(200)]
    assert np.std([row[name] for row in rows]) == pytest.approx(
        np.mean([row[f"{name}_se"] for row in rows]), rel=0.15
    )


def test_a_seed_gives_one_result_on_any_number_of_cores():
    rows = [STUDIES["scale"].row(Runner(7, cores=cores), 100, 30_000) for cores in (1, 2, 5)]
    assert rows[0] == rows[1] == rows[2] != STUDIES["scale"].row(Runner(8), 100, 30_000)


def test_fitting_the_papers_constants_gives_its_formula():
    rows = [
        {"n": n, "sqad_se": 3e-5, "oqad_se": 3e-5} | row for n, row in table("constants").items() if n <= 1000
    ]
    fits = fit_large_sizes(rows, STUDIES["constants"].orders)
    assert [fits["sqad"]["alpha"], fits["oqad"]["alpha"]] == pytest.approx([0.762, 1.047], abs=0.01)


def test_any_order_is_simulated_and_fitted():
    printed = invoke(
        "calibrate", "constants", "--n", "100,200,400", "--p", 0.95, "--repetitions", 2000
    ).stdout
    assert float(printed.splitlines()[1].split()[5]) == pytest.approx(0.5205, abs=0.005)
    assert "qad: K(n) = 0.5102135" in printed


def test_the_shipped_factors_are_what_calibrate_gives():
    fresh = json.loads(invoke("calibrate", "orders", "--repetitions", 4000, "--seed", 5).stdout)
    shipped = json.loads(Path(any_order.__file__).with_suffix(".json").read_text())
    assert np.concatenate(fresh["deviations"]) == pytest.approx(
        np.concatenate(shipped["deviations"]), rel=0.05
    )
    assert fresh["fit"] == pytest.approx(shipped["fit"], abs=0.4)


@pytest.mark.parametrize(
    "flags", ["--n 1", "--n 9-3", "--n a", "--n 2,", "--p 95", "--p nan", "--repetitions 1"]
)
def test_bad_flags_are_refused(flags):
    result = invoke("calibrate", "scale", *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert flags.split()[0] in result.stderr
