"""What is said of the wait for a first page holds."""

import logging

import pytest

from qadstream.outputs.readiness import ReadinessLog, describe_wait
from tests.detect.service import Service


def step(service, count):
    """Whether it can page after one more tick, and else what it is said to need."""
    service.run(service.tick / 60, count=count)
    (monitor,) = service.bench.snapshot(service.now).monitors
    return monitor.readings[0].assessment.can_page, service.bench.engine.wait("m0", ())


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"window": "1m"},
        {"anomalies": {"warm_up": "2m"}},
        {"anomalies": {"warm_up": "20m"}},
        {"anomalies": {"degraded": "off"}},
    ],
    ids=str,
)
def test_a_busy_series_can_page_when_it_was_said_to(keys):
    service, promised = Service(**keys), []
    while not (found := step(service, 50))[0]:
        promised.append((service.now + found[1].seconds, found[1].samples))
    assert promised == [(pytest.approx(service.now, abs=service.tick), 0)] * len(promised) != []


def test_a_sparse_series_can_page_after_as_many_requests_as_it_was_said_to_need():
    service, promised = Service(tick=60), []
    while not (found := step(service, 1))[0]:
        promised.append(found[1].samples)
    assert promised[1:29] == list(range(len(promised) - 1, len(promised) - 29, -1))
    assert promised[-1] == 1


@pytest.mark.parametrize("anomalies", ["off", {"degraded": "off", "dispersion_up": "off"}], ids=str)
def test_a_series_that_never_pages_is_said_not_to(anomalies):
    service = Service(tick=300, anomalies=anomalies)
    service.run(60)
    ready, wait = step(service, 50)
    assert (ready, describe_wait(wait)[:11]) == (False, "never pages")


def test_the_log_tells_of_the_wait_once_and_of_its_end_once(caplog):
    caplog.set_level(logging.INFO)
    service, log = Service(tick=150), ReadinessLog()
    for _ in range(6):
        log.log_changes(service.bench.snapshot(service.now), {"app"})
        service.run(2.5)
    ReadinessLog().log_changes(service.bench.snapshot(service.now), {"app"})
    assert caplog.messages == [
        "monitor m0: each series can page after about 8m and 90 requests; "
        "'qadstream learn' on old logs, with a state_dir, spares that wait",
        "monitor m0: 1 of 1 series can page now",
        "monitor m0: 1 of 1 series can page now; a new one can page after about 8m and 90 requests",
    ]
