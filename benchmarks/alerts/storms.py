"""Trouble that spans series or comes back, laid over calm traffic. The seed varies each one's numbers."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.alerts.cases import HOUR, MINUTE, Case, Requests, Service
from benchmarks.alerts.recorded import Recording
from qadstream.columns import Floats, Mask

_PODS = 6


class Route:
    def __init__(self, calm: Recording, random: np.random.Generator, seconds: float, rate: float) -> None:
        layers = math.ceil(rate / calm.rate)
        parts = [calm.shuffled(random, seconds, rate / layers) for _ in range(layers)]
        self.times, self.values, *_ = Requests(*map(np.concatenate, zip(*parts, strict=True))).in_order()
        self.statuses, self.pods = (
            np.full(len(self.times), 200),
            random.integers(1, _PODS + 1, len(self.times)),
        )

    def during(self, start: float, length: float) -> Mask:
        return (start <= self.times) & (self.times < start + length)

    def phase(self, start: float, period: float) -> Floats:
        """Returns how far through a period each request is, from 0 to 1."""
        return (self.times - start) / period % 1


class Shop:
    """A service's routes, which an event changes in place. Each takes its calm from one of the recordings."""

    def __init__(self, calm: Sequence[Recording], seed: int) -> None:
        self.random, self._calm = np.random.default_rng(seed), calm
        self.start = self.about(100 * MINUTE, 0.1)
        self.seconds = self.start + 150 * MINUTE
        self.routes: list[Route] = []
        self.owed: list[tuple[float, float]] = []
        self.culprits: list[str] = []

    def about(self, number: float, within: float = 0.2) -> float:
        return number * self.random.uniform(1 - within, 1 + within)

    def add(self, count: int = 1, busiest: float = 4, quietest: float = 2) -> list[Route]:
        """Returns new routes, from the busiest. The rates are in requests a second."""
        for rate in np.geomspace(busiest, quietest, count).tolist():
            calm = self._calm[int(self.random.integers(len(self._calm)))]
            self.routes.append(Route(calm, self.random, self.seconds, self.about(rate)))
        return self.routes[-count:]

    def slow(self, routes: list[Route], start: float, length: float, pod: int = 0) -> None:
        """They turn about 7 times as slow, on one pod or on all, which is owed a page."""
        factor = self.about(7)
        for route in routes:
            route.values[route.during(start, length) & ((route.pods == pod) | (not pod))] *= factor
        self.owed.append((start, start + length))
        self.culprits += [f"pod={pod}"] * bool(pod)

    def in_fits(self, routes: list[Route], period: float, length: float, factor: float) -> None:
        lasts = HOUR // period * period + length
        for route in routes:
            route.values[
                route.during(self.start, lasts) & (route.phase(self.start, period) < length / period)
            ] *= factor
        self.owed.append((self.start, self.start + lasts))

    def service(self, name: str) -> Service:
        requests = (Requests(each.times, each.values, each.statuses, each.pods) for each in self.routes)
        routes = [Case(name, self.seconds, each.stretch) for each in requests]
        return Service(routes, routes[0]._replace(incidents=tuple(self.owed)), tuple(self.culprits))


def flapping(shop: Shop) -> None:
    shop.in_fits(shop.add(), shop.about(7 * MINUTE), shop.about(150), shop.about(10))


def crash_loop(shop: Shop) -> None:
    (route,), start, length = shop.add(), shop.start, shop.about(3 * MINUTE)
    for gap in (0, *np.linspace(2, shop.about(9, 0.1), 6) * MINUTE):
        start += gap + length * bool(gap)
        route.values[route.during(start, length) & (shop.random.random(len(route.times)) < 0.5)] *= 20
    shop.owed.append((shop.start, start + length))


def _cycles(shop: Shop, factor: float, strength: Callable[[Floats], Floats], clear_until: float) -> None:
    """The page must hold for this part of the last cycle."""
    (route,), period = shop.add(), shop.about(15 * MINUTE, 0.1)
    during = route.during(shop.start, 4 * period)
    route.values *= 1 + (shop.about(factor) - 1) * strength(route.phase(shop.start, period)) * during
    shop.owed.append((shop.start, shop.start + (3 + clear_until) * period))


