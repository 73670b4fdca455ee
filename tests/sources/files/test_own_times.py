"""A live line's own time dates its evidence, and only a backlog's dates its place in the window."""

import signal
import time

import numpy as np
import pytest

from qadstream.sources.files.writer_clock import WriterClock
from tests.harness import wait_for
from tests.sources.files.tailing import Tailing

NOW = 1.8e9


def delays(clock, ago, seconds=0, wall=NOW, *, is_at_end=True):
    return clock.delays(
        wall - np.array(ago, float), np.array(seconds, float), wall, is_at_end=is_at_end
    ).tolist()


@pytest.mark.parametrize("skew", [0, 45, -45, 3600, -7200])
def test_a_burst_keeps_its_spacing_whatever_the_writers_clock_says(skew):
    assert delays(WriterClock(), np.array([60, 30, 0]) + skew) == [60, 30, 0]


@pytest.mark.parametrize("ago", [[1, 0], [86_400] * 2, [np.nan, 0], [NOW - 5, 0], [3600, 0], []])
def test_whole_seconds_a_stuck_clock_no_time_or_another_zone_make_no_line_late(ago):
    assert delays(WriterClock(), ago) == []


def test_a_burst_that_is_read_in_parts_or_ends_early_is_dated_as_a_whole():
    delays(clock := WriterClock(), [0])
    assert delays(clock, [300, 200], wall=NOW + 300, is_at_end=False) == [300, 200]
    assert delays(clock, [200, 20], wall=NOW + 300) == [200, 20]


def test_a_change_of_the_clocks_makes_no_line_late():
    delays(clock := WriterClock(), [0])
    assert delays(clock, [3600], wall=NOW + 1) == delays(clock, [3600], wall=NOW + 2) == []


def test_a_slow_request_is_not_late_in_a_log_of_starts_nor_early_in_a_log_of_ends():
    delays(clock := WriterClock(), [0])
    assert delays(clock, [30, 0], [30, 0.01], wall=NOW + 0.5) == []
    assert delays(clock, [50, 40, 0], [0, 30, 0], wall=NOW + 60) == [50, 40, 0]


def test_a_steady_log_is_seldom_dated_and_a_burst_always():
    clock, dated = WriterClock(), []
    for at, size in [(0, 9), (0.25, 9), (0.5, 10), (0.75, 900), (1, 9), (60, 9), (60.25, 9)]:
        dated.append(clock.may_be_burst(NOW + at, size))
        delays(clock, [30 * (at == 60), 0] * dated[-1], wall=NOW + at)
    assert dated == [True, False, False, True, False, True, True]


def test_what_was_written_during_a_suspension_is_a_backlog(tmp_path):
    (log := Tailing(tmp_path)).write("")
    log.start().poll()
    stopped = log.now
    log.write(f"{stopped + 10:.0f} 1\n2\n{stopped + 590:.0f} 3\n")
    assert log.poll(600) == [1, 2, 3]
    assert [log.times[each] - stopped for each in (1, 2, 3)] == pytest.approx([10, 0, 590], abs=1)
    log.write(f"{stopped:.0f} 4\n")
    assert (log.poll(), 4 in log.times) == ([4], False)


def test_a_stopped_process_takes_no_old_line_into_its_window(start, tmp_path):
    (log := tmp_path / "log").touch()
    source = {"type": "file", "path": str(log), "format": "regex", "pattern": r"(?P<time>\S+) (?P<value>\d+)"}
    agent = start(sources={"log": source}, monitors=[{"name": "m", "unit": "ms", "min_samples": 1}])
    agent.process.send_signal(signal.SIGSTOP)
    stopped = time.time()
    try:
        wait_for(lambda: time.time() > stopped + 2.5)
        log.write_text(f"{stopped - 3600} 9000\n" * 50 + f"{time.time()} 7\n")
    finally:
        agent.process.send_signal(signal.SIGCONT)
    scrape = agent.scrape_at(51)
    assert (scrape.get("window_samples"), scrape.get("median_seconds")) == (1, 0.007)
