"""Requests that come late are judged as of their own times."""

import numpy as np
import pytest

from benchmarks.alerts.cases import HOUR, Case, Requests
from benchmarks.alerts.trial import alarm_spans
from tests.detect.service import Service, paging

SECONDS, START = 2 * HOUR, HOUR + 7


def traffic(slow_for, seed=0):
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0, SECONDS, 4 * SECONDS))
    is_slow = (times > START) & (times < START + slow_for)
    return Requests(times, random.lognormal(3, 0.3, len(times)) * np.where(is_slow, 8, 1))


def pages(*writers):
    joined = Requests(*map(np.concatenate, zip(*writers, strict=True))).in_order()
    return alarm_spans([Case("", SECONDS, joined.stretch)])[0]


@pytest.mark.parametrize("writers", [1, 4])
@pytest.mark.parametrize("every", [60, 300])
@pytest.mark.parametrize(("slow_for", "owed"), [(30, 0), (100, 1), (1200, 1)])
def test_each_worker_may_flush_a_buffer_of_its_own(slow_for, owed, every, writers):
    found = pages(*(traffic(slow_for, at).flushed(every, at * every / writers) for at in range(writers)))
    assert len(found) == owed
    for first, last in found:
        assert first <= START + 75 + every
        assert START + slow_for <= last <= START + slow_for + 180 + every
        assert last - first >= 90, "Prometheus could miss it"


@pytest.mark.parametrize("calm_since", [0, 600])
def test_a_backlog_pages_for_nothing_that_is_long_past(calm_since):
    service = Service()
    service.skip(40)
    times = service.now + np.arange(0, 300 + calm_since, 0.2)
    service.now += 900
    service.bench.feed(np.where(times < times[0] + 300, 5000, 100), at=service.now, times=times)
    assert paging([service.bench.reading(service.now).anomalies, *service.run(10)]) == [False]


def test_a_sample_that_waited_for_a_long_interval_is_no_backlog():
    service, seen = Service(window="10s", min_samples=1), []
    for now in range(60, 12_000, 60):
        service.bench.feed([100 if now < 10_000 else 5000], at=now - 40)
        seen.append(service.bench.reading(now).anomalies)
    assert paging(seen) == [False, True]
