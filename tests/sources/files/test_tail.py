"""One test for each thing that happens to a log. `test_each_line_once` mixes them."""

import errno
import glob
import json
import os
import shutil

import pytest

from qadstream.config.schema import Limits
from qadstream.inputs.samples.rejections import Reason
from tests.sources.files.tailing import Tailing

LONG_HEADER = "value," + ",".join(f"column_{number}" for number in range(40)) + "\n"


@pytest.fixture
def tailing(tmp_path):
    """Makes a source whose file app.log already holds some text."""
    made = []

    def tailing(pattern="app.log", text="9\n", **keys):
        (tmp_path / "logs").mkdir()
        made.append(Tailing(tmp_path / "logs", pattern, **keys))
        made[0].write(text)
        return made[0]

    yield tailing
    made[0].kill()


@pytest.fixture(params=["app.log", "app.log*"])
def log(request, tailing):
    return tailing(request.param).start()


def restarted(log):
    log.stop()
    return log.start()


def test_what_a_file_held_at_the_start_is_skipped(log):
    log.write("1\n")
    assert (log.poll(), log.settle()) == ([1], [])


def test_a_half_written_line_waits_for_its_end(log):
    log.write("1\n2")
    assert log.poll() == [1]
    log.write("3\n")
    assert log.poll() == [23]


@pytest.mark.parametrize("polls_between", [False, True])
def test_rename_loses_nothing_written_through_the_old_handle(log, polls_between):
    log.write("1\n")
    log.rename()
    for text, name in (("2\n", "app.log.1"), ("3\n", "app.log"), ("4\n", "app.log.1")):
        if polls_between:
            log.poll()
        log.write(text, name)
    log.settle()
    assert (sorted(log.values), +log.events) == ([1, 2, 3, 4], {"rotations": 1})


@pytest.mark.parametrize("names", [("app.log.2", "app.log.1"), ("app-2026-01-01.log", "app-2026-01-02.log")])
def test_two_rotations_between_looks_lose_nothing(log, names):
    for number, name in enumerate(names):
        log.write(f"{number}\n")
        log.rename(name)
    log.write("2\n")
    assert (log.poll(), +log.events) == ([0, 1, 2], {"rotations": 2})


def test_two_copytruncates_between_looks_lose_nothing(log):
    for number in (2, 1):
        log.write(f"{number}\n")
        log.copytruncate(f"app.log.{number}")
    assert (log.settle(), +log.events) == ([1, 2], {"truncations": 2})


def test_files_rotated_before_the_start_stay_unread(tailing):
    log = tailing(text="")
    log.write("8\n", "app.log.1")
    log.start().write("1\n")
    assert log.settle() == [1]


@pytest.mark.parametrize("count", [1, 9])
def test_copytruncate_restarts_at_the_top_and_finds_unread_lines_in_the_copy(log, count):
    log.write("1\n")
    log.copytruncate()
    log.write("2\n" * count)
    assert log.settle() == [1] + [2] * count


def test_a_copy_is_not_read_while_its_original_waits_to_be_truncated(log):
    log.write("1\n")
    log.copy()
    log.write("2\n")
    assert log.settle() == [1, 2]
    log.truncate()
    log.write("3\n")
    assert log.settle() == [3]


def test_a_script_may_copy_onto_the_same_name_each_time(log):
    for number in range(0, 8, 2):
        log.write(f"{number}\n")
        log.settle()
        log.write(f"{number + 1}\n")
        log.copytruncate()
        log.settle()
    assert log.values == list(range(8))


def test_the_rest_of_a_line_that_copytruncate_cut_is_no_sample(log):
    log.write("1\n12")
    log.copytruncate()
    log.write("34\n2\n")
    assert log.settle() == [1, 2]
    log.poll(400)
    assert log.rejected == ({Reason.MALFORMED: 1} if log.keys["path"].endswith("log") else {})


