"""Habits follow the wall clock of the host's zone."""

from datetime import datetime

import pytest

from qadstream.detect.settings import Calendar
from qadstream.engine.engine import Engine
from tests.detect.service import Service, paging

DAY = 24 * 60


@pytest.fixture
def berlin(zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")


def live(service, minutes, is_slow, offset=0):
    """With an evaluation each quarter of an hour."""

    def draw(random):
        median = 400 if is_slow(datetime.fromtimestamp(service.now + offset)) else 100
        return median * random.lognormal(0, 0.2, 12)

    return service.run(minutes, draw, every=900 // service.tick)


@pytest.mark.parametrize("first_day", [datetime(2026, 3, 25), datetime(2026, 10, 21)])
@pytest.mark.parametrize("hour", [2, 5])
def test_a_nightly_job_stays_known_when_the_clocks_change(berlin, first_day, hour):
    def job(wall):
        skipped = (wall.month, wall.day, wall.hour, hour) == (3, 29, 3, 2)  # Cron runs it once 3:00 has come.
        return wall.hour == hour or skipped

    service = Service(tick=50)
    service.now = first_day.timestamp()
    assert paging(live(service, 2 * DAY, job)).count(True) == 2
    service.restart()
    assert paging(live(service, 4 * DAY, job)) == [False]
    assert True in paging(live(service, DAY, lambda wall: wall.hour == hour + 2))


def test_it_is_the_wall_clock_that_counts_and_not_the_engines(berlin):
    service, offset = Service(tick=50), datetime(2026, 6, 1).timestamp()
    config = service.bench.config
    service.bench.engine = Engine(config.monitors, config.limits, Calendar(lambda: offset))
    live(service, 3 * DAY, lambda wall: wall.hour == 4, offset)
    offset += 2 * 3600
    assert paging(live(service, DAY, lambda wall: wall.hour == 4, offset)) == [False]


def test_a_habit_shows_in_the_usual_median_and_excuses_only_its_own_size():
    service = Service()
    for _ in range(4):
        service.skip(55)
        last = service.run(5, median=400)
    assert (paging(last), service.assessment.gauges["usual_median"]) == ([False], pytest.approx(0.4, rel=0.1))
    service.skip(55)
    assert paging(service.run(5, median=2000)) == [False, True]


def test_a_job_of_a_minute_and_a_half_is_a_habit_and_a_stall_is_not():
    def hours(slow_minutes):
        service = Service()
        for _ in range(4):
            service.skip(60 - slow_minutes)
            last = service.run(slow_minutes, median=3000)
        service.skip(59)
        return paging(last), paging(service.run(2, median=3000))

    assert (hours(1.5), hours(1 / 3)) == (([False], [False]), ([False], [False, True]))


@pytest.mark.parametrize("start", range(0, 150, 30))
def test_the_shortest_job_that_pages_becomes_a_habit(start):
    service = Service()
    seen = service.run(30 + start / 60, every=5)
    for _ in range(5):
        seen += service.run(1, median=400) + service.run(4) + service.run(55, every=5)
    assert paging(seen).count(True) == 3


def test_a_long_incident_is_no_hourly_habit():
    service = Service(tick=30)
    service.skip(60)
    assert paging(service.run(240, median=900) + service.run(20)) == [False, True, False]
    assert paging(service.run(10, median=900)) == [False, True]


def test_a_weekly_job_pages_twice(berlin):
    def job(wall):
        return (wall.weekday(), wall.hour) == (6, 15)

    service, weeks = Service(tick=50), []
    for day in (15, 22, 29):  # The clocks change on the last of these Sundays.
        service.now = datetime(2026, 3, day, 12).timestamp()
        weeks.append(True in paging(live(service, 6 * 60, job)))
        assert not service.bench.snapshot(service.now + 86_400).monitors[0].readings
    assert weeks == [True, True, False]
