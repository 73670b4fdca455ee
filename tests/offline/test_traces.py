"""`stats`, `replay`, `init` and `learn` on the Collector's files of traces."""

import gzip
import json
from random import Random

import pytest
import yaml

from benchmarks.causes.play import drawn, exports
from qadstream.config.load import load_config
from qadstream.state.contents import Restored
from qadstream.state.frames import read_frames
from qadstream.state.moment import Moment
from tests.detect.causes.shop import first_cause, request, slow
from tests.harness import invoke

SERVERS = "--where", "span_kind=server", "--by", "service.name"
CAUSE = "stock, in SELECT items"


@pytest.fixture(scope="module")
def lines():
    random, fault = Random(0), slow("stock", "SELECT items")
    traces = [*drawn(0, 600, lambda: request(random)), *drawn(600, 780, lambda: fault(request(random)))]
    version = {"key": "service.version", "value": {"stringValue": "1.0"}}
    requests = [each for _, each in exports(traces)]
    for each in requests:
        each["resourceSpans"][0]["resource"]["attributes"].append(version)
    return [json.dumps(each) + "\n" for each in requests]


@pytest.fixture
def file(tmp_path, lines, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (path := tmp_path / "traces.json").write_text("".join(lines))
    return path


def counts(result):
    return {"/".join(row["labels"].values()): row["samples"] for row in json.loads(result.stdout)}


def test_stats_finds_the_format_unasked(file):
    result = invoke("stats", file, *SERVERS, "--output", "json")
    assert counts(result) == dict.fromkeys(["ads", "cart", "stock", "web"], 780)
    assert 0.004 < json.loads(result.stdout)[0]["median"] / 3 < 0.006
    assert "reading it as --format otlp" in result.stderr
    routed = invoke("stats", file, "--route", "/users/{id}", "--by", "route", "--output", "json")
    assert counts(routed) == {"": 6240, "/users/{id}": 780, "other": 780}


VARIANTS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF and a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "an array": lambda text: f"[{','.join(text.splitlines())}]".encode(),
    "with metrics": lambda text: ('{"resourceMetrics":[]}\n\n' + text).encode(),
    "one long line": lambda text: text.replace(']}\n{"resourceSpans": [', ",").strip().encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_variant_gives_the_same(file, variant):
    expected = invoke("stats", file, *SERVERS).stdout
    file.write_bytes(VARIANTS[variant](file.read_text()))
    assert invoke("stats", file, *SERVERS).stdout == expected


def test_a_bad_line_costs_only_itself_and_is_named(file, lines):
    file.write_text("".join([*lines[:2], lines[2][:90] + "\n", *lines[2:]]))
    result = invoke("stats", file, "--output", "json")
    assert counts(result) == {"": 7800}
    assert f"skipped 1 row; the first: {file}:3: not an ExportTraceServiceRequest" in result.stderr


def test_what_cannot_be_read_gets_its_cure(file, lines, tmp_path):
    (log := tmp_path / "a.csv").write_text("ms\n1\n2\n")
    (pretty := tmp_path / "b.json").write_text(json.dumps(json.loads(lines[0]), indent=1))
    for arguments, cure in (
        ([file, log], "read them apart"),
        ([file, "--value", "ms"], "--value describes a log"),
        ([pretty], "jq -c"),
    ):
        result = invoke("stats", *arguments)
        assert (result.exit_code, cure in result.stderr) == (2, True)


@pytest.mark.parametrize("flags", [[], ["--sort"]])
def test_replay_names_the_cause(file, flags):
    incident = json.loads(invoke("replay", file, *SERVERS, "--output", "incidents", *flags).stdout)
    assert (first_cause(incident), incident["series_count"]) == (CAUSE, 3)
    assert [f'"{each}"' in file.read_text() for each in incident["examples"]] == [True] * 5


def test_init_then_learn_and_replay_with_its_config(file, tmp_path):
    (path := tmp_path / "qadstream.yaml").write_text(invoke("init", file).stdout)
    config = yaml.safe_load(path.read_text())
    assert config["sources"]["traces"]["routes"] == ["/users/{id}"]
    assert {key: config["monitors"][0][key] for key in ("where", "by", "suspects", "release")} == {
        "where": {"span_kind": ["server"]},
        "by": ["service.name", "route"],
        "suspects": ["k8s.pod.name"],
        "release": "service.version",
    }
    # A log beside it must not be taken for the source that the file stands in for.
    config["sources"]["log"] = {"type": "file", "path": "none.log", "format": "json"}
    config["monitors"] = [config["monitors"][0] | {"source": "traces"}, {"name": "log", "source": "log"}]
    path.write_text(yaml.safe_dump(config))
    incident = json.loads(invoke("replay", "-c", path, file, "--output", "incidents").stdout)
    assert {"service_name": "web", "route": "/users/{id}"} in [each["labels"] for each in incident["series"]]

    for _ in range(2):  # The second time, there is a state to merge with.
        assert f"Cause: {CAUSE}" in invoke("learn", "-c", path, file).stdout
        with ((loaded := load_config(path, print)).state_dir / "state").open("rb") as state:
            engine = Restored(read_frames(state), loaded, Moment.at(0)).engine
        assert 5000 < len(engine.monitors[0].cause_finder.sample) <= 6000


@pytest.mark.parametrize("attribute", ["http.target", "other"])
def test_spans_that_are_named_by_their_url_get_routes(attribute):
    spans = [
        {"name": path, "startTimeUnixNano": "1", "endTimeUnixNano": "9"}
        | {"attributes": [{"key": attribute, "value": {"stringValue": path}}]}
        for path in ("/users/1", "/users/2")
    ]
    text = json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]})
    (row,) = json.loads(
        invoke("stats", "--route=/users/{id}", "--by=route", "--output=json", stdin=text).stdout
    )
    assert (row["labels"], row["samples"]) == ({"route": "/users/{id}"}, 2)