def test_a_writer_without_append_leaves_a_hole_that_is_not_a_line(log):
    with (log.folder / "app.log").open("r+", buffering=1) as handle:
        handle.seek(0, os.SEEK_END)
        handle.write("1\n" * 50_000)
        assert len(log.poll()) == 50_000
        log.truncate()
        handle.write("2\n")
    assert (log.poll(), log.rejected) == ([2], {})


def test_an_archive_is_not_read(log):
    log.write("1\n", "app.log.2.gz")
    assert log.settle() == []


def test_a_deleted_file_is_drained_shown_as_down_and_closed(log):
    with (log.folder / "app.log").open("a", buffering=1) as handle:
        (log.folder / "app.log").unlink()
        handle.write("1\n")
    assert log.poll() == [1]
    assert "no readable file matches" in log.reader.problem
    assert (log.poll(5), log.reader.bookmarks().files) == ([], [])
    log.write("9\n")
    assert (log.poll(), log.reader.problem) == ([9], None)


def open_files(log):
    return len(log.reader._tail.slots.open_files)


def test_a_renamed_file_is_closed_after_five_silent_minutes_and_remembered(tailing):
    log = tailing().start()
    log.write("1\n")
    assert log.poll() + log.poll(400) == [1]
    log.rename()
    log.write("2\n")
    assert (log.poll() + log.poll(290), open_files(log)) == ([2], 2)
    log.write("3\n4", "app.log.1")
    assert (log.poll(), log.poll(299), open_files(log), log.rejected) == ([3], [], 2, {})
    assert (log.poll(1), open_files(log), log.rejected) == ([], 1, {Reason.MALFORMED: 1})

    log.write("4\n5\n", "app.log.1")
    assert restarted(log).settle() == [5]
    log.rename("app.log.2")
    log.write("6\n")
    assert log.settle() == [6]


def test_a_file_that_cannot_be_opened_is_retried_and_read_from_its_start(tailing, monkeypatch):
    log = tailing("*.log").start()
    log.write(f"{log.now - 3600:.0f} 1\n", "new.log")

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:  # File modes do not stop root.
        patch.setattr(os, "open", refuse)
        assert log.poll() == []
    assert "Permission denied" in log.reader.problem
    assert (log.poll(1), log.now - log.times[1]) == ([1], pytest.approx(3600, abs=3))


def test_a_long_line_is_skipped_and_counted_once(log):
    log.write("1\n" + "7" * 3000)
    log.poll()
    log.write("7" * 600_000 + "\n2\n")
    log.poll()
    assert (log.values, log.rejected) == ([1, 2], {Reason.LINE_LIMIT: 1})


@pytest.mark.parametrize("stranger", ["app.9090.log", "app.log.9090", "app.log.err", "app-20260101.log"])
@pytest.mark.parametrize("rotate", [Tailing.rename, Tailing.copytruncate])
@pytest.mark.parametrize("is_seen_before", [False, True])
def test_another_services_log_is_no_rotated_file(tailing, stranger, rotate, is_seen_before):
    log = tailing().start()
    if is_seen_before:
        log.write("66\n", stranger)
        log.settle()
    log.stop()
    log.write("1\n")
    rotate(log)
    log.write("67\n", stranger)
    log.write("2\n")
    if not is_seen_before:
        log.write("68\n", stranger)
    assert log.start().settle() == [1, 2]


@pytest.mark.parametrize("rotate", [Tailing.rename, Tailing.copytruncate])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_header_outlives_its_file(tailing, rotate, restarts):
    log = tailing(text="id,value\n7,9\n", format="csv").start()
    for number in range(3):
        rotate(log, f"app.log.{number}")
        log.write(f"7,{number}\n")
        assert (restarted(log) if restarts else log).settle() == [number]
    rotate(log, "app.log.3")
    log.write("value,id\n3,7\n")
    assert (log.settle(), log.rejected) == ([3], {})


