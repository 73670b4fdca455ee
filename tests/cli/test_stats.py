import bz2
import gzip
import json
import lzma

import pytest

from tests.harness import cli, invoke, real_file

CLEAN = "time,route,latency_ms\n" + "".join(
    f"2026-02-14 12:00:{second:02},/é,{value}\n" for second, value in enumerate([12.5, 13, 1500.25, 11, 14])
)
SEMICOLONS = CLEAN.replace(",", ";")


def rows(*arguments, stdin=None):
    result = invoke("stats", *arguments, "--output", "json", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("haproxy.log", [], [1999, 0.312, 0.2941257517, 0.2092761949]),
        ("jmeter.jtl", [], [599, 0.49, 0.3717215893, 0.877234467]),
        ("ripe-rtt.csv", ["--unit", "ms"], [9993, 0.178875535, 0.00227436533, 0.006903307042]),
        ("tweet-counts.csv", [], [15853, 0, 0, 0.6747754653]),
    ],
)
def test_real_files_give_the_reference_values(name, flags, expected):
    (row,) = rows(real_file(name), *flags)
    assert [row[key] for key in ("samples", "median", "sqad", "oqad")] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "content",
    [
        *(pack(CLEAN.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n", "\n,,\n")),
        *(CLEAN.replace(",", separator).encode() for separator in (";", "\t", "|", ", ")),
        SEMICOLONS.replace(".", ",").encode(),
        SEMICOLONS.replace("1500", "1,500").encode(),
        CLEAN.replace("time,route,latency_ms", "Time,ROUTE,Latency (ms)").encode(),
        ("Export of 2026-02-14\n\n" + CLEAN).encode(),
        CLEAN.rstrip().encode(),
    ],
    ids=lambda _: "variant",
)
def test_a_variant_gives_the_clean_result(content):
    (clean,), (variant,) = rows("--by", "route", stdin=CLEAN), rows("--by", "route", stdin=content)
    assert (clean["labels"], clean["median"]) == ({"route": "/é"}, 0.013)
    assert variant | {"monitor": ""} == clean | {"monitor": ""}


@pytest.mark.parametrize("text", ["1\n2\n3\n", "1 2 3", "1, 2, 3", "[1, 2, 3]", "1s\n2000ms\n3s\n"])
def test_a_bare_list_needs_no_flags(text):
    assert rows(stdin=text)[0]["median"] == 2


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a,b\n1,2\n", [], "could be the value: a, b; choose one with --value"),
        ("x;ms\na;1,500\n", [], "--decimal comma or --decimal point"),
        ("1ms\n2ms\n3\n", [], "give --unit"),
        (CLEAN.encode("cp1252"), ["--by", "route"], "give --encoding"),
        (CLEAN, ["--by", "rout"], "did you mean 'route'?"),
        (CLEAN, ["--where", "route=/x"], "no usable row"),
        ("", [], "empty"),
        ("hello\nworld\n", [], "--pattern"),
        ("hello, world\n", [], "--pattern"),
        ("time,route,ms\n", [], "only a header, and no rows"),
        ("Export\n\na;b\n;\n", ["--value", "b"], "only a header, and no rows"),
        ("latency_ms\n", [], "only a header, and no rows"),
        ("time, route, latency\n", [], "only a header, and no rows"),
        ("#Version: 1.0\n#Fields: date time time-taken\n", [], "only a header, and no rows"),
        pytest.param(gzip.compress(CLEAN.encode())[:-9], [], "cannot read it", id="cut"),
    ],
)
def test_what_is_ambiguous_or_useless_is_refused_with_the_cure(content, flags, message):
    result = invoke("stats", *flags, stdin=content)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_jmeter_means_elapsed_in_milliseconds():
    assert rows(stdin="timeStamp,elapsed,Latency\n1771070400000,80,5\n")[0]["median"] == 0.08


def test_k6_metrics_are_never_pooled():
    text = "metric_name,timestamp,metric_value\nhttp_reqs,1771070400,1\nhttp_req_duration,1771070400,80\n"
    found = {row["labels"]["metric_name"]: row["median"] for row in rows(stdin=text)}
    assert found == {"http_req_duration": 0.08, "http_reqs": 1}


@pytest.mark.parametrize(
    ("flags", "medians"),
    [
        ([], {"http_req_duration": 0.08, "vus": 3}),
        (["--where", "metric=vus"], {"vus": 3}),
        (["--where", "metric=http_req_duration", "--unit", "us"], {"http_req_duration": 0.00008}),
    ],
)
def test_only_the_timings_of_k6_json_have_a_unit(flags, medians):
    point = '{{"metric": "{}", "data": {{"time": "2026-02-14T12:00:00Z", "value": {}}}}}\n'
    text = point.format("vus", 3) + point.format("http_req_duration", 80)
    assert {row["labels"]["metric"]: row["median"] for row in rows(*flags, stdin=text)} == medians


def test_the_installed_command_tells_its_choices_skipped_rows_and_warnings():
    result = cli("stats", input="rt_ms\n" + "5\n" * 6 + "oops\n6\n7\n9\n4\n")
    assert "--value 'rt_ms' --unit ms" in result.stderr
    assert "skipped 1 row; the first: standard input:8: 'oops' is not a finite number" in result.stderr
    assert "MAD is degenerate (zero) because 60.0% of the samples equal 5 ms" in result.stdout
    assert "5 ms " + "\N{FULL BLOCK}" * 40 + " 6" in result.stdout


def test_an_undefined_number_is_null_and_the_lists_never_are():
    (row,) = rows(stdin="5\n")
    assert (row["sqad"], row["degenerate"], row["unstable"], row["anomalies"]) == (None, [], [], [])
