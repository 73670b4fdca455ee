"""The two patterns of a template, against a reader that tries every way in which a line can fit."""

import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qadstream.inputs.logs.formats.nginx import Nginx
from qadstream.inputs.logs.formats.template import WELL_FORMED
from qadstream.inputs.samples.rejections import Rejections
from tests.harness import layout_of, parse_log
from tests.inputs.logs.twins import assert_twins_agree

NUMBER = r"\d+(?:\.\d+)?|-"
TEXTS = st.lists(st.sampled_from(["a", "7", "200", "0.5", "-"]), min_size=1, max_size=3).map(" ".join)
# For each variable: what nginx can write there, and some of that.
VARIABLES = {
    "request_time": (NUMBER, st.sampled_from(["0.5", "7"])),
    "status": (r"\d{3}|-", st.just("200")),
    "body_bytes_sent": (r"\d+|-", st.sampled_from(["7", "200"])),
    "host": (r'[^\s"|/]+', st.sampled_from(["a", "7"])),
    "uri": (r'[-/*][^"]*|', TEXTS.map("/{}".format)),
    **dict.fromkeys(["http_a", "http_b", "own"], (r'[^"]*', TEXTS)),
}


def ways_to_fit(line, literals, names, at=0):
    """Each gives every variable's start and end."""
    if not line.startswith(literals[0], at):
        return
    start = at + len(literals[0])
    if not names:
        yield from [{}] * (start == len(line))
        return
    for end in range(start, len(line) + 1):
        if re.fullmatch(VARIABLES[names[0]][0], line[start:end]):
            for way in ways_to_fit(line, literals[1:], names[1:], end):
                yield {names[0]: (start, end), **way}


@st.composite
def logs(draw):
    others = draw(st.lists(st.sampled_from(list(VARIABLES)[1:]), unique=True, max_size=5))
    names = draw(st.permutations(["request_time", *others]))
    literals, separator = [""], draw(st.sampled_from([" ", " ", "|", " - "]))
    for index in range(len(names)):
        opening, closing = draw(st.sampled_from([("", ""), ("", ""), '""', "[]", ("k=", "")]))
        literals[-1] += separator * bool(index) + opening
        literals.append(closing)
    return literals, names, [draw(VARIABLES[name][1]) for name in names], draw(st.sampled_from(names))


def joined(literals, cells):
    return "".join(literal + cell for literal, cell in zip(literals, [*cells, ""], strict=True))


@settings(max_examples=int(os.environ.get("EXAMPLES", 600)))
@given(logs(), st.integers(1, 2))
def test_a_line_is_read_exactly_if_the_fields_in_use_have_only_one_place(log, reads):
    literals, names, cells, label = log
    line, fields = joined(literals, cells), ["request_time", label]
    places = {tuple(way[field] for field in fields) for way in ways_to_fit(line, literals, names)}
    nginx, wanted = Nginx(joined(literals, [f"${{{name}}}" for name in names])), [(each,) for each in fields]
    splitter = nginx.splitter(wanted)
    for _ in range(reads):  # The shortcut is taken only after lines that fit.
        split = splitter.split([line], rejections := Rejections())
    if len(places) == 1:
        assert [cell for (cell,) in split.columns] == [line[start:end] for start, end in places.pop()]
    else:
        assert (list(split.lines), rejections.total) == ([], 1)
        assert nginx.ambiguity(wanted)


def test_equal_values_at_both_ends_do_not_hide_a_third_way():
    batch = parse_log("a 200 b 0.5 c 200 d", format="nginx", log_format="$http_a $request_time $http_b")
    assert (len(batch), batch.rejections.total) == (0, 1)


def test_other_lines_are_still_counted_beside_an_ambiguous_one():
    lines = "a 200 b 0.5 c\nW0105 10:00:00.000000 reloading\nx 0.5 y"
    batch = parse_log(lines, format="ingress-nginx", log_format="$http_a $request_time $http_b")
    assert (len(batch), batch.ignored, batch.rejections.total) == (1, 1, 1)


@pytest.mark.parametrize(
    ("name", "log_format"),
    [
        ("nginx", "$remote_user\n$request_time"),
        ("nginx", "log_format a escape=none '$http_a\n$request_time';"),
        ("ingress-nginx", "$status\n$request_time"),
        ("apache", "%u\n%D"),
    ],
)
def test_a_line_break_in_the_format_joins_no_lines_and_is_named(name, log_format):
    splitter = layout_of(format=name, log_format=log_format).format.splitter(
        [("request_time", "duration_us")]
    )
    split = splitter.split_text(
        '200\n7\n[06/Feb/2026:12:14:14 +0100] "GET / HTTP/1.1"\n' * 500, found := Rejections()
    )
    assert (len(split.lines), found.total + split.ignored) == (0, 1500)
    assert "line break" in repr(found)


@pytest.mark.parametrize("name", ["_well_formed", WELL_FORMED])
@pytest.mark.parametrize(
    ("log_format", "line"),
    [("$request_time $own ${}", "0.5 a b"), ("$request_time $own $request ${}", "0.5 a GET / HTTP/1.1 b")],
)
def test_a_variable_may_have_any_name(log_format, line, name):
    batch = parse_log(f"{line}\n" * 200, format="nginx", log_format=log_format.format(name))
    assert (len(batch), batch.rejections.total) == (200, 0)


@pytest.mark.parametrize("path", ["$uri", "$request_uri"])
@pytest.mark.parametrize("start", ["$http_a $request_time", "$request_time $http_a"])
@pytest.mark.parametrize("last", ["/b", "b", "-", ""])
def test_a_path_is_judged_alike_in_one_line_and_in_many(start, path, last):
    layout = layout_of(format="nginx", log_format=f"{start} {path}")
    assert_twins_agree(layout, [f"4 4 {last}\n" * count for count in (1, 500)], ["route"], [])
