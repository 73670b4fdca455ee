"""The real process, stopped and started."""

import os
import shutil
import time

import pytest

from tests.access_logs import append
from tests.harness import refusal_to_run, wait_for

PATTERN = r"(?:(?P<time>\d{10}) )?rt=(?P<value>\d+)"


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def tailing(start, state, path, *monitors):
    source = {"type": "file", "path": str(path), "format": "regex", "pattern": PATTERN}
    return start(state_dir=str(state), sources={"log": source}, monitors=list(monitors) or [{"name": "all"}])


def test_a_clean_stop_saves_even_what_just_arrived(start, state):
    daemon = start(state_dir=str(state))
    daemon.send("rt:1:2:3:4:5:6:7:8:9:10:11|ms")
    assert daemon.stop() == 0
    daemon.start()
    scrape = daemon.scrape()
    assert (scrape.get("median_seconds"), scrape.get("accepted_total")) == (0.006, 11)


def counters(scrape):
    return [scrape.sum(f"{name}_total") for name in ("samples", "accepted", "ignored", "rejected")]


@pytest.mark.parametrize("stops_before", [0, 1])
def test_counters_start_from_zero_after_a_kill_and_never_from_an_earlier_value(start, state, stops_before):
    daemon = start(state_dir=str(state), save_interval="1h" if stops_before else "50ms")
    daemon.send("rt:1:2:3|ms\nhits:1|c\nbad")
    assert counters(daemon.scrape_at(3)) == [3, 3, 1, 1]
    if stops_before:
        daemon.stop()
        daemon.start()
        assert counters(daemon.scrape()) == [3, 3, 1, 1]
    else:
        for _ in range(2):  # The first may have begun earlier.
            now = time.time()
            daemon.scrape_when(lambda scrape, now=now: scrape.get("state_last_save_timestamp_seconds") > now)
    daemon.kill()
    daemon.start()
    assert counters(daemon.scrape_holding(3)) == [0, 0, 0, 0]


def test_counters_start_from_zero_if_the_agent_cannot_note_that_it_runs(start, state):
    daemon = start(state_dir=str(state))
    daemon.send("rt:1:2:3|ms")
    daemon.stop()
    (state / "state.new").mkdir()
    daemon.start()
    assert counters(daemon.scrape_holding(3)) == [0, 0, 0, 0]


@pytest.mark.parametrize("glob", ["app.log", "app.log*"])
@pytest.mark.parametrize("before", ["", "rt=9\n"])
@pytest.mark.parametrize("rotation", ["rename", "copytruncate"])
def test_lines_count_once_across_a_kill_and_two_rotations(start, state, tmp_path, glob, before, rotation):
    log = tmp_path / "app.log"
    log.write_text(before)
    daemon = tailing(start, state, tmp_path / glob)
    append(log, "rt=1\n")
    daemon.scrape_at(1)
    daemon.kill()
    for number in (2, 3):
        append(log, f"rt={number}\n")
        if rotation == "rename":
            log.rename(f"{log}.{number}")
        else:
            shutil.copy(log, f"{log}.{number}")
            os.truncate(log, 0)
    append(log, "rt=4\n")
    daemon.start()
    daemon.scrape_holding(4)
    daemon.stop()
    daemon.start()
    append(log, "rt=5\n")
    daemon.scrape_holding(5)


def test_a_backlog_does_not_pass_for_the_present(start, state, tmp_path):
    log = tmp_path / "app.log"
    log.touch()
    daemon = tailing(
        start, state, log, {"name": "long", "window": "1h"}, {"name": "short", "window": "100ms"}
    )
    daemon.stop()
    stopped = time.time()
    append(log, f"{stopped - 7200:.0f} rt=1\n{stopped - 60:.0f} rt=2\nrt=3\n")
    # The line with no time dates from the stop, and a restart can be quicker than the short window.
    wait_for(lambda: time.time() > stopped + 0.1)
    daemon.start()
    first = daemon.scrape_when(lambda scrape: scrape.sum("samples_total") >= 6)
    assert [each.value for each in first.all("window_samples")] == [2, 0]
    daemon.scrape_at(6)


def test_two_agents_cannot_share_a_directory(start, state):
    assert "another agent is using it" in refusal_to_run("-c", start(state_dir=str(state)).file)


def test_a_newer_file_is_never_overwritten(start, state):
    state.mkdir()
    (state / "state").write_bytes(b"qadstream state 3\nfrom the future")
    daemon = start(state_dir=str(state))
    assert daemon.scrape().get("state_last_save_successful") == 0
    daemon.stop()
    assert (state / "state").read_bytes().endswith(b"from the future")
    assert "this release knows only up to 2" in daemon.log
