import gzip
import json

import numpy as np
import pytest

from tests.harness import cli, invoke

HEADER = "route,version,status,latency_ms\n"


def requests(route="/cart", slower=1.0, count=1500, version="1", status=200, seed=0):
    values = slower * np.random.default_rng(seed).lognormal(4, 0.3, count)
    return [f"{route},{version},{status},{each:.2f}\n" for each in values]


def shuffled(lines):
    return np.random.default_rng(0).permutation(lines).tolist()


@pytest.fixture
def files(tmp_path):
    def write(*sides, header=HEADER):
        paths = [tmp_path / f"{at}.log" for at in range(len(sides))]
        for path, lines in zip(paths, sides, strict=True):
            path.write_text(header + "".join(lines))
        return paths

    return write


def compared(*arguments, stdin=None):
    result = invoke("compare", *arguments, "--output", "json", stdin=stdin)
    assert result.exit_code < 2, result.stderr
    return result.exit_code, json.loads(result.stdout)


def test_the_real_command_gives_each_series_its_verdict_and_fails_the_gate(files):
    before = requests() + requests("/home") + requests("/old", count=3)
    after = requests(slower=1.4, seed=1) + requests("/home", seed=1) + requests("/new", count=7)
    first, again = (cli("compare", *files(before, after), "--by", "route") for _ in range(2))
    assert (first.returncode, first.stdout) == (1, again.stdout)
    lines = first.stdout.splitlines()
    assert {"latency_ms route=/cart: worse", "latency_ms route=/home: same"} < set(lines)
    assert [each.split()[0] for each in lines[3:9]] == ["STHDME", "median", "SQAD", "OQAD", "p90", "p99"]
    assert lines[10].split() == ["before", "after"]
    assert lines[-3:] == [
        "Only after: latency_ms route=/new, with 7 requests",
        "Only before: latency_ms route=/old, with 3 requests",
        "Series: 1 worse, 1 same. Surely worse: latency_ms route=/cart.",
    ]


def test_the_json_has_what_stats_finds_in_seconds(files):
    paths = files(requests(), requests(slower=0.5, seed=1) + requests("/new"))
    status, (row, new) = compared(*paths, "--by", "route")
    assert (status, row["labels"], row["verdict"]) == (0, {"route": "/cart"}, "better")
    for side, path in zip(("before", "after"), paths, strict=True):
        own = json.loads(invoke("stats", path, "--by", "route", "--output", "json").stdout)[0]
        assert all(row[name][side] == own[name] for name in ("median", "sthdme", "sqad", "oqad"))
    assert row["median"]["low"] < 0.5 < row["median"]["high"]
    assert (new["only"], new["verdict"], new["median"]["before"]) == ("after", "unsure", None)


def test_one_series_that_looks_worse_among_many_fails_the_gate_only_if_that_is_no_chance(files):
    others = [line for route in range(200) for line in requests(f"/r{route}", count=20)]
    for slower, among_many in ((1.17, 0), (1.5, 1)):
        before, after = requests(), requests(slower=slower, seed=1)
        assert compared(*files(before, after))[0] == 1
        status, rows = compared(*files(before + others, after + others), "--by", "route")
        assert (status, rows[0]["verdict"]) == (among_many, "worse")


def test_many_short_series_that_are_all_worse_are_no_chance(files):
    sides = ([line for route in range(30) for line in requests(f"/{route}", x, count=10)] for x in (1, 100))
    result = invoke("compare", *files(*sides), "--by", "route")
    assert (result.exit_code, result.stdout.endswith(" and 10 more.\n")) == (1, True)


def test_flags_set_the_tolerance(files):
    paths = files(requests(), requests(slower=1.4, seed=1))
    assert [compared(*paths, "--tolerance", each)[0] for each in ("0", "0.2", "50%")] == [1, 1, 0]
    assert compared(*paths, "--tolerance", "50%", "--spread-tolerance", "10%")[0] == 1


def test_unsure_says_how_many_more_samples_would_tell(files):
    paths = files(requests(count=30), requests(count=30, seed=1))
    status, (row,) = compared(*paths)
    assert (status, row["verdict"]) == (0, "unsure")
    assert (
        f"unsure; about {row['more_samples']:,} more samples on each side" in invoke("compare", *paths).stdout
    )


def test_quick_failures_are_worse_and_make_nothing_quicker(files):
    after = shuffled(requests(seed=1) + requests(slower=0.01, status=503, count=1000))
    status, (row,) = compared(*files(requests(), after))
    assert (status, row["failed"]["after"], row["median"]["verdict"]) == (1, 0.4, "same")
    _, (row,) = compared(*files(requests(), after), "--failed", "status=429")
    assert (row["failed"]["after"], row["median"]["verdict"]) == (0, "better")