def sawtooth(shop: Shop) -> None:
    _cycles(shop, 8, lambda phase: phase, 1)


def waves(shop: Shop) -> None:
    _cycles(shop, 10, lambda phase: np.sin(np.pi * phase) ** 2, 0.9)


def storm(shop: Shop) -> None:
    shop.slow(shop.add(24, 6, 1 / 20), shop.start, shop.about(30 * MINUTE))


def storm_in_fits(shop: Shop) -> None:
    shop.in_fits(shop.add(12, 6, 1 / 20), shop.about(9 * MINUTE), shop.about(3 * MINUTE), shop.about(7))


def one_pod(shop: Shop) -> None:
    shop.slow(shop.add(12, 6, 1 / 20), shop.start, shop.about(40 * MINUTE), pod=3)


def handover(shop: Shop) -> None:
    busiest, *others = shop.add(4, 6, 1)
    shop.slow(others, shop.start, shop.about(50 * MINUTE))
    busiest.values[busiest.during(shop.start, shop.about(10 * MINUTE))] *= shop.about(10)


def another_later(shop: Shop) -> None:
    shop.slow(shop.add(), shop.start, HOUR)
    shop.slow(shop.add(), shop.start + shop.about(30 * MINUTE), 40 * MINUTE)


def two_at_once(shop: Shop) -> None:
    shop.slow(shop.add(), shop.start, 30 * MINUTE, pod=2)
    shop.slow(shop.add(1, 2), shop.start + shop.random.uniform(0, 30), 30 * MINUTE, pod=5)


def storm_again(shop: Shop) -> None:
    routes, length = shop.add(24, 6, 1 / 20), shop.about(25 * MINUTE)
    shop.slow(routes, shop.start, length)
    shop.slow(routes, shop.start + length + shop.about(35 * MINUTE, 0.1), length)


def slow_then_dead(shop: Shop) -> None:
    routes, length = shop.add(10, 6, 1 / 20), shop.about(15 * MINUTE)
    shop.slow(routes, shop.start, length)
    dies = shop.start + length + shop.about(6 * MINUTE)
    for route in routes:
        route.statuses[dead := route.during(dies, length)], route.values[dead] = 502, 0.5
    shop.owed = [(shop.start, dies + length)]


def creeping_storm(shop: Shop) -> None:
    length = shop.about(40 * MINUTE)
    for route in shop.add(12, 6, 1 / 20):
        route.values *= 1 + 7 * route.phase(shop.start, length) * route.during(shop.start, length)
    shop.owed.append((shop.start, shop.start + length))


def behind_flapping(shop: Shop) -> None:
    flapping(shop)
    shop.slow(shop.add(), shop.start + shop.about(30 * MINUTE), 40 * MINUTE)


def behind_a_storm(shop: Shop) -> None:
    """The second fault is on a sparse route, ten minutes into the first."""
    shop.slow(shop.add(8, 6, 1 / 20), shop.start, HOUR)
    shop.slow(shop.add(1, 1 / 5), shop.start + shop.about(10 * MINUTE), HOUR)


def while_recovering(shop: Shop) -> None:
    shop.slow(shop.add(3), shop.start, 20 * MINUTE)
    shop.slow(shop.add(), shop.start + shop.about(25 * MINUTE, 0.1), 20 * MINUTE)


def another_pod(shop: Shop) -> None:
    """The same routes turn slow on another pod, while the first page is still held."""
    routes = shop.add(4, 6, 1)
    shop.slow(routes, shop.start, 20 * MINUTE, pod=1)
    shop.slow(routes, shop.start + shop.about(27 * MINUTE, 0.05), 20 * MINUTE, pod=4)


STORMS: dict[str, Callable[[Shop], None]] = {
    event.__name__: event
    for event in (
        *(flapping, crash_loop, sawtooth, waves, storm, storm_in_fits, one_pod, handover),
        *(another_later, two_at_once, storm_again, slow_then_dead, creeping_storm),
        *(behind_flapping, behind_a_storm, while_recovering, another_pod),
    )
}


def storm_service(name: str, calm: Sequence[Recording], seed: int) -> Service:
    STORMS[name](shop := Shop(calm, seed))
    return shop.service(name)
