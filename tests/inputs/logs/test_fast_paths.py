"""Each fast path gives what its plain twin does, and ordinary logs do take it."""

import json
import re
import time
from datetime import UTC
from unittest.mock import patch

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from qadstream.columns.cells import Cells
from qadstream.columns.distinct import distinct_rows
from qadstream.inputs.logs import parser
from qadstream.inputs.logs.envelopes.cri import Cri
from qadstream.inputs.logs.envelopes.docker import Docker
from qadstream.inputs.logs.formats import csv_rows, patterns
from qadstream.inputs.logs.formats import json as json_format
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.routes import Routes
from tests.harness import layout_of
from tests.inputs.logs.twins import assert_twins_agree


def one_of(*choices):
    return st.sampled_from(choices)


def joined(*parts):
    return st.tuples(*(st.just(each) if isinstance(each, str) else each for each in parts)).map("".join)


def digits(fewest, most):
    return st.text("0123456789", min_size=fewest, max_size=most)


def chunks_of(lines, most=8):
    chunk = st.lists(joined(lines, one_of("\n", "\n", "\r\n")), min_size=1, max_size=most).map("".join)
    return st.lists(chunk, min_size=1, max_size=3)


def damaged(lines, marks):
    """Some of the lines have a character added, or are cut short."""

    def damage(line, at, mark):
        at %= len(line) + 1
        return line[:at] if mark is None else line[:at] + mark + line[at:]

    return st.one_of(
        lines, lines.map(str), st.builds(damage, lines, st.integers(0, 200), one_of(None, *marks))
    )


@given(st.lists(st.tuples(*[st.text("ab\0\né\udce9", max_size=3) | joined("x" * 256, digits(0, 1))] * 2)))
def test_distinct_rows_are_found_by_their_whole_text(rows):
    rows = [("a", "b"), *rows] * 200
    distinct, codes = distinct_rows([Cells.of(column) for column in zip(*rows, strict=True)])
    assert distinct == list(dict.fromkeys(rows))
    assert [distinct[code] for code in codes] == rows


PIPES = {"format": "regex", "pattern": r"(?P<time>[^|]*)\|(?P<value>.*)"}
VALUES = joined(
    one_of("", "", "", "-", " "),
    digits(0, 4) | digits(12, 20),
    one_of("", ".", ".", ","),
    digits(0, 4) | digits(9, 16),
    one_of("", "", "s", "ms", "us", "µs", "μs", "ns", " ms", "MS", "m3s", "e3", "ss", "és"),
)


@settings(max_examples=200)
@given(chunks_of(joined("|", VALUES), most=20), one_of(None, "point", "comma"))
def test_values_are_read_as_one_by_one(chunks, decimal):
    assert_twins_agree(layout_of(**PIPES, decimal=decimal), chunks)


ISO_TIMES = joined(
    one_of("2025-03-30", "2025-10-26", "2024-02-29", "2025-02-29", "1972-01-07", "1969-12-31", "2300-01-01"),
    one_of("T", "T", " ", "é"),
    one_of("00:44:", "01:59:", "02:30:", "23:59:", "24:00:"),
    one_of("00", "29", "31", "59", "60", "5", "é1"),
    one_of("", ".") | joined(one_of(".", ".", ","), digits(1, 11)),
    one_of("", "", "Z", "Z", "z", "+01:00", "-0330", "+05", "+24:00", " +0100", " UTC", "+01:00:30.5"),
)
EPOCHS = joined(one_of("", "17", "99"), one_of(0, 8, 11, 14, 17).flatmap(lambda n: digits(n, n)))


@pytest.mark.parametrize("local_zone", ["Europe/Berlin", "Africa/Monrovia"])
def test_times_are_read_as_one_by_one(local_zone):
    times = ISO_TIMES | joined(EPOCHS, st.just("") | joined(".", digits(0, 9)))

    @settings(max_examples=150)
    @given(
        chunks_of(joined(times, "|1"), 20), one_of(None, None, "s", "ms", "ns", "excel"), one_of(UTC, None)
    )
    @example(
        ["1972-01-07T00:44:31|1\n1970-01-01T01:00:01.003691|1\n1970-01-01T00:00:01.003691Z|1\n"], None, None
    )
    @example(["2025-01-01T00:00:00.123456789Z|1\n2025-01-01 00:00:59,9999999|1\n"], None, UTC)
    def check(chunks, time_format, zone):
        assert_twins_agree(layout_of(**PIPES, time_format=time_format), chunks, zone=zone, times="required")

    try:
        with patch.dict("os.environ", TZ=local_zone):
            time.tzset()
            check()
    finally:
        time.tzset()


