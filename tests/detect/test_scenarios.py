"""Quick forms of the benchmark's sets."""

import pytest

from benchmarks.alerts.cases import Case
from benchmarks.alerts.events import EVENTS, event_case, synthetic_calm
from benchmarks.alerts.recorded import recorded_faults
from benchmarks.alerts.traffic import incident_case, slow_tenth_case
from benchmarks.alerts.trial import pages
from tests.harness import real_file

INTERVALS = {"creep": 120, "night": 150, "nightly": 300, "weekly": 600}


@pytest.mark.parametrize("interval", [20, *INTERVALS.values()])
def test_each_event_gets_the_pages_that_it_is_owed(interval):
    names = [name for name in EVENTS if INTERVALS.get(name, 20) == interval]
    cases = [event_case(name, synthetic_calm(seed), seed) for name in names for seed in range(2)]
    for case, found in zip(cases, pages(cases, interval), strict=True):
        assert case.delays(found["degraded"]) is not None, (case.name, case.incidents, found["degraded"])
        if case.name in ("hourly", "nightly"):
            assert found["degraded"], "the habit is too mild to need learning"


def test_subtle_incidents_are_caught_and_held():
    cases = [*map(incident_case, range(4)), *map(slow_tenth_case, range(4))]
    assert all(case.caught_after(found["degraded"]) for case, found in zip(cases, pages(cases), strict=True))


def test_every_recorded_fault_is_one_page():
    cases = recorded_faults(real_file("boutique-faults.csv.gz"), seed=0)
    found = zip(cases, pages(cases), strict=True)
    assert (len(cases), [case.name for case, each in found if not case.delays(each["degraded"])]) == (26, [])


@pytest.mark.parametrize(
    "wrong", [[], [(90, 210)], [(170, 210)], [(110, 190)], [(110, 300)], [(110, 210), (250, 260)]], ids=str
)
def test_the_score_refuses_a_page_that_is_missing_early_late_short_endless_or_extra(wrong):
    case = Case("", 300, None, ((100, 200),), in_time=60)
    assert (case.delays([(110, 210)]), case.delays(wrong)) == ([10], None)
