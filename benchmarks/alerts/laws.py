"""Four laws that hold for any traffic, each tried on trouble that is composed at random."""

import math
from collections.abc import Callable, Generator

import numpy as np

from benchmarks.alerts.cases import DAY, HOUR, MINUTE, Case, Requests, Spans
from benchmarks.alerts.recorded import Recording
from benchmarks.alerts.trial import alarm_spans
from qadstream.columns import Floats, Mask

_QUARTER = 15 * MINUTE
_TICK = 10
_AFTERMATH = 45 * MINUTE


class Draw:
    """Calm traffic of a random rate and age, and random trouble to lay over it."""

    def __init__(self, calm: Recording, seed: int, youngest: float, length: tuple[float, float]) -> None:
        self.random = np.random.default_rng(seed)
        self.start, self.length = self.between(youngest, 5 * HOUR), self.between(*length)
        self.end = self.start + self.length
        self.seconds = self.end + _AFTERMATH
        rate = self.between(0.3, 20 if self.length < 6 * HOUR else 3)
        layers = math.ceil(rate / calm.rate)
        parts = [calm.shuffled(self.random, self.seconds, rate / layers) for _ in range(layers)]
        self.times, self.values, *_ = Requests(*map(np.concatenate, zip(*parts, strict=True))).in_order()
        self.p99 = float(np.quantile(calm.values, 0.99))
        self.statuses = np.where(self.some(self.choose(0, 0, 0.002, 0.04)), 502, 200)

    def between(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def choose(self, *choices: float) -> float:
        return float(self.random.choice(choices))

    def some(self, share: float) -> Mask:
        return self.random.random(len(self.times)) < share

    def shape(self) -> Floats:
        """Returns the trouble's strength at each request, from 0 to 1: a step, a ramp, fits or waves."""
        into = self.times - self.start
        phase = into / self.between(MINUTE, max(self.length / 2, 2 * MINUTE)) % 1
        shapes: tuple[np.ndarray | int, ...] = (
            1,
            into / self.length,
            1 - into / self.length,
            phase < self.between(0.15, 0.8),
            phase,
        )
        return np.where((into >= 0) & (into < self.length), shapes[self.random.integers(len(shapes))], 0.0)

    def trouble(self) -> Requests:
        """Some share of the requests is slowed, times out or fails."""
        strength, share = self.shape(), self.choose(1, self.between(0.05, 1))
        values, statuses, how = self.values.copy(), self.statuses.copy(), self.random.integers(4)
        if how < 2:
            values *= self.between(3, 100) ** (strength * self.some(share))
        elif how == 2:
            values[self.some(share) & (self.random.random(len(values)) < strength)] = 30_000
        else:
            statuses[self.some(share) & (self.random.random(len(values)) < strength)] = 502
        return Requests(self.times, values, statuses)

    def case(self, requests: Requests) -> Case:
        return Case("", self.seconds, requests.stretch)


Trial = Generator[list[Case], list[Spans], bool | None]
"""It yields cases, is sent their pages, and returns whether the law held, or None where that says nothing."""


def quick_answers_do_no_harm(calm: Recording, seed: int, longest: float = 3 * DAY) -> Trial:
    draw = Draw(calm, seed, youngest=HOUR, length=(5 * MINUTE, longest))
    factor = draw.between(1.2, 100) ** (draw.shape() * draw.some(draw.choose(1, draw.between(0.3, 1))))
    (pages,) = yield [draw.case(Requests(draw.times, draw.values / factor, draw.statuses))]
    return not pages


def worse_is_never_quieter(calm: Recording, seed: int) -> Trial:
    draw = Draw(calm, seed, youngest=10 * MINUTE, length=(3 * MINUTE, HOUR))
    mild = draw.trouble()
    (pages,) = yield [draw.case(mild)]
    if not pages:
        return None
    (first, last), values, statuses = pages[0], mild.values.copy(), mild.statuses.copy()
    since = draw.random.uniform(first, max(last - MINUTE, first))
    chosen = (draw.times > since) & (draw.times < since + draw.between(MINUTE, HOUR))
    # Those that were slow already are the ones whose failing could pass for a recovery.
    chosen &= (
        (mild.values > draw.values)
        if draw.choose(0, 0, 1)
        else draw.some(draw.choose(1, draw.between(0.02, 1)))
    )
    if (how := draw.random.integers(3)) == 0:
        values[chosen] *= draw.between(1.1, 30)
    else:
        statuses[chosen], values[chosen] = 502, 0.2 if how == 1 else values[chosen]
    (worse,) = yield [draw.case(Requests(draw.times, values, statuses))]
    return worse[0][1] >= last


def plain_harm_pages(calm: Recording, seed: int) -> Trial:
    draw = Draw(calm, seed, youngest=10 * MINUTE, length=(_QUARTER, _QUARTER))
    strength = draw.shape() + 1e-9 * ((draw.times >= draw.start) & (draw.times < draw.end))
    is_fine = (strength > 0) & (draw.statuses == 200) & (draw.values < 5 * draw.p99)
    count = max(math.ceil(draw.between(0.1, 0.25) * np.count_nonzero(strength)), 30)
    # The harm is packed where the shape is strongest, or scattered by it.
    order = np.argsort(
        -strength * is_fine * draw.random.random(len(strength)) ** draw.choose(0, 1), kind="stable"
    )
    harmed, values, statuses = order[:count], draw.values.copy(), draw.statuses.copy()
    fails = draw.random.random(count) < draw.choose(0, 0, 1, draw.random.random())
    statuses[harmed[fails]], values[harmed[~fails]] = 502, 5 * draw.p99 * draw.choose(1, draw.between(1, 100))
    (pages,) = yield [draw.case(Requests(draw.times, values, statuses))]
    return any(first <= draw.end + _TICK and last >= draw.start for first, last in pages)


def delivery_does_not_matter(calm: Recording, seed: int) -> Trial:
    draw = Draw(calm, seed, youngest=20 * MINUTE, length=(30, HOUR))
    prompt, every = draw.trouble(), draw.between(15, 5 * MINUTE)
    on_time, late = yield [draw.case(prompt), draw.case(prompt.flushed(every, draw.random.uniform(0, every)))]
    if not (on_time and late):
        return not (on_time or late)
    # Evaluations round each start up. A burst may join two pages that were less than its delay apart.
    return late[0][0] - on_time[0][0] <= every + 2 * _TICK and len(late) <= len(on_time)


LAWS: dict[str, Callable[[Recording, int], Trial]] = {
    law.__name__: law
    for law in (quick_answers_do_no_harm, worse_is_never_quieter, plain_harm_pages, delivery_does_not_matter)
}


def judge(trials: list[Trial], interval: int = _TICK) -> list[bool | None]:
    """Runs the trials' cases together, which is far quicker."""
    verdicts: list[bool | None] = [None] * len(trials)
    waiting = {index: next(trial) for index, trial in enumerate(trials)}
    while waiting:
        found = iter(alarm_spans([case for cases in waiting.values() for case in cases], interval))
        for index, cases in list(waiting.items()):
            try:
                waiting[index] = trials[index].send([next(found) for _ in cases])
            except StopIteration as stop:
                verdicts[index] = stop.value
                del waiting[index]
    return verdicts