def objects_of(keys, values):
    pairs = st.lists(joined('"', one_of(*keys), one_of('":', '": '), values), max_size=4)
    return pairs.map(lambda each: "{" + ",".join(each) + "}")


SCALARS = one_of(
    *("1", "200", "1.50", "-0", "1e3", "1E400", "9" * 30, "01", "NaN", "true", "null", "[]", "{}", "[1]"),
    *('""', '"2ms"', '"/a/1"', '"é"', r'"\u00e9\n"', r'"\ud800"', '"\udce9"', r'"\x"', '["b"]', "[null]"),
)
KEYS = ("value", "Value", "VALUE", r"v\u0061lue", "a", "A", "request", "Request", "path", "ts", "time", "x")
NESTED = objects_of(("uri", "URI", "Uri", "host", "x"), SCALARS | objects_of(("b",), SCALARS))
OBJECTS = objects_of(KEYS, SCALARS | NESTED)
REQUESTS = joined('{"value":', digits(1, 2), ",", OBJECTS.map(lambda text: text[1:]))


@settings(max_examples=300)
@given(chunks_of(damaged(OBJECTS | REQUESTS, ["\t", "\x01", "\n", "{}", '"', "\\", " ", "\x0c"])))
@example(['{"value":1}\n', '{"value":1}{"value":2}\n{"value":\n3}\n', '{"value":1,"x":' + "[" * 9999 + "\n"])
@example(['{"Value":1,"VALUE":2}\n{"VALUE":2,"Value":1}\n{"value":3,"value":4}\n{"x":1}\n{\n{"x":2}\n'])
@example(
    [
        '{"value":1,"x":""}\n',
        '{"value":1,"x":"\t"}\n{"value":1,"x":"\\x"}\n{"value":1 ,"x":01}\n{"value":2 }\n',
    ]
)
@example(['{"value":1,"request":{"x":1}}\n', '{"value":2,"request":{"URI":"/a/1"}}\n'])
def test_json_is_read_as_one_object_at_a_time(chunks):
    layout = layout_of(format="json", routes=["/a/{id}"])
    assert_twins_agree(layout, chunks, ["a", "route", "request_x_b"], ["request_host"])


def test_a_list_that_nests_to_the_stack_s_limit_costs_only_its_line():
    text = "".join(f'{{"value":1,"a":{"[" * depth}{"]" * depth}}}\n' for depth in range(1, 1100))
    batch = LogParser(layout_of(format="json"), ["a"]).parse(text)
    assert len(batch) + batch.rejections.total == 1099


def test_a_log_whose_keys_never_repeat_is_read_all_the_same():
    lines = [f'{{"value":{index},"key{index}":1,"a":"{index % 3}"}}\n' for index in range(3000)]
    chunks = ["".join(lines[at : at + 100]) for at in range(0, len(lines), 100)]
    assert_twins_agree(layout_of(format="json"), chunks, ["a"])


CSV_CELLS = one_of(
    *("1", "2.5", "900", "b", "b", "", " 3", "-", '"4"', '"b,c"', '"b""c"', '""', ' "b"', "é", "\udce9"),
    *("total", "Average", '"Sum"', "count users", "value", "a"),
)
CSV_ROWS = st.one_of(
    joined(CSV_CELLS, ",", CSV_CELLS, ",", CSV_CELLS),
    st.lists(CSV_CELLS, max_size=4).map(",".join),
    one_of("a,value,x", "value,x,a", "a;value", ",900,", 'b,1,"two\nlines"', '"b\n\nc",2,x'),
    # Enough to outlast the rows that are kept back for totals, and those after an open quote.
    st.builds(
        lambda row, count: "\n".join(row.format(index) for index in range(count)),
        one_of("b,{},c", '"b,c","{}",""', "1, {},é"),
        one_of(25, 130),
    ),
)


