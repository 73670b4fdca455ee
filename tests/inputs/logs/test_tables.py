"""One file and one row add an envelope, a format or a tool. A copy of the project gets a toy of each."""

import json
import os
import subprocess
import sys

import pytest

from tests.harness import cli
from tests.project_copy import add_row, copy_project

FORMAT = """
import re

from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import PatternFormat
from qadstream.inputs.logs.formats.base import Option
from qadstream.base.units import Unit


class Toy(PatternFormat):
    name = "toy"
    docs = Docs(needs="A toy shop", sample="`spin`, in microseconds")
    options = (Option("verb", "the word before the duration."),)
    no_value = ("9999",)
    time_fields = ("clock",)
    no_match_message = "no toy spins here"

    def __init__(self, verb):
        super().__init__(re.compile(rf"^TOY (?P<clock>\\d+) (?P<toy>\\w+) {verb or 'spun'} (?P<spin>\\d+)$"))

    @classmethod
    def recognises(cls, lines):
        return lines[0].startswith("TOY ")

    def value_field(self, chosen):
        return chosen or "spin"

    def unit_of(self, field):
        return Unit.US
"""
ENVELOPE = """
from qadstream.inputs.logs.envelopes.base import Envelope


class Gift(Envelope):
    name = "gift"
    docs = "A gift shop"

    def unwrap(self, line):
        return ("", "", line[5:], line[0] == "l") if line.startswith(("part>", "last>")) else None
"""
TOOL = 'Tool("Toymeter", ("born", "spin", "wobble"), "spin", "born", Unit.US),'

TOYS = "".join(f"TOY {1771070400 + at} top spun {spin}\n" for at, spin in enumerate([1000, 9999, 2000, 3000]))


def wrapped(text):
    return "".join(f"part>{line[:-2]}\nlast>{line[-2:]}\n" for line in text.splitlines())


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("project"))
    logs = project / "qadstream/inputs/logs"
    for stage, name, code in (("formats", "toy", FORMAT), ("envelopes", "gift", ENVELOPE)):
        (logs / stage / f"{name}.py").write_text(code)
        imports = f"from qadstream.inputs.logs.{stage} import {name}"
        add_row(logs / stage / "table.py", "]] = [", f"{name}.{name.title()},", imports)
    add_row(logs / "tools.py", "TOOLS = (", TOOL)
    return project


@pytest.fixture(autouse=True)
def commands_run_the_copy(project, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(project), prepend=os.pathsep)


@pytest.mark.parametrize(
    ("text", "flags", "chosen"),
    [
        (TOYS, [], "--format 'toy' --unit us"),
        (wrapped(TOYS), [], "--envelope 'gift' --format 'toy' --unit us"),
        (
            TOYS.replace("spun", "ran"),
            ["--format", "toy", "--verb", "ran", "--envelope", "none"],
            "--unit us",
        ),
        (wrapped("born,spin,wobble\n1,1000,7\n2,2000,7\n3,3000,7"), [], "Toymeter --envelope 'gift'"),
    ],
    ids=["format", "envelope", "flags", "tool"],
)
def test_stats_detects_and_reads_them(text, flags, chosen):
    result = cli("stats", *flags, "--output", "json", input=text)
    assert f"reading it as {chosen}" in result.stderr
    assert [(row["samples"], row["median"]) for row in json.loads(result.stdout)] == [(3, 0.002)]


def test_replay_takes_the_formats_own_time_and_counts_an_unfinished_line():
    result = cli("replay", "--output", "jsonl", input=wrapped(TOYS) + "part>TOY 17\n")
    rows = map(json.loads, result.stdout.splitlines())
    assert [(row["time"], row["samples"]) for row in rows] == [(1771070400, 1), (1771070410, 3)]
    assert "skipped 1 row; the first: standard input: the file ends before the last part" in result.stderr


def test_the_agent_tails_them(start, tmp_path):
    log = tmp_path / "toys.log"
    source = {"type": "file", "path": str(log), "envelope": "gift", "format": "toy", "verb": "ran"}
    monitors = [{"name": "all", "by": "toy", "min_samples": 1}]
    daemon = start(env=os.environ, sources={"toys": source}, monitors=monitors)
    text = wrapped(TOYS.replace("spun", "ran"))
    cut = text.rindex("last>")  # The last line's parts come in two reads.
    for piece, total in ((text[:cut], 2), (text[cut:], 3)):
        with log.open("a") as file:
            file.write(piece)
        scrape = daemon.scrape_at(total)
    assert (scrape.get("median_seconds", toy="top"), scrape.get("ignored_total")) == (0.002, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("format: toi", "did you mean 'toy'?"),
        ("format: json, envelope: gist", "did you mean 'gift'?"),
        ("format: json, verb: ran", "'verb' is for the format toy, not json"),
        ("format: toy, value: spinn", "did you mean 'spin'?"),
    ],
)
def test_check_knows_their_keys(tmp_path, keys, message):
    config = tmp_path / "qadstream.yaml"
    config.write_text(f"sources: {{toys: {{type: file, path: a, {keys}}}}}\nmonitors: [{{name: all}}]")
    assert message in cli("check", config).stderr


def test_the_schema_and_the_docs_list_them(project):
    subprocess.run([sys.executable, "-m", "scripts.generate"], cwd=project, check=True)
    keys = json.loads((project / "config/schema.json").read_text())["$defs"]["FileSource"]["properties"]
    assert "toy" in keys["format"]["enum"]
    assert "gift" in keys["envelope"]["enum"]
    assert keys["verb"]["description"] == "For toy: the word before the duration."
    sources = (project / "docs/logs.md").read_text()
    assert "| `toy` | A toy shop | `spin`, in microseconds |" in sources
    assert "| `gift` | A gift shop |" in sources
    assert "| Toymeter | `born`, `spin`, `wobble` |" in (project / "docs/files.md").read_text()