@pytest.mark.parametrize("is_rotated", [False, True])
def test_a_bookmark_of_state_format_1_is_enough(tailing, is_rotated):
    log = tailing(text="id,value\n7,9\n", format="csv").start()
    log.stop()
    saved_at, (patterns, settled, files) = log.saved[0], json.loads(log.saved[1])
    log.saved = saved_at, json.dumps([patterns, settled, [bookmark[:6] for bookmark in files]])
    log.write("7,1\n")
    if is_rotated:
        log.rename()
    log.write("7,2\n")
    assert (log.start().settle(), log.rejected) == ([1, 2], {})


def test_the_latest_fields_line_before_the_start_holds(tailing):
    first, second = "#Fields: time-taken sc-bytes\n", "#Fields: sc-bytes time-taken\n"
    log = tailing(text=first + "9 9\n" * 100_000 + second + "9 9\n" * 100_000, format="w3c").start()
    log.write("500 1\n")
    assert log.poll() == [1]


@pytest.mark.parametrize("rotations", [1, 2])
def test_a_links_target_may_be_rotated_during_a_stop(tailing, tmp_path, rotations):
    log = tailing("../web.log")
    (tmp_path / "web.log").symlink_to(log.folder / "app.log")
    log.start().stop()
    for number in range(rotations):
        log.write(f"{number}\n")
        log.rename(f"app.log.20260301-12000{number}")
    log.write("5\n")
    assert log.start().settle() == [*range(rotations), 5]


def test_a_link_may_be_turned_to_another_file_and_back(tailing, tmp_path):
    log, link = tailing("../current"), tmp_path / "current"
    link.symlink_to(log.folder / "app.log")
    log.start()
    for number, name in enumerate(["other.log", "app.log", "other.log"]):
        log.stop()
        log.write(f"{number}\n", name)
        link.unlink()
        link.symlink_to(log.folder / name)
        assert log.start().settle() == [number]


def test_a_folder_that_is_absent_at_a_restart_keeps_its_bookmarks(log, tmp_path):
    log.write(f"{log.now - 100:.0f} 1\n")
    log.stop()
    log.folder.rename(tmp_path / "away")
    assert log.start().poll(4000) + restarted(log).settle() == []
    (tmp_path / "away").rename(log.folder)
    assert (log.settle(), log.now - log.times[1] > 4000) == ([1], True)


def test_a_restored_volume_is_known_by_its_content(log, tmp_path):
    log.rename()
    log.write("1\n")
    log.settle()
    log.stop()
    log.write("2\n")
    log.folder.rename(tmp_path / "old")
    shutil.copytree(tmp_path / "old", log.folder)
    assert log.start().settle() == [2]


def test_a_glob_that_fails_changes_nothing(tailing, monkeypatch):
    log = tailing("*.log").start()
    log.poll(400)
    with monkeypatch.context() as patch:
        patch.setattr(glob, "glob", lambda *_, **__: [])
        assert log.poll() + log.poll(400) + log.poll(400) == []
    log.write("1\n")
    assert log.settle() == [1]


def test_a_rotation_waits_while_no_file_can_be_opened(tailing, monkeypatch):
    log = tailing().start()
    for number in (1, 2):
        log.write(f"{number}\n")
        log.copytruncate(f"app.log.{number}")

    def refuse(*_):
        raise OSError(errno.EMFILE, "Too many open files")

    for function in ("scandir", "open"):
        with monkeypatch.context() as patch:
            patch.setattr(os, function, refuse)
            assert (log.settle(), "Too many open files" in log.reader.problem) == ([], True)
    assert log.settle() == [1, 2]


@pytest.mark.parametrize("rotate", [Tailing.rename, Tailing.copytruncate])
@pytest.mark.parametrize("old_rows", [0, 9])
@pytest.mark.parametrize("pattern", ["app.log", "app.log*"])
def test_files_that_share_a_long_header_are_no_copies(tailing, rotate, old_rows, pattern):
    log = tailing(pattern, LONG_HEADER + "9\n" * old_rows, format="csv").start()
    log.stop()
    for number in (2, 1):
        log.write(f"{number}\n")
        rotate(log, f"app.log.{number}")
        log.write(LONG_HEADER)
    log.write("3\n")
    assert log.start().settle() == [1, 2, 3]


