"""Seeded latencies in ms: quiet series that tempt a rule to fire, and incidents laid over them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.alerts.cases import DAY, Case, Requests
from qadstream.columns import Floats
from qadstream.stats.constants import MAD_P, OQAD_P, SQAD_P

_START, _END = 4500, 6300  # Half an hour, after the baselines have filled.
TIME_OUT = 30_000.0

QUIET = ("lognormal", "stalls", "heavy tail", "whole ms", "cache", "daily drift", "slow wander", "sparse")
INCIDENTS = ("wider spread", "slow replica", "discrete jitter", "slowdown")


@dataclass
class Incident:
    kind: str
    start: float
    end: float
    slow_share: float = 0.2


class Traffic:
    """One series. Its rate, level and spread are drawn from the seed."""

    def __init__(self, kind: str, seed: int, incident: Incident | None = None) -> None:
        self.kind = kind
        self.incident = incident
        self._random = random = np.random.default_rng(seed)
        self.rate = self._log_uniform(0.05, 1) if kind == "sparse" else self._log_uniform(2, 50)
        self._median = random.uniform(0.8, 5) if kind == "whole ms" else self._log_uniform(5, 500)
        self._sigma = random.uniform(0.1, 0.6)
        self._pareto = random.uniform(1, 2.5)
        self._hit_share = random.choice([MAD_P, SQAD_P, OQAD_P]) + random.uniform(-0.02, 0.02)
        self._phase = random.uniform(0, 2 * math.pi)
        self._waves = random.uniform(0, 2 * math.pi, 4), random.uniform(2, 8, 4) * 3600
        self._severity = random.random()

    def stretch(self, start: float, length: float) -> Requests:
        """The requests that end in a stretch of time."""
        random, kind = self._random, self.kind
        load = 1 + 0.6 * math.sin(self._phase + 2 * math.pi * start / DAY) if kind == "daily drift" else 1
        times = start + np.sort(random.uniform(0, length, random.poisson(self.rate * load * length)))
        n = len(times)
        wander = (
            sum(
                np.sin(phase + 2 * math.pi * times / period)
                for phase, period in zip(*self._waves, strict=True)
            )
            / 4
        )
        shape = random.lognormal(0, self._sigma, n)
        if kind == "heavy tail":
            shape = (1 + random.pareto(self._pareto, n)) / 2 ** (1 / self._pareto)
        elif kind == "cache":
            shape *= np.where(random.random(n) < self._hit_share + 0.02 * wander, 1, 20)
        elif kind == "daily drift":
            shape *= 1 + 0.3 * np.sin(self._phase + 2 * math.pi * times / DAY)
        elif kind in ("slow wander", "whole ms"):
            shape *= 1 + 0.15 * wander
        values = self._median * shape
        if incident := self.incident:
            during = (incident.start <= times) & (times < incident.end)
            values[during] = self._harm(incident)(values[during])
        if kind in ("stalls", "sparse"):
            values[random.random(n) < 0.005] = TIME_OUT
            for _ in range(random.poisson(length / 3600)):  # About one an hour, of up to half a minute.
                end, seconds = start + random.uniform(0, length), random.uniform(1, 30)
                stalled = (end - seconds <= times) & (times < end)
                values[stalled] += 1000 * (end - times[stalled])
        return Requests(times, np.round(values) if kind == "whole ms" else values)

    def _harm(self, incident: Incident) -> Callable[[Floats], Floats]:
        random, median, severity = self._random, self._median, self._severity
        harms: dict[str, Callable[[Floats], Floats]] = {
            "wider spread": lambda x: median * (x / median) ** (2 + 2 * severity),
            "slow replica": lambda x: (
                x * np.where(random.random(len(x)) < incident.slow_share, 3 + 7 * severity, 1)
            ),
            "discrete jitter": lambda x: x + random.exponential(median * (1 + 2 * severity) + 2, len(x)),
            "slowdown": lambda x: x * (2 + 2 * severity),
        }
        return harms[incident.kind]

    def _log_uniform(self, low: float, high: float) -> float:
        return math.exp(self._random.uniform(math.log(low), math.log(high)))


def quiet_case(seed: int) -> Case:
    kind = QUIET[seed % len(QUIET)]
    return Case(kind, DAY, Traffic(kind, seed).stretch)


def incident_case(seed: int) -> Case:
    kind = INCIDENTS[seed % len(INCIDENTS)]
    hosts = [each for each in QUIET if each not in ("whole ms", "sparse")]
    host = "whole ms" if kind == "discrete jitter" else hosts[seed // len(INCIDENTS) % len(hosts)]
    traffic = Traffic(host, seed, Incident(kind, _START, _END))
    return Case(f"{kind} on {host}", _END + 300, traffic.stretch, ((_START, _END),))


def slow_tenth_case(seed: int) -> Case:
    traffic = Traffic("lognormal", seed, Incident("slow replica", _START, _END, slow_share=0.1))
    traffic.rate = 5
    return Case("one slow replica in ten", _END + 300, traffic.stretch, ((_START, _END),))
