"""From `learn` to a real agent, and what becomes of a state that was there."""

import gzip
import os
import pty
import shutil
import subprocess
from contextlib import suppress

import pytest

from qadstream.base.steps import finish
from qadstream.engine.transfer import export_expired
from qadstream.state.frames import read_frames
from tests.access_logs import append, line, traffic
from tests.harness import COMMAND, ROOT


def frames(host):
    with host.state.open("rb") as file:
        return [frame.encode() for frame in read_frames(file)]


def test_the_agent_is_ready_at_once_and_pages_on_its_first_slow_requests(host, start):
    host.monitor["window"] = "3s"
    host.log.write_text(traffic(host.now - 60, host.now, rate=40))
    host.learn(interval="1s")
    daemon = start(**host.keys)
    assert daemon.scrape().get("usual_median_seconds") == pytest.approx(0.03, rel=0.1)
    daemon.logged("1 of 1 series can page now")
    daemon.scrape_when(
        lambda scrape: (
            append(host.log, line(host.now, seconds=2) * 20) or scrape.get("anomaly", kind="degraded")
        )
    )


@pytest.mark.parametrize("start_at", ["end", "beginning"])
@pytest.mark.parametrize("glob", ["", "*"])
def test_no_line_counts_twice_and_none_is_lost_before_the_start(host, start, start_at, glob):
    host.monitor["window"] = "1h"
    host.source |= {"start_at": start_at, "path": f"{host.log}{glob}"}
    host.log.with_name("access.log.2.gz").write_bytes(
        gzip.compress(traffic(host.now - 300, host.now - 200).encode())
    )
    host.log.with_name("access.log.1").write_text(traffic(host.now - 200, host.now - 100))
    unfinished = line(host.now)
    host.log.write_text(traffic(host.now - 100, host.now) + unfinished[:40])
    for _ in range(2):
        assert "300 requests" in host.learn().stderr
    append(host.log, unfinished[40:] + line(host.now) * 4)
    host.log.rename(f"{host.log}.0")
    host.log.write_text(line(host.now) * 2)
    scrape = start(**host.keys).scrape_at(7)
    assert (scrape.get("window_samples"), scrape.sum("rejected_total")) == (307, 0)


def test_an_agents_windows_counters_and_place_in_the_log_are_kept(host, start):
    host.monitor["window"] = "10m"
    host.log.with_name("access.log.1").write_text(traffic(host.now - 3600, host.now - 60, rate=0.5))
    daemon = start(**host.keys)
    append(host.log, line(host.now) * 5)
    assert daemon.scrape_at(5).get("usual_median_seconds") is None
    daemon.stop()
    append(host.log, line(host.now) * 3)
    host.learn()
    daemon.start()
    scrape = daemon.scrape_at(8)
    assert scrape.get("window_samples") == 8
    assert scrape.get("usual_median_seconds") == pytest.approx(0.03, rel=0.1)


def test_an_agent_says_so_if_an_edit_has_cost_what_was_learned(host, start):
    host.log.write_text(traffic(host.now - 60, host.now))
    host.learn()
    host.monitor["unless"] = {"route": "/search"}
    start(**host.keys).logged("monitor nginx starts afresh: its .* unless.* has changed")


def test_it_refuses_while_an_agent_holds_the_directory(host, start):
    daemon = start(**host.keys)
    append(host.log, traffic(host.now - 60, host.now))
    assert "an agent is using it; stop it, learn, and start it again" in host.learn(status=2).stderr
    daemon.scrape_at(60)


def test_a_released_state_of_other_monitors_is_written_back_whole(host):
    host.state.parent.mkdir()
    shutil.copy(ROOT / "tests/data/state-v1-incident", host.state)
    _, *before = frames(host)
    host.log.write_text(traffic(host.now - 60, host.now))
    host.learn()
    _, *after = frames(host)
    assert (after[:-2], len(before) > 1) == (before, True)


def test_older_logs_do_not_replace_newer_baselines(host):
    host.log.write_text(traffic(host.now - 1200, host.now))
    host.learn()
    (old := host.folder / "old.log").write_text(
        traffic(host.now - 9000, host.now - 6000, slowness=lambda *_: 10)
        + traffic(host.now - 6000, host.now - 5000, path="/search")
    )
    assert "the saved baselines of 1 series stay" in host.learn(old).stderr
    engine = host.restored(host.now).engine
    assert len(engine.monitors[0].series) + len(export_expired(engine.monitors[0])) == 2
    cart, *_ = finish(engine.evaluate(host.now)).monitors[0].readings
    assert cart.assessment.gauges["usual_median"] == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize(
    "spoil", [lambda data: data[:-9], lambda data: data.replace(b"state 2", b"state 3"), lambda _: b"notes"]
)
def test_a_damaged_or_newer_state_is_left_alone(host, spoil):
    host.log.write_text(traffic(host.now - 60, host.now))
    host.learn()
    host.state.write_bytes(spoiled := spoil(host.state.read_bytes()))
    assert "is left alone" in host.learn(status=2).stderr
    assert [each.read_bytes() for each in host.state.parent.iterdir()] == [spoiled]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write into another user's state_dir")
def test_what_root_learns_stays_readable_for_the_directorys_owner(host):
    host.state.parent.mkdir()
    os.chown(host.state.parent, 4321, 4321)
    host.log.write_text(traffic(host.now - 60, host.now))
    host.learn()
    assert host.state.stat().st_uid == 4321


def test_a_terminal_gets_a_progress_bar(host):
    host.log.write_text(traffic(host.now - 600, host.now))
    assert "%" not in host.learn().stderr
    screen, terminal = pty.openpty()
    command, shown = [COMMAND, "learn", "-c", host.file, host.log], b""
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}), suppress(OSError):
        os.close(terminal)
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    assert b"100%" in shown
