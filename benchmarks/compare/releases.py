"""Releases through the real engine, each on one series. The seed varies the calm, its rate and the pace."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.alerts.recorded import busiest_calm
from benchmarks.compare.recorded import twice_the_spread
from qadstream.columns import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.settings import Calendar
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.replay import replay

_AFTERWARDS, _HOUR = 3600, 3600


def _slower(values: Floats) -> Floats:
    return 1.4 * values


def _fading(times_as_slow: float, seconds: float) -> Callable[[Floats], Floats]:
    return lambda age: 1 + (times_as_slow - 1) * np.exp(-age / seconds)


class Case(NamedTuple):
    """Times count from the first request of the new release."""

    change: Callable[[Floats], Floats] | None = None
    """A release with this is owed a warning."""
    longest_rollout: float = 0
    canary: float = 0
    """The new release keeps to this share of the requests."""
    warm_up: Callable[[Floats], Floats] = np.ones_like
    """A pod of this age is so many times as slow."""
    everyone: Callable[[Floats], np.ndarray] = np.ones_like
    """At this time all requests are so many times as slow."""
    more_traffic: float = 1
    history: int = _HOUR


CASES = {
    "like the old, at once": Case(),
    "like the old, over up to 10 minutes": Case(longest_rollout=600),
    "like the old, as a canary of a fifth": Case(canary=0.2),
    "a warm-up from 7 times, gone in 2 minutes": Case(longest_rollout=600, warm_up=_fading(7, 30)),
    "a warm-up from 3 times, gone in 15 minutes": Case(warm_up=_fading(3, 240)),
    "three times the traffic, all 1.5 times as slow": Case(
        everyone=lambda t: 1 + (t > 0) / 2, more_traffic=3
    ),
    "an hourly job starts, at twice as slow for 20 minutes": Case(
        everyone=lambda t: 1.0 + (t % _HOUR < 1200), history=4 * _HOUR + 600
    ),
    "all 5 times as slow, from 2 minutes before": Case(everyone=lambda t: 1 + 4.0 * (t > -120)),
    "all 5 times as slow, from 10 minutes before": Case(everyone=lambda t: 1 + 4.0 * (t > -600)),
    "all 5 times as slow, from 3 minutes after": Case(everyone=lambda t: 1 + 4.0 * (t > 180)),
    "all twice as slow, from 15 minutes after": Case(everyone=lambda t: 1.0 + (t > 900)),
    "all twice as slow, as a canary starts": Case(canary=0.2, everyone=lambda t: 1.0 + (t > 0)),
    "40% slower, at once": Case(_slower),
    "40% slower, over up to 10 minutes, with warm-ups": Case(_slower, 600, warm_up=_fading(7, 30)),
    "40% slower, as a canary of a fifth": Case(_slower, canary=0.2),
    "40% slower, 5 minutes after an incident": Case(
        _slower, everyone=lambda t: 1 + 4.0 * (abs(t + 600) < 300)
    ),
    "twice the spread, at once": Case(twice_the_spread),
    "twice the spread, as a canary of a fifth": Case(twice_the_spread, canary=0.2),
}


def _calm(random: np.random.Generator, start: float, rate: float, data: Path | None) -> tuple[Floats, Floats]:
    """Recorded calls keep their order, and so their slow spells."""
    times = np.sort(random.uniform(start, _AFTERWARDS, random.poisson(rate * (_AFTERWARDS - start))))
    if not data:
        return times, random.lognormal(4, random.uniform(0.15, 0.6), len(times))
    recorded = busiest_calm(data)[random.integers(6)].values
    return times, np.resize(np.roll(recorded, random.integers(len(recorded))), len(times))


def _requests(case: Case, seed: int, data: Path | None) -> tuple[Floats, Floats, np.ndarray]:
    random = np.random.default_rng(seed)
    times, values = _calm(random, -case.history, random.uniform(2, 8) * case.more_traffic, data)
    is_kept = (times > 0) | (random.random(len(times)) < 1 / case.more_traffic)
    times, values = times[is_kept], values[is_kept]
    ages = times - random.choice(np.linspace(0, case.longest_rollout * random.uniform(0.2, 1), 6), len(times))
    is_new = (ages > 0) & (random.random(len(times)) < (case.canary or 1))
    if case.change:
        values[is_new] = case.change(values[is_new])
    values[is_new] *= case.warm_up(ages[is_new])
    return times, values * case.everyone(times), is_new


def _batches(case: Case, seeds: Sequence[int], data: Path | None) -> Iterator[Batch]:
    keys, every = [Key("rt", (("seed", str(x)),)) for x in seeds], [_requests(case, x, data) for x in seeds]
    times, values, is_new = map(np.concatenate, zip(*every, strict=True))
    codes, order = np.arange(len(seeds)).repeat([len(each[0]) for each in every]), times.argsort()
    for start, end in pairwise([*range(0, len(order), 100_000), len(order)]):
        own = order[start:end]
        labels = {"version": np.array(["1.4.1", "1.4.2"], object)[is_new[own].astype(np.intp)]}
        yield Batch(
            keys, codes[own], values=values[own], times=times[own] + 10 * _HOUR, suspect_labels=labels
        )


def warned_after(name: str, seeds: Sequence[int], data: Path | None = None) -> list[float]:
    """Returns the seconds from the release to `regressed`, for those of the seeds that raise it."""
    config = MonitorConfig.model_validate({"name": "api", "unit": "ms", "by": "seed", "release": "version"})
    engine, found = Engine([config], Limits(), Calendar(utc_offset=lambda _: 0)), dict[int, float]()
    for snapshot in replay(engine, _batches(CASES[name], seeds, data), 30, Rejections()):
        for event in snapshot.events:
            if event.alarm.kind == "regressed":
                found.setdefault(event.series_id, snapshot.time - 10 * _HOUR)
    return list(found.values())
