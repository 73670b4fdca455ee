"""Whatever a writer or a rotation tool does to a file, each whole line is read once."""

import os
import random
import shutil

import pytest

from qadstream.config.schema import Limits
from qadstream.sources.files.tail import POLL_SECONDS, Tail


class Log:
    def __init__(self, folder, pattern):
        self.path = folder / "app.log"
        self.tail = Tail([str(folder / pattern)], Limits(line=100))
        self.too_long = 0

    def write(self, text, suffix=""):
        with self.sibling(suffix).open("a") as file:
            file.write(text)

    def sibling(self, suffix):
        return self.path.with_name(self.path.name + suffix)

    def copytruncate(self, suffix=".1"):
        shutil.copy(self.path, self.sibling(suffix))
        os.truncate(self.path, 0)

    def restart(self):
        saved = self.tail.bookmarks()
        self.tail.close()
        self.tail = Tail(saved.patterns, self.tail.limits)
        self.tail.resume(saved)

    def poll(self):
        found = []
        for _, lines in self.tail.poll():
            found += lines.data.decode().split()
            self.too_long += lines.too_long
        return sorted(found)


@pytest.fixture(params=["app.log", "app.log*"])
def log(request, tmp_path):
    log = Log(tmp_path, request.param)
    log.write("old\n")
    log.tail.begin(at_end=True)
    yield log
    log.tail.close()


def test_what_a_file_held_at_the_start_is_skipped(log):
    log.write("new\n")
    assert log.poll() == ["new"]
    assert log.poll() == []


def test_a_half_written_line_waits_for_its_end(log):
    log.write("A\nhal")
    assert log.poll() == ["A"]
    log.write("f\n")
    assert log.poll() == ["half"]


@pytest.mark.parametrize("polls_between", [False, True])
def test_rename_loses_nothing_written_through_the_old_handle(log, polls_between):
    seen = []
    with log.path.open("a", buffering=1) as handle:
        steps = [
            lambda: handle.write("A\n"),
            lambda: log.path.rename(log.sibling(".1")),
            lambda: handle.write("B\n"),
            lambda: log.write("C\n"),
            lambda: handle.write("D\n"),
        ]
        for step in steps:
            step()
            seen += log.poll() if polls_between else []
    assert sorted(seen + log.poll()) == ["A", "B", "C", "D"]


def test_two_rotations_between_looks_lose_nothing(log):
    log.write("A\n")
    log.path.rename(log.sibling(".2"))
    log.write("B\n", ".1")
    log.write("C\n")
    assert log.poll() == ["A", "B", "C"]


def test_two_copytruncates_between_looks_lose_nothing(log):
    for line, suffix in (("A\n", ".2"), ("B\n", ".1")):
        log.write(line)
        log.copytruncate(suffix)
    assert log.poll() + log.poll() == ["A", "B"]


def test_files_rotated_before_the_start_stay_unread(tmp_path):
    log = Log(tmp_path, "app.log")
    log.write("")
    log.write("old\n", ".1")
    log.tail.begin(at_end=True)
    log.write("new\n")
    assert log.poll() == ["new"]


@pytest.mark.parametrize("after", ["B\n", "B\n" + "longer-than-before\n" * 3])
def test_copytruncate_restarts_at_the_top_and_finds_unread_lines_in_the_copy(log, after):
    log.write("A\n")
    log.copytruncate()
    log.write(after)
    assert log.poll() + log.poll() == sorted(["A", *after.split()])


def test_a_copy_is_not_read_while_its_original_waits_to_be_truncated(log):
    log.write("A\n")
    shutil.copy(log.path, log.sibling(".1"))
    assert log.poll() == ["A"]
    os.truncate(log.path, 0)
    log.write("B\n")
    assert log.poll() + log.poll() == ["B"]


def test_a_writer_without_append_leaves_a_hole_that_is_not_a_line(log):
    with log.path.open("r+", buffering=1) as handle:
        handle.seek(0, os.SEEK_END)
        handle.write("A\n" * 50_000)
        assert len(log.poll()) == 50_000
        os.truncate(log.path, 0)
        handle.write("B\n")
    assert (log.poll(), log.too_long) == (["B"], 0)


def test_an_archive_is_not_read(log):
    log.write("packed\n", ".2.gz")
    assert log.poll() == []


def test_a_deleted_file_is_drained_shown_as_down_and_closed(log):
    with log.path.open("a", buffering=1) as handle:
        log.path.unlink()
        handle.write("A\n")
    assert log.poll() == ["A"]
    assert "no readable file matches" in log.tail.problem
    assert [line for _ in range(30) for line in log.poll()] == []
    assert not log.tail.files
    log.write("B\n")
    assert (log.poll(), log.tail.problem) == (["B"], None)


def test_a_renamed_file_is_closed_after_five_silent_minutes_and_never_read_again(tmp_path):
    log, five_minutes = Log(tmp_path, "app.log"), round(5 * 60 / POLL_SECONDS)

    def open_files_after(silent_polls):
        assert [line for _ in range(silent_polls) for line in log.poll()] == []
        return len(log.tail.files)

    log.write("")
    log.tail.begin(at_end=True)
    log.write("A\n")
    log.path.rename(log.sibling(".1"))
    log.write("B\n")
    assert log.poll() == ["A", "B"]
    assert open_files_after(five_minutes - 1) == 2
    log.write("late\nhal", ".1")
    assert log.poll() == ["late"]
    assert (open_files_after(five_minutes - 1), log.tail.cut_lines) == (2, 0)
    assert (open_files_after(1), log.tail.cut_lines) == (1, 1)

    log.path.rename(log.sibling(".2"))  # A rotation makes it look for rotated files.
    log.write("C\n")
    assert log.poll() + log.poll() == ["C"]
    log.tail.close()


def test_a_file_that_cannot_be_opened_is_retried_and_read_from_its_start(tmp_path, monkeypatch):
    log = Log(tmp_path, "app.log")
    log.tail.begin(at_end=True)
    log.write("A\n")

    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:  # File modes do not stop root.
        patch.setattr(os, "open", refuse)
        assert log.poll() == []
    assert "Permission denied" in log.tail.problem
    assert log.poll() == ["A"]


def test_a_long_line_is_skipped_and_counted_once(log):
    log.write("A\n" + "x" * 300)
    seen = log.poll()
    log.write("x" * 600_000 + "\nB\n")
    assert (seen + log.poll(), log.too_long) == (["A", "B"], 1)


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_writes_rotations_and_restarts_reads_each_line_once(log, seed):
    chance, written, seen = random.Random(seed), [], []
    for step in range(60):
        for _ in range(chance.randrange(1, 4)):
            written.append(f"line-{len(written)}")
            log.write(written[-1] + "\n")
        action = chance.randrange(4)
        if action == 0:
            log.path.rename(log.sibling(f".{step}"))
            log.write("")
        elif action == 1:
            log.copytruncate(f".{step}")
        if chance.random() < 0.4:
            seen += log.poll()
        elif chance.random() < 0.3:
            log.restart()
    assert sorted(seen + log.poll()) == sorted(written)
