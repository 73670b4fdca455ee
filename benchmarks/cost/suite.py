"""`make test`, beside that of a release."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.cost.measure import Figure, Figures
from benchmarks.cost.processes import RELEASE, check_out, scratch


def _busy_seconds() -> float:
    """It counts the whole machine, since not all of the tests' servers are children that are awaited."""
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK")


def _run(folder: Path) -> tuple[float, int]:
    """Returns the CPU seconds, and how many tests passed. A run that fails has no fair figure."""
    command, before = (
        [sys.executable, "-m", "pytest", "-q", "-n", "4", "--dist", "worksteal"],
        _busy_seconds(),
    )
    settings = {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, text=True, check=True
    )
    return _busy_seconds() - before, int(done.stdout.rpartition(" passed")[0].split()[-1])


def cpu(_: int) -> Figures:
    with scratch() as folder:
        check_out(RELEASE, folder)
        (released, released_tests), (own, own_tests) = _run(folder), _run(Path(__file__).parents[2])
    yield Figure(f"{own_tests:,} tests: CPU seconds", [own])
    yield Figure(f"the same, over that of the {released_tests:,} of {RELEASE}", [own / released])
