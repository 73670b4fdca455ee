"""When a source that reads without trouble is down all the same."""

from types import SimpleNamespace

import pytest

from qadstream.daemon.intake import Intake
from tests.harness import Bench


@pytest.fixture
def problem_after():
    bench, clock = Bench({"match": "rt"}), SimpleNamespace(interval=10)
    intake = Intake(bench.engine, clock)

    def problem_after(lines, at):
        clock.stamp = lambda: at
        intake.submit("app", bench.parser.parse(lines.encode()))
        return intake.problem_of("app")

    return problem_after


@pytest.mark.parametrize("line", ["rt=1", "typo:1|ms", "rt:-1|ms"])
def test_one_that_has_rejected_everything_so_far_is_down(problem_after, line):
    assert problem_after("hits:1|c", 0) is None
    assert line[:2] in problem_after(line, 1)
    assert problem_after(f"{line}\nrt:1|ms", 2) is None


def test_one_that_worked_is_down_after_a_minute_of_nothing_but_rejections(problem_after):
    assert problem_after("rt:1|ms", 0) is None
    assert [bool(problem_after("rt=1\n" * 9, at)) for at in (500, 530, 560)] == [False, False, True]
    assert "'rt=2'" in problem_after("rt=2", 561)
    assert problem_after("rt:1|ms", 562) is None


def test_stray_lines_and_filtered_ones_are_no_fault(problem_after):
    problem_after("rt:1|ms", 0)
    assert not any(problem_after("rt=1\n" + "healthz:1|ms\n" * 50, at) for at in range(0, 500, 100))
