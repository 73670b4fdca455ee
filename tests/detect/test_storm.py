"""So many alarms at once that they must take turns for their suspects."""

import numpy as np
import pytest

from benchmarks.cost.storm import Service
from qadstream.detect.suspects import finder
from qadstream.detect.suspects.reservoir import RequestReservoir


@pytest.fixture
def searches(monkeypatch):
    """At most 10 of the service's 40 series are searched in an evaluation, and usually 2."""
    monkeypatch.setattr(finder, "_USUALLY_NAMED", 2)
    monkeypatch.setattr(finder, "_MOST_NAMED", 10)
    made, suspects = [], RequestReservoir.suspects
    monkeypatch.setattr(RequestReservoir, "suspects", lambda *given: made.append(1) or suspects(*given))
    return made


def names(service):
    return [
        tuple(each.name for each in reading.suspects) for reading in service.snapshot.monitors[0].readings
    ]


def test_every_series_is_named_in_its_turn_and_follows_a_change_within_a_round(searches):
    service, counts = Service(40, 100), []
    service.warm_up(5)
    for slow_pods, ticks, owed in ((1, 30, {"pod=web-0"}), (2, 45, {"pod=web-0", "pod=web-1"})):
        for _ in range(ticks):
            service.tick(slow_pods)
            counts.append(len(searches) - sum(counts))
        assert list(map(set, names(service))) == [owed] * 40
    assert (max(counts), np.median(counts)) == (10, 2)
    assert len(service.engine.incidents.listed()) == 1


def test_a_new_alarm_that_waits_its_turn_has_no_suspect_of_the_last(searches):
    service = Service(40, 100)
    service.warm_up(5)
    for slow_pods in [1] * 12 + [0] * 30:
        service.tick(slow_pods)
    assert not service.snapshot.monitors[0].readings.assessments.alarms
    for _ in range(8):
        service.tick(slow_pods=12)
        assert not any(names(service))
    assert len(service.snapshot.monitors[0].readings.assessments.alarms) == 40
