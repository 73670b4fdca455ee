"""A synthetic service with 30 pods in 3 zones. Pod 0 is the busiest, and pod 1 has 12% of the traffic.

Every request has an id of its own, a user from a long-tailed crowd, and a status.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.suspects.trial import CALM_SECONDS, Columns, Outcome, watch
from qadstream.columns import Floats

_LABELS = "zone", "id", "user", "cache", "status", "pod"
_TRAFFIC = np.array([0.2, 0.12, 0.05, 0.05, 0.05, *[0.53 / 25] * 25])


class Requests(NamedTuple):
    random: np.random.Generator
    now: int
    pod: np.ndarray
    user: np.ndarray
    is_miss: np.ndarray
    status: np.ndarray

    def some(self, share: float) -> np.ndarray:
        return self.random.random(len(self.pod)) < share


Change = Callable[[Requests, Floats], Floats]


def _times(factor: float, which: Callable[[Requests], np.ndarray | bool] = lambda _: True) -> Change:
    return lambda each, values: np.where(which(each), factor * values, values)


def _time_outs(which: Callable[[Requests], np.ndarray]) -> Change:
    def change(each: Requests, values: Floats) -> Floats:
        each.status[failed := which(each)] = "5xx"
        return np.where(failed, 30_000, values)

    return change


def _cold_cache(each: Requests, values: Floats) -> Floats:
    lost = ~each.is_miss & each.some(0.5)
    each.is_miss[lost] = True
    return np.where(lost, 10 * values, values)


def _stalls(each: Requests, values: Floats) -> Floats:
    """A tenth of all requests are slow, and once one user sends a burst of requests that all are."""
    if each.now == CALM_SECONDS + 60:
        each.user[:] = -1
        return 20 * values
    return np.where(each.some(0.1), 20 * values, values)


class Case(NamedTuple):
    owed: set[str]
    incident: Change
    usual: Change = _times(1)


_FAR_ZONE = _times(3, lambda each: each.pod % 3 == 2)
_MISSES = _times(10, lambda each: each.is_miss)
_OLD_POD = _times(4, lambda each: each.pod == 1)

CASES = {
    "one pod": Case({"pod=1"}, _times(8, lambda each: each.pod == 1)),
    "half of one pod's requests": Case({"pod=0"}, _times(10, lambda each: (each.pod == 0) & each.some(0.5))),
    "two pods of one zone": Case({"pod=0", "pod=3"}, _times(8, lambda each: np.isin(each.pod, (0, 3)))),
    "three pods": Case({"pod=2", "pod=3", "pod=4"}, _times(12, lambda each: np.isin(each.pod, (2, 3, 4)))),
    "five pods": Case({f"pod={each}" for each in range(5)}, _times(12, lambda each: each.pod < 5)),
    "two zones of three": Case({"zone=0", "zone=2"}, _times(8, lambda each: each.pod % 3 != 1)),
    "a zone": Case({"zone=2"}, _times(8, lambda each: each.pod % 3 == 2)),
    "one pod times out": Case(
        {"pod=1", "status=5xx"}, _time_outs(lambda each: (each.pod == 1) & each.some(0.7))
    ),
    "all pods time out now and then": Case({"status=5xx"}, _time_outs(lambda each: each.some(0.2))),
    "one pod, beside a zone that is always slow": Case(
        {"pod=1"}, _times(30, lambda each: each.pod == 1), _FAR_ZONE
    ),
    "the pod that is always slowest": Case({"pod=1"}, _times(8, lambda each: each.pod == 1), _OLD_POD),
    "cache misses, which become more common": Case({"cache=True"}, _cold_cache, _MISSES),
    "all requests": Case(set(), _times(3)),
    "a fifth of all requests": Case(set(), _times(10, lambda each: each.some(0.2))),
    "a tenth, and one user's burst": Case(set(), _stalls),
    "all, where a zone is always slow": Case(set(), _times(2.5), _FAR_ZONE),
    "all, where cache misses are always slow": Case(set(), _times(4), _MISSES),
    "the spread, where a pod is always slow": Case(
        set(), lambda each, values: values * each.random.lognormal(0, 1, len(values)), _OLD_POD
    ),
}


def trial(name: str, seed: int) -> Outcome:
    case, random = CASES[name], np.random.default_rng(seed)
    rate, sigma = random.choice((3, 10, 40)), random.uniform(0.15, 0.5)

    def requests(before: int, now: int) -> tuple[Floats, Columns]:
        count = random.poisson(rate * (now - before))
        pods, users = random.choice(30, count, p=_TRAFFIC), random.zipf(1.3, count)
        each = Requests(random, now, pods, users, random.random(count) < 0.2, np.full(count, "2xx"))
        values = case.usual(each, random.lognormal(3.4, sigma, count))
        values = case.incident(each, values) if now > CALM_SECONDS else values
        return values, (pods % 3, random.integers(2**62, size=count), users, each.is_miss, each.status, pods)

    return watch(requests, _LABELS, case.owed)
