"""The envelopes that stay on where the raw line fits: syslog, journald's JSON and Compose's prefix."""

import json

import pytest

from qadstream.inputs.logs.parser import LogParser
from tests.harness import invoke, layout_of, parse_log
from tests.inputs.logs.reading import COMBINED, NINE, assert_replay_reads_nine, figures, nine, stats
from tests.inputs.logs.test_kinds_of_log import KINDS

HOST, REPLICA = {"host": "web1", "service": "shop"}, {"service": "shop-api", "container": "shop-api-2"}


def journal(message):
    entry = {"__REALTIME_TIMESTAMP": "1772366400000000", "_HOSTNAME": "web1", "SYSLOG_IDENTIFIER": "shop"}
    return json.dumps(entry | {"MESSAGE": message})


WRAPS = {
    "RFC 3164": ("Mar  1 12:00:00 web1 shop: {}".format, HOST),
    "RFC 3164 as sent": ("<190>Mar 01 12:00:00 web1 shop[7]: {}".format, HOST),
    "rsyslog": ("2026-03-01T13:00:00.123456+01:00 web1 shop[7]: {}".format, HOST),
    "RFC 5424": ("<14>1 2026-03-01T12:00:00Z web1 shop 7 - - \ufeff{}".format, HOST),
    "RFC 5424 with data": (r'<14>1 2026-03-01T12:00:00Z web1 shop - ID [a b="\] "][c] {}'.format, HOST),
    "journald": (journal, HOST),
    "journald in bytes": (lambda line: journal(list(line.encode())), HOST),
    "Compose": ("shop-api-2  | 2026-03-01T12:00:00.000000000Z {}".format, REPLICA),
    "Compose in colour": ("\x1b[36mshop-api-2  | \x1b[0m2026-03-01T12:00:00.000000000Z {}".format, REPLICA),
}


@pytest.mark.parametrize("name", WRAPS)
@pytest.mark.parametrize("line", ['{{"msg": "done", "took_ms": {}}}', "took_ms={}"])
def test_it_gives_its_time_and_its_fields(name, line):
    wrap, labels = WRAPS[name]
    text = nine(lambda _, ms: wrap(line.format(ms)))
    (row,) = stats(*(f"--by={label}" for label in labels), stdin=text)
    assert (row["labels"], figures(row)) == (labels, NINE)
    assert "-03-01 12:00:00 UTC, from" in invoke("replay", stdin=text).stderr


@pytest.mark.parametrize("log", [x for x in KINDS if "envelope" not in x.keys], ids=lambda log: log.name)
@pytest.mark.parametrize("name", ["RFC 3164", "journald", "Compose"])
def test_each_kind_of_log_is_found_inside(name, log):
    lines = log.path.read_text("utf-8-sig").splitlines()
    assert_replay_reads_nine("".join(f"{WRAPS[name][0](line)}\n" for line in lines), *log.flags)


@pytest.mark.parametrize("name", WRAPS)
def test_auto_takes_it_off_where_the_raw_line_does_not_fit_and_else_the_warning_says_how(name):
    wrap, labels = WRAPS[name]
    parser = LogParser(layout_of(format="json", envelope="auto"), labels)
    assert not len(parser.parse(wrap("starting") + "\n"))
    (key,) = parser.parse(wrap('{"value": 1}') + "\n").keys
    assert dict(key.labels) == labels
    (rejection,) = parse_log(wrap('{"value": 1}'), format="json").rejections.values()
    assert "add 'envelope: " in rejection.why
    (rejection,) = parse_log(wrap("starting"), format="json").rejections.values()
    assert "envelope" not in rejection.why


@pytest.mark.parametrize("envelope", ["none", "auto"])
def test_keys_that_fit_the_raw_line_keep_their_meaning(envelope):
    line, pattern = "Mar  1 12:00:00 web1 shop[7]: took_ms=5", r"(?P<pid>\d+)\]: took_ms=(?P<value>\d+)"
    assert parse_log(line, format="regex", pattern=pattern, envelope=envelope).values.tolist() == [5]
    assert parse_log(line, format="logfmt", value="took_ms", envelope=envelope).values.tolist() == [5]
    assert stats("--pattern", pattern, "--envelope", envelope, stdin=line)[0]["median"] == 5


def test_a_lines_own_field_outranks_the_envelopes():
    text = "\n".join(map(WRAPS["rsyslog"][0], ["value=1 host=own", "value=2"]))
    keys = parse_log(text, ["host"], format="logfmt", envelope="syslog").keys
    assert [dict(key.labels)["host"] for key in keys] == ["own", "web1"]


def test_a_service_that_logs_little_is_found_among_the_others():
    text = nine(lambda _, ms: "db-1   | ready\n" * 5 + f"proxy  | {COMBINED} {ms / 1000:.3f}", "Attaching\n")
    (row,) = stats("--by", "service", stdin=text)
    assert (row["labels"], figures(row)) == ({"service": "proxy"}, NINE)


@pytest.mark.parametrize("other", ["LOG:  duration: 90000.000 ms", f"{COMBINED} 90000.000"])
def test_where_chooses_the_service_that_is_guessed_and_shown(other):
    text = nine(lambda _, ms: f"db-1   | {other}\nweb-1  | {COMBINED} {ms / 1000:.3f}")
    result = invoke("stats", "--where", "service=web", "--output", "json", stdin=text)
    assert figures(*json.loads(result.stdout)) == NINE
    assert ("takes 80 ms" in result.stderr, "warning" in result.stderr) == (True, False)
