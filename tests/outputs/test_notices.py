import logging

import pytest

from qadstream.daemon.own_log import RateLimit
from qadstream.outputs.notices import Notices
from tests.harness import Bench


@pytest.fixture
def lines(caplog):
    """Evaluates a bench, and returns what is logged about it."""
    caplog.set_level(logging.INFO)
    notices = Notices()

    def lines(bench, at):
        caplog.clear()
        notices.review(bench.snapshot(at))
        return caplog.messages

    return lines


def test_one_line_on_becoming_degenerate_and_one_on_recovery(lines):
    bench = Bench({"window": {"size": 10}})
    bench.feed([5] * 6 + [1, 2, 8, 9])
    (line,) = lines(bench, 0)
    assert all(part in line for part in ("MAD is degenerate", "60.0%", "5 ms", "use SQAD", "clock", "floor"))
    assert lines(bench, 10) == []
    bench.feed(range(10), at=15)
    assert ["recovered" in line for line in lines(bench, 20)] == [True]
    bench.feed([5] * 10, at=25)
    assert lines(bench, 30) == []
    assert len(lines(bench, 80)) == 1


def test_the_order_that_the_line_suggests_works(lines):
    bench = Bench({"qad": [0.92]})
    bench.feed([5] * 90 + [6] * 10)
    assert "qad: [0.92]" in lines(bench, 0)[0]
    assert bench.reading().statistics.qads[0] > 0


def test_a_floor_silences_the_line(lines):
    bench = Bench({"floor": "1ms"})
    bench.feed([5] * 20)
    assert lines(bench, 0) == []


def test_many_series_are_told_of_over_time(lines):
    bench = Bench({"by": "metric"})
    for index in range(30):
        bench.feed([5] * 10, name=f"rt{index}")
    assert [len(lines(bench, at)) for at in (0, 10, 60, 120)] == [20, 0, 10, 0]


def test_mixed_sample_rates_are_warned_of_once(lines):
    bench = Bench()
    bench.send("rt:1|ms|@0.1")
    assert lines(bench, 0) == []
    bench.send("rt:1|ms")
    assert "different sample rates" in lines(bench, 10)[0]
    assert lines(bench, 20) == []


def test_a_topic_is_logged_once_a_minute_with_the_count_held_back():
    limit = RateLimit(clock=iter([0, 1, 2, 61]).__next__)
    records = [logging.makeLogRecord({"msg": "lost", "topic": "t"}) for _ in range(4)]
    assert [limit.filter(record) for record in records] == [True, False, False, True]
    assert "2 more" in records[-1].getMessage()