@pytest.mark.parametrize("rotate", [Tailing.rename, Tailing.copytruncate])
def test_files_whose_long_rows_end_alike_are_no_copies(tailing, rotate):
    log, ending = tailing(text=LONG_HEADER, format="csv").start(), ",the same text" * 40 + "\n"
    log.write(f"0{ending}")
    log.settle()
    log.stop()
    for number in (1, 2):
        rotate(log, f"app.log.{number}")
        log.write(f"{LONG_HEADER}{number}{ending}")
    assert log.start().settle() == [1, 2]


def test_the_lines_of_a_file_that_is_opened_late_keep_their_own_times(tailing):
    log = tailing("*.log")
    log.write(f"{log.now - 3600:.0f} 1\n", "later.log")
    log.limits = Limits(files=1)
    assert (log.start().settle(), "limits.files" in log.reader.problem) == ([], True)
    log.limits = Limits(files=2)
    log.reload()
    assert (log.settle(), log.reader.problem) == ([1], None)
    log.write(f"{log.now - 3600:.0f} 2\n", "later.log")
    assert (log.settle(), list(log.times)) == ([2], [1])
    assert log.now - log.times[1] == pytest.approx(3600, abs=9)


def test_a_log_that_appears_after_a_restart_is_fresh(tailing):
    log = tailing().start()
    log.stop()
    (log.folder / "app.log").unlink()
    log.start().poll(4000)
    log.write("1\n")
    assert (log.settle(), log.times) == ([1], {})


def test_other_patterns_keep_the_place_in_a_log_that_both_match(tailing):
    log = tailing().start()
    log.write("9\n", "other.log")
    log.write("1\n")
    log.keys["path"] = str(log.folder / "*.log")
    log.reload()
    assert log.settle() == [1]
    log.keys["path"] = str(log.folder / "other.log")
    log.reload()
    log.write("2\n")
    log.write("3\n", "other.log")
    assert (log.settle(), open_files(log)) == ([3], 1)


def cri(text, tag="F", stream="stdout"):
    return f"2026-03-01T12:00:00.5Z {stream} {tag} {text}\n"


@pytest.mark.parametrize("step", ["poll", "reload", "restart", "rotate", "rotate in a stop", "start"])
def test_the_parts_of_a_line_are_joined_whatever_comes_between(tailing, step):
    log = tailing(text=cri(9), envelope="auto")
    if step != "start":
        log.start()
    log.write(cri(12, "P") + cri(56, "P", "stderr"))
    if step == "start":
        log.start()
    assert log.poll() == []
    if step == "reload":
        log.reload()
    if step in ("restart", "rotate in a stop"):
        log.stop()
    if step.startswith("rotate"):
        log.rename()
    log.write(cri(34) + cri(78, stream="stderr"))
    assert ((log if log.reader else log.start()).settle(), log.rejected) == ([1234, 5678], {})


def test_a_joined_line_past_the_limit_is_counted_once_and_no_part_of_it_is_read(tailing):
    log = tailing(text="", envelope="cri").start()
    log.write(cri("1" * 600, "P") + cri("1" * 1600, "P") + cri(2, stream="stderr"))
    log.poll()
    restarted(log).write(cri(3, "P") + cri(4) + cri(5))
    log.settle()
    assert (log.values, log.rejected) == ([2, 5], {Reason.LINE_LIMIT: 1})


def test_a_line_whose_last_part_never_comes_is_counted(tailing):
    log = tailing(text="", envelope="cri").start()
    log.write(cri(1, "P"))
    log.poll()
    (log.folder / "app.log").unlink()
    assert (log.poll() + log.poll(5), log.rejected) == ([], {Reason.MALFORMED: 1})
