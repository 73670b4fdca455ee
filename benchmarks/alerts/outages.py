"""Outages, and events that tempt a baseline, laid over calm traffic. The seed varies each one's numbers."""

from collections.abc import Callable

import numpy as np

from benchmarks.alerts.cases import DAY, HOUR, MINUTE, Case
from benchmarks.alerts.events import Life
from benchmarks.alerts.recorded import Recording
from qadstream.columns import Floats


def _start(life: Life, hours: float = 5) -> float:
    life.live(hours * HOUR)
    return life.about(90 * MINUTE, 0.1)


def _since_latest(life: Life, starts: Floats) -> Floats:
    """Returns how long after the latest of some times each request came."""
    since: Floats = life.times - np.append(-np.inf, starts)[starts.searchsorted(life.times, "right")]
    return since


def _odd_times(life: Life) -> Floats:
    times: Floats = HOUR + life.random.uniform(15.5 * MINUTE, 40 * MINUTE, 12).cumsum()
    return times


def outage(life: Life) -> None:
    life.answer(life.incident(_start(life), life.about(90 * MINUTE)), 502, at_once=True)
    life.in_time = 2 * MINUTE


def dies_while_slow(life: Life) -> None:
    start, third = _start(life), life.about(20 * MINUTE)
    life.values[life.incident(start, 3 * third)] *= life.about(8)
    life.answer(life.during(start + third, third), 502, at_once=True)


def one_pod_fails(life: Life) -> None:
    during = life.ordinary_incident()
    life.pods, life.culprit = life.random.integers(1, 7, len(life.times)), "pod=3"
    life.answer(during & (life.pods == 3), 502, at_once=True)


def flaky_then_worse(life: Life) -> None:
    during = life.ordinary_incident()
    life.answer(life.some(np.where(during, life.about(0.45), life.about(0.07))), 502)


def always_flaky(life: Life) -> None:
    """They fail at once, in the usual time, or at a time-out."""
    life.live(8 * HOUR)
    failed, how = life.some(life.about(0.04)), life.random.integers(3)
    life.answer(failed, 502, at_once=bool(how == 0))
    life.values[failed & (how == 2)] = 30_000


def restarts(life: Life) -> None:
    life.live(6 * HOUR)
    life.answer(_since_latest(life, _odd_times(life)) < life.about(20), 502, at_once=True)


def scanner(life: Life) -> None:
    life.live(4 * HOUR, layers=10)
    during = life.during(life.about(90 * MINUTE, 0.1), life.about(100 * MINUTE))
    is_real = life.some(0.1)
    life.keep(kept := is_real | during)
    life.answer(~is_real[kept], 404, at_once=True)


def hang(life: Life) -> None:
    start, length = _start(life, 3), life.about(6 * MINUTE)
    waited = life.during(start, length)
    life.values[waited] += 1000 * (start + length - life.times[waited])
    life.times[waited] = start + length
    life.incident(start + length - 1, 1)
    life.in_time = 2 * MINUTE


def _quick_spell(life: Life, factor: float, seconds: float, rate: float = 4) -> None:
    life.live(seconds + 5 * HOUR, rate)
    life.values[life.during(life.about(90 * MINUTE, 0.3), life.about(seconds, 0.02))] /= life.about(factor)


def error_pages(life: Life) -> None:
    _quick_spell(life, 30, life.about(2 * HOUR))


def drained(life: Life) -> None:
    _quick_spell(life, 3, life.about(3 * HOUR))


def holiday(life: Life) -> None:
    _quick_spell(life, 2.5, 3 * DAY, rate=2)


def repeated_stalls(life: Life) -> None:
    start, length = _start(life, 4), life.about(20)
    into = (life.times - start) % life.about(2 * MINUTE)
    stalled = life.incident(start, HOUR) & (into < length)
    life.values[stalled] += 1000 * (length - into[stalled])
    life.in_time = 15 * MINUTE


