import gc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.columns.byte_ranges import RangeMemo
from qadstream.inputs.protocols import statsd_bulk
from qadstream.inputs.protocols.statsd import StatsdParser
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser


def parse(data):
    batch = StatsdParser(most_labels=8).parse(data)
    samples = [
        (batch.keys[code].name, value, {k: v for k, v in batch.keys[code].labels if k != "statsd_type"})
        for code, value in zip(batch.codes, batch.values, strict=True)
    ]
    return samples, {reason: each.count for reason, each in batch.rejections.items()}, batch.ignored


DEV = {"env": "dev"}


@pytest.mark.parametrize(
    ("line", "values", "labels"),
    [
        (b"rt:12|ms", [12], {}),
        (b"rt:12|ms\r\n", [12], {}),
        (b"rt:1.5e3|h", [1500], {}),
        (b"rt:.5|ms\nrt:+5.|ms", [0.5, 5], {}),
        (b"rt:12|ms|c:ab12", [12], {}),
        (b"rt:12|d|#env:dev|e:it-false,cn-web|card:low|zz:1", [12], DEV),
        (b"rt:12|d|T1656581400|c:12|@0.5|#env:dev", [12], DEV),
        (b"rt:10:20:30|ms", [10, 20, 30], {}),
        (b"rt:10|ms:20|ms", [10, 20], {}),
        (b"rt:10|ms|@0.1:20|ms|@0.1:30|ms", [10, 20, 30], {}),
        (b"rt:10|ms:20|ms|#env:dev", [10, 20], DEV),
        (b"rt,env=dev:5|ms", [5], DEV),
        (b"rt#env=dev:5|ms", [5], DEV),
        (b"r[env=dev]t:5|ms", [5], DEV),
        (b"rt:5|ms|#env:dev", [5], DEV),
        (b"rt,a=1:5|ms|#b:2", [5], {"a": "1", "b": "2"}),
        (b"rt:5|ms|#url:http://a:80/b,canary,,", [5], {"url": "http://a:80/b", "canary": "true"}),
        (b"rt:5|ms|#a.b:1,a_b:2", [5], {"a_b": "2"}),
        (b"rt:5|ms|#a_b:2,a.b:1", [5], {"a_b": "2"}),
        ("rt:5|ms|#city:Zürich".encode(), [5], {"city": "Zürich"}),
        (b"rt:7|ms|@0.1", [7], {}),
    ],
)
def test_good_lines_give_their_samples(line, values, labels):
    assert parse(line) == ([("rt", value, labels) for value in values], {}, 0)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        *[
            (b"rt:%s|ms" % text, "bad_value")
            for text in (b"NaN", b"inf", b"1e999", b"1_0", b"", b".", b"0x1")
        ],
        ("rt:\N{ARABIC-INDIC DIGIT THREE}|ms".encode(), "bad_value"),
        (b"rt:1.2.3|ms", "bad_value"),
        (b"rt:5|ms|@x", "bad_value"),
        (b"rt:5|ms|#u:\xff", "not_utf8"),
        (b"rt:5|ms|#u:\xed\xa0\x80", "not_utf8"),
        *[(line, "malformed") for line in (b"rt", b"rt:5", b":5|ms", b"rt|ms", b"rt:5|", b"rt:5|xx", b"|:")],
        (b"rt:5|ms|#a,b,c,d,e,f,g,h,i", "label_limit"),
    ],
)
def test_a_bad_line_is_counted_and_costs_no_other(line, reason):
    assert parse(b"a:1|ms\n" + line + b"\nb:2|ms") == ([("a", 1, {}), ("b", 2, {})], {reason: 1}, 0)


def test_a_bad_value_costs_no_other_on_its_line():
    assert parse(b"rt:1:x:3|ms") == ([("rt", 1, {}), ("rt", 3, {})], {"bad_value": 1}, 0)


def test_checks_events_and_sets_are_ignored():
    assert parse(b"_sc|db|0\n_e{2,2}:hi|yo\nusers:bob|s") == ([], {}, 3)


@given(st.binary() | st.text("rt:|ms#@,=[]1.\n").map(str.encode))
def test_no_bytes_cost_the_next_line(junk):
    assert parse(junk + b"\nlast:6|ms")[0][-1] == ("last", 6, {})


def outcome(batch):
    samples = [(batch.keys[code], value) for code, value in zip(batch.codes, batch.values, strict=True)]
    return samples, batch.rejections, batch.ignored


NUMBERS = st.one_of(
    st.from_regex(r"[0-9]{0,20}\.?[0-9]{0,20}", fullmatch=True),
    st.floats(0, 1e6).map(repr),
    st.integers(0, 10**16).map(str),
    st.text("01.-+e \0:", max_size=4),
)
LINES = st.builds(
    "{}:{}|{}".format,
    st.sampled_from(
        ["a", "a\0", " a", "", "api.checkout.duration", "_e{1,1}", "a,k=v", "é", "n" * 255, "n" * 256]
    ),
    NUMBERS | st.lists(NUMBERS, max_size=3).map(":".join),
    st.sampled_from(
        ["ms", "ms\r", "c", "s", "", "x", "ms|@0.5", "d|#k:v,url:a:b", "ms:2|ms", "s:2|ms", "h|#" + "t" * 300]
    ),
).map(str.encode)


@given(st.lists(st.lists(LINES | st.binary(max_size=6) | st.text("a:|1m\n").map(str.encode)), max_size=3))
def test_the_bulk_parser_equals_the_plain_one(batches):
    bulk, plain = BulkStatsdParser(8), StatsdParser(8)
    for lines in batches:
        data = b"\n" * 1024 + b"\n".join(lines * 2)
        assert outcome(bulk.parse(data)) == outcome(plain.parse(data))


def test_keys_that_share_a_slot_or_outgrow_the_memo_stay_apart(monkeypatch):
    monkeypatch.setattr(RangeMemo, "_SLOT_BITS", 3)
    monkeypatch.setattr(statsd_bulk, "_BUDGET", 200_000)
    bulk, plain, tables = BulkStatsdParser(8), StatsdParser(8), set()
    for first in range(0, 1000, 50):
        data = b"".join(b"n%d:%d|ms|#k:%d\n" % (i // 2, i, i % 2) for i in range(first, first + 100))
        tables.add((batch := bulk.parse(data)).table)
        assert outcome(batch) == outcome(plain.parse(data))
    assert len(tables) > 2


def test_starting_afresh_leaves_nothing_for_the_cycle_collector(monkeypatch):
    monkeypatch.setattr(statsd_bulk, "_BUDGET", 1)
    parser, data = statsd_bulk.BulkStatsdParser(64), b"rt:1|ms\n" * 200
    parser.parse(data)
    gc.collect()
    parser.parse(data)
    assert gc.collect() == 0
