"""python -m tests.fuzz [SECONDS [TARGET...]]. A crashing input is left in build/fuzz."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["qadstream"]):
    from tests.fuzz.targets import SEEDS

TARGETS = {target.__name__: target for target in SEEDS}


def main(seconds="180", *names):
    if len(names) != 1:  # libFuzzer ends its process, so each target needs its own.
        command = [sys.executable, "-m", "tests.fuzz", seconds]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            sys.exit(any(list(pool.map(subprocess.call, ([*command, name] for name in names or TARGETS)))))
    target, corpus = TARGETS[names[0]], Path("build/fuzz", names[0])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / f"seed{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", "-timeout=10", f"-artifact_prefix={corpus}-", "-verbosity=0"]
    atheris.Setup([sys.argv[0], *flags, "-print_final_stats=1", str(corpus)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
