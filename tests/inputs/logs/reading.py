"""Nine requests, and what the commands make of a log that holds them."""

import json
import re
import shlex
import tempfile
from typing import NamedTuple

import pytest

from tests.harness import ROOT, invoke

LOGS = ROOT / "tests/data/logs"
COMBINED = '192.0.2.1 - - [01/Mar/2026:12:00:00 +0000] "GET /a HTTP/1.1" 200 500 "-" "probe/1.0"'
MILLISECONDS = [80, 1300, 40, 120, 2500, 55, 75000, 95, 1800]
NINE = pytest.approx((9, 0.12, 69.2), rel=1e-9)
"""Their count, median and p99."""


def nine(line, start=""):
    """A log in which `line(index, ms)` spells each request."""
    return start + "".join(f"{line(index, ms)}\n" for index, ms in enumerate(MILLISECONDS))


def figures(row):
    return row["samples"], row["median"], row["quantiles"]["0.99"]


def stats(*arguments, stdin=None):
    result = invoke("stats", *arguments, "--output", "json", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def assert_replay_reads_nine(log, *flags):
    """`log` is a path or a text. It is given twice, since a window of under ten samples has no statistics."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        if isinstance(log, str):
            file.write(log)
            file.flush()
            log = file.name
        result = invoke("replay", log, log, *flags, "--output", "jsonl")
    assert result.exit_code == 0, result.stderr
    assert figures(json.loads(result.stdout.splitlines()[-1])) == pytest.approx((18, 0.12, 75), rel=1e-9)


def assert_stats_reads_nine(log, *flags):
    (row,) = stats(*flags, stdin=log) if isinstance(log, str) else stats(log, *flags)
    assert figures(row) == NINE


in_each_command = pytest.mark.parametrize(
    "assert_reads_nine", [assert_stats_reads_nine, assert_replay_reads_nine], ids=["stats", "replay"]
)


def refusal(*arguments, stdin=None):
    result = invoke("stats", *arguments, stdin=stdin)
    assert (result.exit_code, result.stdout) == (2, ""), result.stdout
    return result.stderr


class Offer(NamedTuple):
    samples: int
    median: str
    example: str
    flags: list


def offers_in(said):
    found = re.findall(
        r"(?m)^  for ([\d,]+) samples? .*?with a median of (.*?), such as (.*)\n    add (.*)$", said
    )
    return [Offer(int(count.replace(",", "")), *texts, shlex.split(flags)) for count, *texts, flags in found]
