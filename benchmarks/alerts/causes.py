"""The fifth law, in its two halves: one cause is one page, and two causes are two."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.alerts.cases import HOUR, MINUTE, Service
from benchmarks.alerts.recorded import Recording
from benchmarks.alerts.storms import Shop

Verdict = Callable[[list[dict[str, Any]]], bool | None]
"""Given the incidents, it returns whether the law held, or None where they say nothing."""


def _between(shop: Shop, low: float, high: float) -> float:
    return math.exp(shop.random.uniform(math.log(low), math.log(high)))


def _add_cause(shop: Shop, start: float, pod: int) -> None:
    """Adds routes of random rates, on which some share is slowed, times out or fails, in one shape."""
    random, length, period = (
        shop.random,
        _between(shop, 10 * MINUTE, HOUR),
        _between(shop, MINUTE, 9 * MINUTE),
    )
    share = 1 if pod or random.random() < 0.5 else _between(shop, 0.2, 1)
    shape, how, factor, duty = (
        random.integers(4),
        random.integers(4),
        _between(shop, 5, 100),
        random.uniform(0.3, 0.8),
    )
    busiest = _between(shop, 1, 8)
    for route in shop.add(int(_between(shop, 1, 13)), busiest, _between(shop, 1 / 20, busiest)):
        phase = route.phase(start, length if shape == 1 else period)
        strength = (1, phase, phase < duty, phase)[shape] * route.during(start, length)
        is_hit = (random.random(len(phase)) < share) & ((route.pods == pod) | (not pod))
        if how < 2:
            route.values *= factor ** (strength * is_hit)
        else:
            is_hit &= random.random(len(phase)) < strength
            (route.values if how == 2 else route.statuses)[is_hit] = 30_000 if how == 2 else 502


def one_cause_is_one_page(calm: Sequence[Recording], seed: int) -> tuple[Service, Verdict]:
    shop = Shop(calm, seed)
    _add_cause(shop, shop.start, pod=int(shop.random.choice([0, 0, 3])))
    return shop.service(""), lambda incidents: len(incidents) == 1 if incidents else None


def two_causes_are_two_pages(calm: Sequence[Recording], seed: int) -> tuple[Service, Verdict]:
    """They are on other routes, and either on other pods or at least a quarter of an hour apart."""
    shop = Shop(calm, seed)
    on_pods = shop.random.random() < 0.5
    _add_cause(shop, shop.start, pod=2 * on_pods)
    of_first = len(shop.routes)
    later = _between(shop, 1 if on_pods else 15 * MINUTE, HOUR)
    _add_cause(shop, shop.start + later, pod=5 * on_pods)

    def verdict(incidents: list[dict[str, Any]]) -> bool | None:
        """Each cause that raised an alarm must have a series that speaks for a page."""
        causes = [[int(x["labels"]["route"]) < of_first for x in each["series"]] for each in incidents]
        if len(np.unique([cause for each in causes for cause in each])) < 2:
            return None
        return len({each[0] for each in causes}) == 2

    return shop.service(""), verdict


HALVES = {law.__name__: law for law in (one_cause_is_one_page, two_causes_are_two_pages)}
