"""The promise itself, against a model that knows every line."""

import glob
import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.sources.files.tailing import Tailing

HEADER = ",".join(["value", *(f"a_column_with_a_long_name_{number}" for number in range(12))]) + "\n"
KEYS = {
    "plain": {},
    "csv": {"format": "csv"},
    "csv, one header": {"format": "csv"},
    "cri": {"envelope": "cri"},
}
UNRELATED = "app.9090.log"

mounted = precondition(lambda self: self.is_mounted)
running = precondition(lambda self: self.tailing.reader)


class Machine(RuleBasedStateMachine):
    """Each line has a number of its own. `owed` are those that must be read."""

    @initialize(
        kind=st.sampled_from(list(KEYS)),
        pattern=st.sampled_from(["app.log", "app.log*", "link"]),
        old_lines=st.integers(0, 2),
        most_files=st.sampled_from([512, 512, 1]),
    )
    def begin(self, kind, pattern, old_lines, most_files):
        self.root = Path(tempfile.mkdtemp())
        self.folder = self.root / "logs"
        self.folder.mkdir()
        self.kind, self.pattern, self.is_mounted = kind, pattern, True
        if pattern == "link":
            (self.root / "web.log").symlink_to(self.folder / "app.log")
        self.tailing = Tailing(self.folder, "../web.log" if pattern == "link" else pattern, **KEYS[kind])
        if pattern != "app.log*":  # There, each rotated file would want a place of its own.
            self.tailing.limits = self.tailing.limits.model_copy(update={"files": most_files})
        self.next_number, self.owed, self.allowed = 1000, set(), set()
        self.unfinished, self.copied, self.old_file = None, None, None
        self.lines_in = {"app.log": []}
        self.tailing.write(HEADER * kind.startswith("csv"))
        for _ in range(old_lines):
            self.write_line()
        self.owed, self.allowed = set(), set()
        self.tailing.start()
        self.save()

    def teardown(self):
        if not hasattr(self, "root"):
            return
        try:
            if not self.is_mounted:
                self.mount_or_unmount()
            if not self.tailing.reader:
                self.tailing.start()
            self.tailing.poll(30)
            for _ in range(len(self.lines_in)):
                self.tailing.settle()
            self.no_line_comes_twice_or_from_elsewhere()
            assert self.owed - set(self.tailing.values) == set()
        finally:
            self.tailing.kill()
            shutil.rmtree(self.root)

    def spelled(self, number, *, part=False):
        if self.kind == "cri":
            return f"2026-03-01T12:00:00.{self.next_number}Z stdout {'P' if part else 'F'} {number}\n"
        return f"{number}" if part else f"{number}{',' * 12 * self.kind.startswith('csv')}\n"

    def new_number(self):
        self.next_number += 1
        return self.next_number

    def write_line(self, name="app.log"):
        if name not in self.lines_in:
            self.create()
        number = self.unfinished or self.new_number()
        self.tailing.write(self.spelled(str(number)[2:] if self.unfinished else number), name)
        self.unfinished = None
        self.lines_in[name].append(number)
        self.owed.add(number)
        self.allowed.add(number)

    def create(self):
        self.lines_in["app.log"] = []
        self.tailing.write(HEADER * (self.kind == "csv"))

    def make_way(self):
        """Shift the rotated files, as logrotate does."""
        self.old_file = None
        for number in range(len(self.lines_in), 0, -1):
            if (name := f"app.log.{number}") in self.lines_in:
                self.tailing.rename(f"app.log.{number + 1}", name)
                self.lines_in[f"app.log.{number + 1}"] = self.lines_in.pop(name)

    def can_rotate(self):
        # A runtime may rotate between the parts of a line, but no writer inside one.
        is_between_lines = not self.unfinished or self.kind == "cri"
        return self.is_mounted and "app.log" in self.lines_in and self.copied is None and is_between_lines

    @mounted
    @rule(count=st.integers(1, 3))
    def write(self, count):
        self.old_file = None
        for _ in range(count):
            self.write_line()

    @precondition(lambda self: self.can_rotate() and not self.unfinished)
    @rule()
    def write_the_start_of_a_line(self):
        self.unfinished, self.old_file = self.new_number(), None
        self.tailing.write(self.spelled(str(self.unfinished)[:2], part=True))

    @precondition(lambda self: self.is_mounted and self.old_file)
    @rule()
    def write_through_the_old_handle(self):
        self.write_line(self.old_file)

    @precondition(can_rotate)
    @rule(creates=st.booleans())
    def rename(self, creates):
        self.make_way()
        self.tailing.rename()
        self.lines_in["app.log.1"] = self.lines_in.pop("app.log")
        if creates:
            self.create()
        # A file that already has a header is in use.
        self.old_file = None if creates and self.kind == "csv" else "app.log.1"

    @precondition(can_rotate)
    @rule(at_once=st.booleans())
    def copy(self, at_once):
        self.make_way()
        self.tailing.copy()
        self.copied = self.lines_in["app.log.1"] = list(self.lines_in["app.log"])
        if at_once:
            self.truncate()

    @precondition(lambda self: self.is_mounted and self.copied is not None and not self.copy_lacks_a_part())
    @rule()
    def truncate(self):
        self.owed -= set(self.lines_in["app.log"]) - set(self.copied)  # They are on no disk.
        self.tailing.truncate()
        self.copied = None
        self.create()

    def copy_lacks_a_part(self):
        return self.kind == "cri" and self.lines_in["app.log"] != self.copied

    @precondition(lambda self: self.is_mounted and len(self.lines_in) > 3 and self.kind != "cri")
    @rule()
    def compress_the_oldest(self):
        name = max(self.lines_in, key=lambda name: (len(name), name))
        self.owed -= set(self.lines_in.pop(name)) - set(self.tailing.values[: self.saved_count])
        (self.folder / name).unlink()

    @mounted
    @rule()
    def write_to_another_services_log(self):
        self.tailing.write(self.spelled(self.new_number() + 10**6), UNRELATED)

    @precondition(lambda self: self.is_mounted and "app.log" in self.lines_in)
    @rule()
    def link(self):
        os.link(self.folder / "app.log", self.root / f"link-{self.new_number()}")

    @rule()
    def mount_or_unmount(self):
        if self.is_mounted and self.tailing.reader:
            self.tailing.poll(1)  # A copy that leaves the folder unseen is a loss that the docs list.
        away = self.root / "away"
        self.folder.rename(away) if self.is_mounted else away.rename(self.folder)
        self.is_mounted = not self.is_mounted

    @running
    @rule(seconds=st.sampled_from([0.25, 0.25, 1, 400]))
    def poll(self, seconds):
        self.tailing.poll(seconds)

    @running
    @rule()
    def poll_while_globs_fail(self):
        with patch.object(glob, "glob", return_value=[]):
            self.tailing.poll(400)

    @running
    @rule()
    def save(self):
        self.tailing.save()
        self.saved_count = len(self.tailing.values)

    @running
    @rule(is_clean=st.booleans())
    def stop(self, is_clean):
        if is_clean:
            self.save()
        self.tailing.kill()
        del self.tailing.values[self.saved_count :]  # Windows go back to the last save too.

    @precondition(lambda self: not self.tailing.reader)
    @rule()
    def start(self):
        self.tailing.start()

    @running
    @rule()
    def reload(self):
        self.tailing.reload()

    @invariant()
    def no_line_comes_twice_or_from_elsewhere(self):
        values = self.tailing.values
        assert len(set(values)) == len(values)
        assert set(values) <= self.allowed


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=int(os.environ.get("EXAMPLES", 150)), stateful_step_count=40)
