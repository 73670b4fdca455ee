"""The laws of paging, on trouble that is composed at random, and the rows that illustrate them."""

from functools import partial

import pytest

from benchmarks.alerts import cases
from benchmarks.alerts.cases import HOUR
from benchmarks.alerts.events import synthetic_calm
from benchmarks.alerts.laws import LAWS, judge, quick_answers_do_no_harm
from benchmarks.alerts.outages import OUTAGES, outage_case
from benchmarks.alerts.trial import incidents_by_service
from tests.detect.service import Service, changes, paging

QUICKER = {"quick_answers_do_no_harm": partial(quick_answers_do_no_harm, longest=3 * HOUR)}
DAYS_LONG = ("holiday", "leak", "six_hourly", "drifting_nightly", "daily_rush")


@pytest.mark.parametrize("law", LAWS)
def test_each_law_holds(law):
    verdicts = judge([(LAWS | QUICKER)[law](synthetic_calm(seed), seed) for seed in range(10, 26)])
    assert ([at for at, held in enumerate(verdicts) if held is False], verdicts.count(True) > 10) == (
        [],
        True,
    )


@pytest.mark.parametrize(("interval", "are_long"), [(10, False), (150, True)])
def test_each_outage_gets_the_pages_that_it_is_owed(interval, are_long):
    names = [name for name in OUTAGES if (name in DAYS_LONG) == are_long]
    services = [cases.Service.of(outage_case(name, synthetic_calm(1), 1)) for name in names]
    found = zip(services, incidents_by_service(services, interval), strict=True)
    assert [(each.owed.name, pages) for each, pages in found if each.delays(pages) is None] == []


def test_a_real_improvement_is_the_normal_after_five_days():
    service = Service(tick=600)
    assert paging(service.run(120) + service.run(5 * 24 * 60, median=10)) == [False]
    assert service.assessment.gauges["usual_median"] == pytest.approx(0.01, rel=0.05)


def test_a_quick_spell_in_a_sparse_series_first_hours_causes_no_page_days_later():
    service = Service(tick=600)
    seen = service.run(70, count=60) + service.run(600, median=3, count=60)
    assert paging(seen + service.run(6 * 24 * 60, count=60)) == [False]


def test_a_level_that_paged_and_became_normal_is_not_protected():
    service = Service(tick=30, anomalies={"accept_after": "1h"})
    seen = service.run(60) + service.run(150, median=900) + service.run(70) + service.run(5, median=900)
    assert paging(seen) == [False, True, False, True]


def test_a_slow_start_is_not_protected():
    service = Service(tick=30)
    assert paging(service.run(20, median=900) + service.run(70) + service.run(5, median=900)) == [False, True]


def test_time_outs_that_were_usual_may_return_after_a_quick_spell():
    def with_time_outs(random):
        return [*100 * random.lognormal(0, 0.2, 592), *[30_000] * 8]

    service = Service(tick=60, anomalies={"degraded": "on", "dispersion_up": "off", "median_up": "off"})
    seen = service.run(70, with_time_outs) + service.run(600, median=5, count=600)
    assert changes(seen + service.run(30, with_time_outs)) == [()]


def test_a_hang_pages_though_only_a_pool_of_connections_waited():
    service = Service()
    service.skip(40, count=500)
    seen = service.run(4, count=0) + service.run(1 / 6, lambda _: [240_000] * 20)
    assert paging(seen + service.run(15, count=500)) == [False, True, False]


def test_one_request_that_hung_is_no_page():
    service = Service()
    service.skip(40)
    assert paging(service.run(4, count=0) + service.run(1 / 6, lambda _: [240_000]) + service.run(5)) == [
        False
    ]
