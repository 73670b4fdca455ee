"""Events in a service's life, laid over calm traffic. The seed varies each one's numbers."""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.alerts.cases import DAY, HOUR, MINUTE, Case, Requests
from benchmarks.alerts.recorded import Recording
from qadstream.columns import Floats


def synthetic_calm(seed: int) -> Recording:
    """Log-normal, with a few in a hundred much slower."""
    random = np.random.default_rng(seed)
    values = random.uniform(5, 50) * random.lognormal(0, random.uniform(0.2, 0.5), 30_000)
    values[random.random(len(values)) < 0.03] *= 6
    return Recording(np.sort(random.uniform(0, HOUR, len(values))), values, HOUR)


class Life:
    """One series' requests, which an event changes in place."""

    def __init__(self, calm: Recording, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.incidents: list[tuple[float, float]] = []
        self.in_time: float = 10 * MINUTE
        self.learning_until = -math.inf
        self.culprit: str | None = None
        self.statuses = self.pods = np.empty(0, np.intp)
        self.flushed_every = 0.0
        self._calm = calm

    def live(self, seconds: float, rate: float = 4, *, layers: int = 1) -> None:
        """Each layer has that rate, since a recording can only be thinned."""
        self.seconds, rate = seconds, self.about(rate)
        parts = [self._calm.shuffled(self.random, seconds, rate) for _ in range(layers)]
        self.times, self.values, *_ = Requests(*map(np.concatenate, zip(*parts, strict=True))).in_order()

    def answer(self, which: np.ndarray, status: int, *, at_once: bool = False) -> None:
        if not len(self.statuses):
            self.statuses = np.full(len(self.times), 200)
        self.statuses[which] = status
        if at_once:
            self.values[which] = self.random.uniform(0.1, 0.9, np.count_nonzero(which))

    def case(self, name: str) -> Case:
        requests = Requests(self.times, self.values, self.statuses, self.pods).in_order()
        if self.flushed_every:
            requests = requests.flushed(self.flushed_every, self.random.uniform(0, self.flushed_every))
        owed = self.in_time, self.learning_until, self.culprit
        return Case(name, self.seconds, requests.stretch, tuple(self.incidents), *owed)

    def about(self, number: float, within: float = 0.2) -> float:
        return number * self.random.uniform(1 - within, 1 + within)

    def some(self, share: float | Floats) -> np.ndarray:
        return self.random.random(len(self.times)) < share

    def during(self, start: float, length: float) -> np.ndarray:
        return (start <= self.times) & (self.times < start + length)

    def incident(self, start: float, length: float) -> np.ndarray:
        self.incidents.append((start, start + length))
        return self.during(start, length)

    def ordinary_incident(self) -> np.ndarray:
        """Half an hour, after about an hour and a half."""
        self.live(3 * HOUR)
        return self.incident(self.about(90 * MINUTE, 0.1), 30 * MINUTE)

    def keep(self, which: np.ndarray) -> None:
        self.times, self.values = self.times[which], self.values[which]


def shift(life: Life) -> None:
    during = life.ordinary_incident()
    life.values[during] += life.about(300)


def replica(life: Life) -> None:
    during = life.ordinary_incident()
    life.values[during & life.some(life.about(0.25))] *= life.about(8)


def tail(life: Life) -> None:
    during = life.ordinary_incident()
    life.values[during & life.some(life.about(0.06, 0.1))] += life.about(3000)


def capped(life: Life) -> None:
    during = life.ordinary_incident()
    life.values[during] = life.random.choice([1000, 5000, 30_000])


def collapse(life: Life) -> None:
    during = life.ordinary_incident()
    life.values[during] *= life.about(100)
    life.keep(~during | life.some(1 / life.about(200)))


def sparse(life: Life) -> None:
    life.live(7 * HOUR, rate=1 / MINUTE)
    life.values[life.incident(life.about(4 * HOUR, 0.05), HOUR)] *= life.about(30)
    life.in_time = 20 * MINUTE


def young(life: Life) -> None:
    life.live(90 * MINUTE)
    life.values[life.incident(life.about(12 * MINUTE, 0.1), 30 * MINUTE)] *= life.about(20)


def gap(life: Life) -> None:
    life.live(4 * HOUR)
    start, silence = life.about(90 * MINUTE, 0.1), life.about(40 * MINUTE)
    life.keep(~life.during(start, silence))
    life.values[life.incident(start + silence, 30 * MINUTE)] *= life.about(6)


def long(life: Life) -> None:
    life.live(7 * HOUR)
    life.values[life.incident(life.about(90 * MINUTE, 0.1), life.about(4 * HOUR, 0.1))] *= life.about(10)


def creep(life: Life) -> None:
    life.live(37 * HOUR, rate=1)
    life.incident(DAY, 13 * HOUR)
    life.values *= life.about(10) ** ((life.times - DAY) / (12 * HOUR)).clip(0, 1)
    life.in_time = 10 * HOUR


def again(life: Life) -> None:
    life.live(4 * HOUR)
    start = life.about(90 * MINUTE, 0.1)
    for each in (start, start + 30 * MINUTE + life.about(20 * MINUTE)):
        life.values[life.incident(each, 30 * MINUTE)] *= life.about(8)


def faster(life: Life) -> None:
    life.live(4 * HOUR)
    life.values[life.times > life.about(90 * MINUTE)] /= life.about(3)


def cached(life: Life) -> None:
    life.live(4 * HOUR)
    life.values[(life.times > life.about(90 * MINUTE)) & life.some(life.about(0.4))] /= life.about(20)


def stalls(life: Life) -> None:
    life.live(6 * HOUR)
    for start in life.random.uniform(0, life.seconds, 12):
        stalled = life.during(start, length := life.random.uniform(5, 30))
        life.values[stalled] += 1000 * (start + length - life.times[stalled])


def coldstart(life: Life) -> None:
    life.live(2 * HOUR)
    life.values[life.times < life.about(4 * MINUTE, 0.5)] *= life.about(10)


def night(life: Life) -> None:
    """Dawn and dusk take from a few minutes to half the day."""
    life.live(3 * DAY, rate=2)
    sun = np.sin(2 * math.pi * (life.times / DAY + life.random.random()))
    daylight = (0.5 + sun * 0.5 * 100 ** life.random.random()).clip(0, 1)
    life.values *= life.about(1.6, 0.05) ** daylight
    life.keep(life.some(100 ** (daylight - 1)))


def hourly(life: Life) -> None:
    life.live(10 * HOUR)
    late = life.random.uniform(0, MINUTE, 12)[(life.times // HOUR).astype(int)]
    into_hour = life.times % HOUR - life.random.uniform(0, 50 * MINUTE) - late
    life.values[(into_hour >= 0) & (into_hour < life.about(5 * MINUTE, 0.5))] *= life.about(4)
    life.learning_until = 4 * HOUR


def nightly(life: Life) -> None:
    life.live(5 * DAY, rate=1)
    late = life.random.uniform(0, 10 * MINUTE, 6)[(life.times // DAY).astype(int)]
    into_day = life.times % DAY - life.random.uniform(2 * HOUR, 22 * HOUR) - late
    life.values[(into_day >= 0) & (into_day < life.about(HOUR))] *= life.about(4)
    life.learning_until = 2 * DAY


def weekly(life: Life) -> None:
    life.live(23 * DAY, rate=0.3)
    first_monday = int(life.random.integers(7))
    life.values[(life.times // DAY - first_monday) % 7 < 5] *= life.about(3)
    life.learning_until = (first_monday + 8) * DAY


EVENTS: dict[str, Callable[[Life], None]] = {
    event.__name__: event
    for event in (
        *(shift, replica, tail, capped, collapse, sparse, young, gap, long, creep, again),
        *(faster, cached, stalls, coldstart, night, hourly, nightly, weekly),
    )
}


def event_case(name: str, calm: Recording, seed: int) -> Case:
    EVENTS[name](life := Life(calm, seed))
    return life.case(name)
