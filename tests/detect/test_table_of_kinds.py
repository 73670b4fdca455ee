"""One file and one row add a kind of anomaly. A copy of the project gets a toy, which pages."""

import json
import os
import subprocess
import sys

import pytest

from tests.harness import cli, fetch
from tests.project_copy import add_row, copy_project

TOY = """
import numpy as np

from qadstream.columns.tables import Column, Table
from qadstream.detect.detector import Detector, Kind, Severity


class First(Table):
    median = Column(np.float64, blank=np.nan)


def describe(gauges, stats, unit):
    return f"The median is {gauges['growth']:.0f} times its first"


class Outgrown(Detector):
    kinds = (Kind("outgrown", "Fire at this many times the first median.", Severity.PAGE, describe, 10),)

    def __init__(self, context):
        self.first = First()
        super().__init__(context, self.first)

    def ready(self, kind, rows):
        return ~np.isnan(self.first.median[rows])

    def evaluate(self, evaluation):
        now, rows, stats, _ = evaluation
        self.first.median[rows] = np.where(self.ready("", rows), self.first.median[rows], stats.of("median"))
        growth = stats.of("median") / self.first.median[rows]
        self.context.alarms["outgrown"].update(now, rows, growth > self.context.settings.kinds["outgrown"])
        yield 0
        return {"growth": growth}
"""
SENTENCE = "The median is 4 times its first"
MONITOR = {"name": "api", "window": {"size": 10}, "anomalies": {"outgrown": 3}}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("project"))
    (project / "qadstream/detect/toy.py").write_text(TOY)
    add_row(
        project / "qadstream/detect/kinds.py",
        "]] = [",
        "Outgrown,",
        "from qadstream.detect.toy import Outgrown",
    )
    return project


@pytest.fixture(autouse=True)
def commands_run_the_copy(project, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(project), prepend=os.pathsep)


def write_config(folder, anomalies):
    source = {"type": "file", "path": str(folder / "log"), "format": "csv", "value": "ms", "time": "time"}
    keys = {"state_dir": str(folder / "state"), "sources": {"log": source}}
    (folder / "qadstream.yaml").write_text(
        json.dumps(keys | {"monitors": [MONITOR | {"anomalies": anomalies}]})
    )
    rows = (f"{1771070400 + at},{80 if 40 <= at < 70 else 20}\n" for at in range(1, 101))
    (folder / "log").write_text("".join(["time,ms\n", *rows]))
    return folder / "qadstream.yaml"


@pytest.mark.parametrize(
    ("anomalies", "message"),
    [({"outgrow": 3}, "did you mean 'outgrown'?"), ({"outgrown": 1}, "a factor above 1")],
)
def test_check_knows_its_key(tmp_path, anomalies, message):
    assert message in cli("check", write_config(tmp_path, anomalies)).stderr


def test_the_schema_and_the_docs_list_it(project):
    subprocess.run([sys.executable, "-m", "scripts.generate"], cwd=project, check=True)
    keys = json.loads((project / "config/schema.json").read_text())["$defs"]["Anomalies"]["properties"]
    assert keys["outgrown"]["description"] == "Fire at this many times the first median."
    assert "1 while the kind holds: outgrown, degraded," in (project / "docs/metrics.md").read_text()


@pytest.mark.parametrize(
    ("anomalies", "fired"), [({"outgrown": 3}, 3), ({}, 0), ({"outgrown": "off"}, 0), ("off", 0)]
)
def test_replay_follows_its_key(tmp_path, anomalies, fired):
    result = cli("replay", "-c", write_config(tmp_path, anomalies), tmp_path / "log", "--output", "jsonl")
    seen = [json.loads(line)["anomalies"] for line in result.stdout.splitlines()]
    assert (len(seen), seen.count(["outgrown"])) == (10, fired)


def test_learn_prints_its_page(tmp_path):
    result = cli("learn", "-c", write_config(tmp_path, {"outgrown": 3}), tmp_path / "log")
    assert result.stdout.endswith(f"to the end    api: {SENTENCE}.\n")
    assert "1 of 1 series can page" in result.stderr


def test_the_agent_exports_logs_shows_and_saves_it(start, tmp_path):
    def send(milliseconds, firing):
        daemon.send(f"rt:{':'.join([milliseconds] * 10)}|ms")
        daemon.scrape_when(lambda scrape: scrape.get("anomaly", kind="outgrown") == firing)

    daemon = start(env=os.environ, state_dir=str(tmp_path / "state"), monitors=[MONITOR])
    send("20", firing=0)
    send("80", firing=1)
    daemon.logged(f"outgrown: {SENTENCE}")
    shown = json.loads(fetch(f"{daemon.url}/api/series?name=api")[2])
    assert (shown["paging"], shown["can_page"], shown["advice"][0]) == ("outgrown", True, f"{SENTENCE}.")
    assert [(each["kind"], each["end"]) for each in shown["episodes"]] == [("outgrown", None)]

    daemon.stop()
    daemon.start(env=os.environ)
    assert daemon.scrape().get("anomaly", kind="outgrown") == 1  # Afresh, 80 ms would be its first median.
    send("20", firing=0)
    daemon.logged("outgrown is over")