def rare(life: Life) -> None:
    life.live(3 * HOUR, layers=5)
    life.values[life.incident(life.about(90 * MINUTE, 0.1), 30 * MINUTE) & life.some(life.about(0.02))] = (
        30_000
    )


def leak(life: Life) -> None:
    """It rises by equal steps or by equal factors."""
    life.live(2 * DAY + HOUR, rate=2)
    life.incident(DAY, DAY + HOUR)
    passed, factor = (life.times / DAY - 1).clip(0, 1), life.about(5)
    life.values *= factor**passed if life.random.random() < 0.5 else 1 + (factor - 1) * passed
    life.in_time = DAY


def warm_ups(life: Life) -> None:
    """They fade by equal steps or by equal factors."""
    life.live(6 * HOUR)
    left = (1 - _since_latest(life, _odd_times(life)) / life.random.uniform(80, 2 * MINUTE)).clip(0)
    factor = life.about(7)
    life.values *= factor**left if life.random.random() < 0.5 else 1 + (factor - 1) * left


def buffered(life: Life) -> None:
    during = life.incident(_start(life, 3), life.about(4 * MINUTE))
    life.values[during] *= life.about(8)
    life.flushed_every = MINUTE


def ramp(life: Life) -> None:
    start = _start(life, 4)
    during = life.incident(start, 80 * MINUTE)
    life.values[during] *= 1 + (life.about(8) - 1) * ((life.times[during] - start) / HOUR).clip(0, 1)
    life.in_time = HOUR


def half_cured(life: Life) -> None:
    start = _start(life, 4)
    life.values[life.incident(start, HOUR)] *= life.about(3, 0.1)
    life.values[life.during(start, life.about(20 * MINUTE))] *= life.about(4)


def overload(life: Life) -> None:
    life.live(3 * HOUR, layers=10)
    during = life.incident(life.about(90 * MINUTE, 0.1), 30 * MINUTE)
    life.values[during] *= life.about(5)
    life.keep(during | life.some(0.1))


def _habit(life: Life, period: float, length: float, known_after: float, rate: float) -> None:
    life.live(2 * known_after, rate)
    life.values[(life.times - life.random.uniform(20 * MINUTE, 20 * MINUTE + period)) % period < length] *= (
        life.about(4)
    )
    life.learning_until = known_after


def quarter_hourly(life: Life) -> None:
    _habit(life, 15 * MINUTE, life.about(2 * MINUTE), 4 * HOUR, rate=4)


def six_hourly(life: Life) -> None:
    _habit(life, 6 * HOUR, life.about(15 * MINUTE), 2 * DAY + HOUR, rate=1)


def drifting_nightly(life: Life) -> None:
    life.live(6 * DAY, rate=1)
    starts = DAY * np.arange(6) + life.random.uniform(3, 20) * HOUR + life.random.uniform(0, HOUR, 6)
    life.values[_since_latest(life, starts) < life.about(HOUR)] *= life.about(4)
    life.learning_until = 3 * DAY


def daily_rush(life: Life) -> None:
    life.live(4 * DAY, rate=1)
    from_peak = (life.times % DAY - life.random.uniform(8, 18) * HOUR) / life.about(90 * MINUTE)
    life.values *= 1 + (life.about(3, 0.1) - 1) * np.exp(-(from_peak**2))
    life.learning_until = 2 * DAY


_Event = Callable[[Life], None]
WITH_A_STATUS: tuple[_Event, ...] = (
    *(outage, dies_while_slow, one_pod_fails, flaky_then_worse, always_flaky, restarts, scanner),
)
OUTAGES: dict[str, _Event] = {
    event.__name__: event
    for event in (
        *WITH_A_STATUS,
        *(hang, error_pages, drained, holiday, repeated_stalls, rare, leak, warm_ups, buffered),
        *(ramp, half_cured, overload, quarter_hourly, six_hourly, drifting_nightly, daily_rush),
    )
}


def outage_case(name: str, calm: Recording, seed: int) -> Case:
    OUTAGES[name](life := Life(calm, seed))
    return life.case(name)