TOOLS = {
    "JMeter": (
        "timeStamp,elapsed,responseCode,success,Latency\n",
        "1760000000000,{},200,{},1\n",
        "true",
        "FALSE",
    ),
    "k6": (
        "metric_name,timestamp,metric_value,expected_response\n",
        "http_req_duration,1760000000,{},{}\nvus,1760000000,9,\n",
        "true",
        "false",
    ),
    "k6 JSON": (
        "",
        '{{"metric":"http_req_duration","type":"Point","data":{{"time":"2026-01-01T00:00:00Z","value":{},'
        '"tags":{{"expected_response":"{}"}}}}}}\n',
        "true",
        "false",
    ),
    "vegeta": (
        "",
        '{{"timestamp":"2026-01-01T00:00:00Z","latency":{}000000,"code":{},"bytes_out":0,"bytes_in":9}}\n',
        200,
        0,
    ),
    "Gatling": ("", "REQUEST\t\tcart\t1760000000000\t17600000000{}\t{}\t \n", "OK", "KO"),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_load_tools_own_mark_is_a_failure(files, tool):
    header, line, good, bad = TOOLS[tool]
    sides = (
        [line.format(20 + at % 7, bad if at % 10 < tenths else good) for at in range(600)]
        for tenths in (0, 2)
    )
    status, (row,) = compared(*files(*sides, header=header))
    assert (status, row["failed"]["after"], row["median"]["after"]) == (1, 0.2, 0.023)


def test_traces_are_compared_without_their_error_spans(files):
    def spans(ms, error_every):
        for at in range(400):
            times = {"startTimeUnixNano": str(10**18), "endTimeUnixNano": str(10**18 + (ms + at % 5) * 10**6)}
            span = {"name": "GET", "kind": 2, "status": {"code": 0 if at % error_every else 2}} | times
            yield json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": [span]}]}]}) + "\n"

    status, (row,) = compared(*files(spans(20, 400), spans(40, 4), header=""))
    assert (status, row["median"]["after"], row["failed"]["after"]) == (1, 0.042, 0.25)


def test_the_sides_may_differ_in_format_unit_and_encoding(files, tmp_path):
    (before,), other = files(lines := requests()), tmp_path / "after.gz"
    text = "".join(f"route=/cart took={line.split(',')[3].strip()}ms\n" for line in lines)
    other.write_bytes(gzip.compress(text.encode("utf-16")))
    for arguments in ({}, {"stdin": other.read_bytes()}):
        _, (row,) = compared(before, "-" if arguments else other, "--by", "route", **arguments)
        assert (row["verdict"], row["median"]["ratio"]) == ("same", pytest.approx(1))


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("1.9.0", "1.10.0-rc1", []),
        ("41", "42", []),
        ("stable", "Canary", []),
        ("blue", "amber", ["--where", "version=blue", "--where", "version=amber"]),
    ],
)
def test_a_file_is_split_by_a_field_even_if_the_canary_has_the_first_row(files, old, new, flags):
    lines = shuffled(requests(version=old) + requests(version=new, slower=1.4, seed=1))
    (path,) = files([*requests(version=new, count=1), *requests(version="", count=2), *lines])
    status, (row,) = compared(path, "--split", "version", "--by", "route", *flags)
    assert (status, row["labels"], row["requests"]) == (
        1,
        {"route": "/cart"},
        {"before": 1500, "after": 1501},
    )
    assert (
        f"before is version={old}, and after is version={new}"
        in invoke("compare", path, "--split", "version", *flags).stderr
    )


def test_other_values_go_by_their_first_rows(files):
    (path,) = files(requests(version="f00d") + requests(version="beef", slower=1.4, seed=1))
    assert compared(path, "--split", "version")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a"], "give two files"),
        (["a", "b", "--split", "version"], "--split takes one file"),
        (["a", "--split", "version"], "version has 1 value (1); it needs two"),
        (["b", "--split", "route"], "route has 3 values (/x, /y, /z); pick two with --where route=OLD"),
        (["a", "--split", "build"], "build"),
        (["a", "b", "--by", "route"], "no series is on both sides"),
        (["a", "b", "--tolerance", "10"], "like 10% or 0.1"),
        (["a", "b", "--failed", "sucess=false"], "sucess"),
        (["a", "missing"], "missing: cannot read it"),
        (["a", "bare"], "the files' units differ (ms, none); give --unit"),
    ],
)
def test_bad_input_is_status_2_with_the_cure(files, tmp_path, arguments, message):
    a, b = files(requests(count=9), [line for route in "xyz" for line in requests(f"/{route}", count=9)])
    (bare := tmp_path / "bare").write_text("1\n2\n3\n")
    result = invoke("compare", *({"a": a, "b": b, "bare": bare}.get(each, each) for each in arguments))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_negative_values_are_counted_and_left_out(files):
    result = invoke("compare", *files(["-3\n", "1\n", "2\n"], ["1\n", "2\n"], header=""), "--output", "json")
    assert "skipped 1 row; the first: a negative value has no ratio" in result.stderr
    assert json.loads(result.stdout)[0]["requests"] == {"before": 2, "after": 2}