@settings(max_examples=300)
@given(chunks_of(damaged(CSV_ROWS, ['"', ",", "\r", " ", "\0"])))
@example(['b,1,"open\n', "b,2,c\n" * 30 + 'shut"\n' + "b,3,c\n" * 130])
@example(['b"c,1,2",3\n"b"c,1,d\n' + "b,3,c\n" * 30])
def test_csv_is_read_as_row_by_row(chunks):
    assert_twins_agree(layout_of(format="csv"), ["a,value,x\n", *chunks], ["a"], ["x"])


PARTS = one_of("1|2", "|3", "|4", "|", "5", "", " |6", "é|7", "|8\r", "|9\r\r", "|1\n|2", "|" + "1" * 30)
CRI_LINES = joined(
    one_of("2025-01-01T00:00:00.5Z", "2025-01-01T00:00:01.123456789+01:00", "2025-01-01"),
    one_of(" stdout", " stderr"),
    one_of(" F ", " F ", " F ", " P ", " F:x ", " F"),
    PARTS,
)
DOCKER_LINES = st.builds(
    lambda log, stream, more: json.dumps(
        {"log": log, "stream": stream, "time": "2025-01-01T00:00:00Z"} | more
    ),
    joined(PARTS, one_of("\n", "\n", "")),
    one_of("stdout", "stdout", "stderr", "other"),
    one_of({}, {}, {"attrs": {"a": 1}}, {"host": "a"}, {"time": 1}),
)


@pytest.mark.parametrize(
    ("envelope", "lines"), [("cri", CRI_LINES), ("docker", DOCKER_LINES)], ids=["cri", "docker"]
)
@settings(max_examples=150)
@given(data=st.data())
def test_envelopes_are_taken_off_as_line_by_line(envelope, lines, data):
    chunks = data.draw(chunks_of(damaged(lines, ["é", " ", "\n"]), most=12))
    assert_twins_agree(layout_of(**PIPES, envelope=envelope), chunks, longest=28)


COMBINED = '$remote_addr - $remote_user [$time_local] "$request" $status "$http_user_agent" $request_time'
NGINX_LINES = joined(
    one_of("::1 - - ", "192.0.2.1 - a b ", "192.0.2.17 - é "),
    one_of("[01/Jan/2025:10:00:00 +0000] ", "[2/Feb/2025:10:00:01 -0100] "),
    one_of(
        '"GET /a/1 HTTP/1.1" ',
        '"POST /a/é?b HTTP/2" ',
        '"GET /a/1" ',
        '"-" ',
        '"" ',
        '"get /a/1" ',
        '"GET " ',
    ),
    one_of("200 ", "503 ", "- ", "20 "),
    one_of('"-" ', '"a b" ', r'"a\"b" ', r'"a\x22" ', r'"a\\" '),
    one_of("0.5", "12.250", "-", "1 "),
)


@settings(max_examples=200)
@given(chunks_of(damaged(NGINX_LINES, ['"', " ", "\t", "\n", "\\", "1"])))
def test_a_template_is_read_as_line_by_line(chunks):
    layout = layout_of(format="nginx", log_format=COMBINED, routes=["/a/{id}"])
    first = '::1 - - [01/Jan/2025:10:00:00 +0000] "GET / HTTP/1.1" 200 "-" 1\n'
    labels = ["route", "method", "status_class"]
    assert_twins_agree(layout, [first, *chunks], labels, ["http_user_agent", "remote_addr"])


WORDS = one_of("a", "b c", "-", "1", "0.5", "0.1, 0.2", "", "/a/1", "GET /a/1 HTTP/1.1", "1700000000.5")
VARIABLES = one_of(
    "$request", "$host", "$http_a", "$status", "$uri", "$msec", "$upstream_response_time", "$args"
)


@settings(max_examples=300)
@given(
    st.lists(joined(one_of(" ", " ", '"', ' "', '" ', '" "', "|", " v1="), VARIABLES), max_size=4), st.data()
)
def test_any_template_is_read_as_line_by_line(parts, data):
    log_format = "$request_time" + "".join(parts) + data.draw(one_of("", '"'))
    layout = layout_of(format="nginx", log_format=log_format, routes=["/a/{id}"])
    literals = re.split(r"\$\w+", log_format)
    lines = joined("1.5", literals[1], *(part for each in literals[2:] for part in (WORDS, each)))
    labels = data.draw(st.sets(one_of("route", "host", "http_a", "status", "args")))
    assert_twins_agree(layout, data.draw(chunks_of(lines)), labels)


