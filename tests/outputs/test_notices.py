import logging

import numpy as np
import pytest

from qadstream.daemon.own_log import RateLimit
from qadstream.detect.assessment import Alarm
from qadstream.engine.snapshot import AlarmEvent, Change, Snapshot
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.notices import AlarmLog, WarningLog
from tests.harness import Bench


@pytest.fixture
def lines(caplog):
    """Evaluates a bench, and returns what is logged about it."""
    caplog.set_level(logging.INFO)
    notices = WarningLog()

    def lines(bench, at):
        caplog.clear()
        notices.log_changes(bench.snapshot(at))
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


def play(caplog, seconds, **groups):
    """Returns the log's lines. Each group is a count of series, and their values at a time."""
    caplog.set_level(logging.INFO)
    caplog.handler.addFilter(RateLimit(clock=lambda: now))
    bench, random = Bench({"by": "metric", "window": "1m", "expire_after": "2m"}), np.random.default_rng(0)
    bench.followers += [WarningLog().log_changes, AlarmLog().log_changes]
    for now in range(0, seconds, 10):
        for name, (series, values) in groups.items():
            keys = [Key(f"{name}{index}", (("statsd_type", "ms"),)) for index in range(series)]
            own = np.array(values(now, random.lognormal(3, 0.2, 20)), float)
            bench.engine.ingest(
                "app", Batch(keys, np.arange(series).repeat(len(own)), values=np.tile(own, series)), now
            )
        bench.snapshot(now)
    caplog.handler.filters.clear()
    return caplog.messages


def slow(start, end, factor=20):
    return lambda now, values: values * (factor if start <= now < end else 1)


@pytest.mark.parametrize(
    "crowd", [lambda *_: [5] * 20, slow(540, 9000, factor=1.8)], ids=["constant timers", "warning alarms"]
)
def test_no_crowd_keeps_a_page_out_of_the_log_or_delays_it(caplog, crowd):
    lines = play(caplog, 1200, crowd=(300, crowd), cart=(1, slow(700, 800)))
    start, end = (line for line in lines if '"cart0"}: degraded' in line)
    assert ("requests are slow" in start, "ago" in start, end.endswith("degraded is over")) == (
        True,
        False,
        True,
    )
    assert 100 < sum("crowd" in line for line in lines) <= 20 * 20


def test_a_storm_is_logged_late_or_counted_and_every_start_gets_its_end(caplog):
    lines = play(caplog, 1200, route=(500, slow(200, 330)))
    starts, ends = (sum(words in line for line in lines) for words in ("degraded: ", "degraded is over"))
    missed = sum(int(line.split()[0]) for line in lines if "more alarms started and ended" in line)
    assert (starts + missed, ends) == (500, starts)
    assert min(missed, sum(line.endswith(" ago)") for line in lines)) > 0


@pytest.mark.parametrize("seed", range(5))
def test_however_alarms_flap_each_is_logged_or_counted_and_the_log_ends_calm(caplog, seed):
    caplog.set_level(logging.INFO)
    bench, random, log, firing, started = Bench(), np.random.default_rng(seed), AlarmLog(), set(), 0
    bench.feed(range(20))
    config, alarm = bench.config.monitors[0], Alarm("median_up", pages=False)
    reading = bench.reading()
    for now in range(0, 900, 10):
        flips = set(random.choice(30, 12).tolist()) if now < 300 else set(firing)
        started, firing = started + len(flips - firing), firing ^ flips
        changes = [(Change.STARTED if each in firing else Change.ENDED, each) for each in flips]
        events = [AlarmEvent(change, alarm, config, each, (), ([reading], 0)) for change, each in changes]
        log.log_changes(Snapshot(now, (), tuple(events)))
    starts, ends = (sum(words in line for line in caplog.messages) for words in ("up: ", "up is over"))
    missed = sum(int(line.split()[0]) for line in caplog.messages if "more alarms" in line)
    assert (starts + missed, ends) == (started, starts)
    assert missed


def test_an_alarm_whose_series_expires_is_logged_as_over(caplog):
    lines = play(caplog, 600, cart=(1, lambda now, values: slow(200, 600)(now, values) if now < 300 else []))
    assert lines[-1].endswith("degraded is over, since the series has gone")
