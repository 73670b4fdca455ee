"""Real calls between the services of Online Boutique, recorded and labelled by IntelligentDDS/Nezha."""

import csv
import gzip
import math
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.alerts.cases import MINUTE, Case, Requests
from qadstream.columns import Floats

_BLOCK = 20
_FAULT_STARTS, _FAULT_ENDS, _END = 70 * MINUTE, 90 * MINUTE, 120 * MINUTE


class Recording(NamedTuple):
    times: Floats
    values: Floats
    seconds: float

    @property
    def rate(self) -> float:
        return len(self.times) / self.seconds

    def looped(self, start: float, end: float, phase: float) -> tuple[Floats, Floats]:
        """Over and over, from a share of the way through."""
        rounds = np.arange(math.ceil((end - start) / self.seconds) + 1) - phase
        times = start + (self.seconds * rounds[:, np.newaxis] + self.times).ravel()
        inside = (start <= times) & (times < end)
        return times[inside], np.tile(self.values, len(rounds))[inside]

    def shuffled(self, random: np.random.Generator, seconds: float, rate: float) -> tuple[Floats, Floats]:
        """Random blocks of 20 seconds, thinned to a rate. A loop would repeat itself, which is too kind."""
        origins = random.uniform(0, self.seconds - _BLOCK, math.ceil(seconds / _BLOCK))
        firsts, ends = self.times.searchsorted([origins, origins + _BLOCK])
        share = rate / self.rate
        chosen = [
            first + (random.random(end - first) < share).nonzero()[0]
            for first, end in zip(firsts.tolist(), ends.tolist(), strict=True)
        ]
        shifts = (_BLOCK * np.arange(len(origins)) - origins).repeat(list(map(len, chosen)))
        return self.times[np.concatenate(chosen)] + shifts, self.values[np.concatenate(chosen)]


@cache
def read_recordings(path: Path) -> dict[tuple[str, str], Recording]:
    """By edge and stretch. The file has the columns edge, stretch, length, seconds and ms."""
    rows: defaultdict[tuple[str, str, float], list[tuple[float, float]]] = defaultdict(list)
    with gzip.open(path, "rt") as file:
        for row in csv.DictReader(file):
            rows[row["edge"], row["stretch"], float(row["length"])].append(
                (float(row["seconds"]), float(row["ms"]))
            )
    found = {}
    for (edge, stretch, length), calls in rows.items():
        times, values = np.array(sorted(calls, key=lambda call: call[0])).T
        found[edge, stretch] = Recording(times.copy(), values.copy(), length)
    return found


def busiest_calm(path: Path) -> list[Recording]:
    calm = [each for (_, stretch), each in read_recordings(path).items() if stretch == "calm"]
    return sorted(calm, key=lambda each: each.rate)[-6:]


def recorded_faults(path: Path, seed: int) -> list[Case]:
    """Each fault looped to 20 minutes, within its edge's calm. The seed chooses where the loops start."""
    recordings, random, cases = read_recordings(path), np.random.default_rng(seed), []
    for (edge, stretch), fault in recordings.items():
        if stretch != "calm":
            calm = recordings[edge, "calm"]
            parts = (
                calm.looped(0, _FAULT_STARTS, random.random()),
                fault.looped(_FAULT_STARTS, _FAULT_ENDS, random.random()),
                calm.looped(_FAULT_ENDS, _END, random.random()),
            )
            requests = Requests(*map(np.concatenate, zip(*parts, strict=True))).stretch
            cases.append(Case(f"{edge} {stretch}", _END, requests, ((_FAULT_STARTS, _FAULT_ENDS),)))
    return cases