def test_a_blank_line_is_no_row_even_if_it_fits_the_template():
    assert_twins_agree(layout_of(format="nginx", log_format="$upstream_response_time"), ["1\n\n \n2\n"])


def test_an_ordinary_nginx_log_needs_no_search():
    text = "".join(
        f'::1 - - [01/Jan/2025:10:00:00 +0000] "GET /{n} HTTP/2" 200 "{n:x}" {n}\n' for n in range(999)
    )
    reader = LogParser(layout_of(format="nginx", log_format=COMBINED), ["method"])
    with patch.object(reader.splitter, "split") as split:
        assert [len(reader.parse(text)) for _ in range(2)] == [999, 999]
    split.assert_not_called()


def test_a_digit_of_the_template_must_be_that_digit():
    assert_twins_agree(layout_of(format="nginx", log_format="v1=$request_time"), ["v1=5\nv2=5\n"])


@settings(max_examples=300)
@given(
    st.lists(st.lists(one_of("/", "/", "a", "b", "é", "{x}", "*", "{")).map("".join), min_size=1, max_size=4),
    st.lists(
        joined(
            one_of("/", "/", "", "GET /", "http://a/", "/" + "a" * 197), st.text("//abé*{?# \0", max_size=5)
        )
    ),
)
@example(["/a?b", "/{x}{y}"], ["/a?b", "/é"])
def test_the_automaton_finds_the_routes_that_the_pattern_does(route_patterns, paths):
    routes, paths = Routes(route_patterns), ["/", *paths]
    assert list(routes.of(paths * 400)) == [routes.of([path])[0] for path in paths] * 400


def caddy(index):
    request = {"uri": f"/a/{index}?q=é", "headers": {"Accept": ["*/*"]}} | (
        {"tls": None} if index % 3 else {}
    )
    return json.dumps({"ts": 1.7e9 + index / 7, "request": request, "value": f"{index}.5ms"})


def iso(index):
    return f"2025-01-01T00:{index // 60:02}:{index % 60:02}.{index}+01:00"


JSON = {"format": "json", "routes": ["/a/{id}"]}
ORDINARY = {
    "json": (JSON, caddy),
    "cri": (
        JSON | {"envelope": "cri"},
        lambda index: f'{iso(index)} stdout F {{"value":{index},"path":"/"}}',
    ),
    "docker": (
        JSON | {"envelope": "docker"},
        lambda index: json.dumps({"log": caddy(index) + "\n", "stream": "stdout", "time": iso(index)}),
    ),
    "csv": (
        {"format": "csv", "columns": ["route", "time", "value"]},
        lambda index: f'"GET ""a"", b",{iso(index)},{index}',
    ),
    "nginx with ids": (
        {"format": "nginx", "log_format": "$msec $request_id $request_time"},
        lambda index: f"1700000000.{index} {index**9:x} 0.{index}",
    ),
    "nginx": (
        {"format": "nginx", "log_format": '$msec "$request" $request_time', "routes": ["/a/{id}"]},
        lambda index: f'1700000000.{index} "GET /a/{index} HTTP/1.1" 0.{index}',
    ),
}


@pytest.mark.parametrize(("keys", "line"), ORDINARY.values(), ids=ORDINARY)
def test_of_an_ordinary_log_little_but_the_odd_lines_is_read_one_by_one(keys, line):
    text = "".join(f"{line(index)}\r\n" if index % 50 else "panic: oh no\n" for index in range(1000))
    reader, calls = LogParser(layout_of(**keys), ["route"]), []
    reader.parse(text * 2)
    reader.parse(text)

    def counted(owner, name, lines_at=None):
        plain = getattr(owner, name)

        def spy(*arguments):
            calls.extend([name] * (1 if lines_at is None else len(arguments[lines_at])))
            return plain(*arguments)

        return patch.object(owner, name, spy)

    with (
        counted(parser, "read_value"),
        counted(parser, "parse_time"),
        counted(json_format, "loads_as_text"),
        counted(Routes, "_numbers", lines_at=1),
        counted(Cri, "unwrap"),
        counted(Docker, "unwrap"),
        counted(csv_rows, "_reader", lines_at=0),
        counted(patterns.PatternSplitter, "split", lines_at=1),
    ):
        batch = reader.parse(text, "required")
    assert (len(batch), batch.rejections.total) == (980, 20)
    assert 20 <= len(calls) < 100
