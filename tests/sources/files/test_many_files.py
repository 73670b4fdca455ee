"""Hundreds of logs, of which most are silent, as on a node whose containers come and go."""

import os
import random

import pytest

from qadstream.config.schema import Limits
from tests.sources.files.tailing import Tailing


@pytest.fixture
def node(tmp_path):
    """Its hundred logs have been silent for an hour."""
    log = Tailing(tmp_path, "*.log")
    for number in range(100):
        log.write("0\n", f"{number:03}.log")
    log.now += 3600
    yield log
    log.kill()


def wait(log, seconds):
    return sorted(value for _ in range(4 * seconds) for value in log.poll())


def test_silent_logs_are_seldom_looked_for_beside_a_busy_one(node, monkeypatch):
    wait(node.start(), 5)
    calls, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda *given, **keys: calls.append(1) or stat(*given, **keys))
    for number in range(80):
        node.write(f"{number}\n", "007.log")
        assert node.poll(0) == [number]
    assert len(calls) < 80 * 100 / 3


@pytest.mark.parametrize("seed", range(3))
def test_each_line_comes_once_whatever_happens_to_a_silent_log(node, seed):
    chance, owed = random.Random(seed), []
    node.limits = Limits(files=chance.choice([512, 40]))
    node.start()
    for number, name in enumerate(chance.sample([f"{each:03}.log" for each in range(110)], 12), 1):
        node.write(f"{number}1\n", name)
        wait(node, chance.choice([0, 1, 3]) if int(name[:3]) < 100 else 3)
        if (rotation := chance.choice(["rename", "copy", ""])) == "rename":
            node.rename(f"{name}.1", name)
        elif rotation:
            node.copy(f"{name}.1", name)
            node.truncate(name)
        node.write(f"{number}2\n", name)
        owed += [10 * number + 1, 10 * number + 2]
    wait(node, 5)
    assert (sorted(node.values), node.reader.problem) == (owed, None)


def test_finished_logs_give_way_to_live_ones_and_come_back_if_they_grow(node):
    node.limits = Limits(files=10)
    node.write("0\n", "live.log")
    assert (node.start().reader.problem, wait(node, 2)) == (None, [])
    for number, name in enumerate(("live.log", "new.log", "099.log", "000.log"), 1):
        node.write(f"{number}\n", name)
    assert (wait(node, 3), node.reader.problem, node.times) == ([1, 2, 3, 4], None, {})


def test_more_live_logs_than_the_limit_are_still_a_problem(node):
    node.limits = Limits(files=2)
    node.start()
    for number in (1, 2, 3):
        node.write(f"{number}\n", f"00{number}.log")
    assert (len(wait(node, 3)), "limits.files" in node.reader.problem) == (2, True)
    wait(node, 62)
    assert sorted(node.values) == [1, 2, 3]
