"""Lines of logs, through the shipped examples where there is one."""

import pytest

from qadstream.config.layout import Layout
from qadstream.config.load import load_config
from qadstream.engine.engine import Engine
from qadstream.formats.records import RecordParser
from qadstream.formats.times import parse_time
from qadstream.samples.rejections import Reason, RejectedError
from qadstream.steps import finish
from tests.harness import ROOT

HAPROXY_HTTP = (
    "10.0.1.2:33317 [06/Feb/2026:12:14:14.655] www static/srv1 {} 200 2750 - - ---- 1/1/1/1/0 0/0 "
    '"GET /index.html HTTP/1.1"'
)
HAPROXY_TCP = "10.0.1.2:33313 [06/Feb/2026:12:12:51.443] fnt bck/srv1 0/3/{} 212 -- 0/0/0/0/3 0/0"
NGINX = '::1 - - [06/Feb/2026:12:14:14 +0000] "GET {} HTTP/1.1" 204 0 "-" "a b" rt=0.250 urt="0.1"'


def parse(text, wanted=(), **layout):
    return RecordParser(Layout.model_validate(layout), wanted).parse(text + "\n")


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize(
    ("cell", "values"),
    [("-", []), ("-, -", []), ("0.004, 0.010 : 0.2", [0.214]), ("0.1, 0.2", [0.3]), ("-, 0.3", [0.3])],
)
def test_upstream_times_are_summed_and_a_dash_is_no_sample(quote, cell, values):
    log_format = f"$status {quote}$upstream_response_time{quote} $host"
    batch = parse(f"200 {quote}{cell}{quote} a.example", format="nginx", log_format=log_format)
    assert (batch.values.tolist(), batch.rejections) == (values, {})


def test_a_log_format_without_a_time_names_the_variable_to_add():
    with pytest.raises(ValueError, match=r"add \$request_time"):
        Layout(format="nginx", log_format='$remote_addr "$request" $status')


@pytest.mark.parametrize(
    "prefix", ["", "Feb  6 12:14:14 lb haproxy[14389]: ", "<134>1 2026-02-06T12:14:14Z lb - "]
)
@pytest.mark.parametrize(
    ("line", "timer", "values"),
    [
        (HAPROXY_HTTP.format("10/0/30/69/109"), None, [109]),
        (HAPROXY_HTTP.format("10/0/30/69/109"), "TR", [10]),
        (HAPROXY_HTTP.format("10/0/30/69/109"), "Tr", [69]),
        (HAPROXY_HTTP.format("10/0/30/-1/109"), "Tr", []),
        (HAPROXY_HTTP.format("10/0/30/69/+12"), "Ta", [12]),
        (HAPROXY_TCP.format(5007), None, [5007]),
        (HAPROXY_TCP.format(5007), "Tc", [3]),
        (HAPROXY_TCP.format(5007), "Tr", []),
    ],
)
def test_any_haproxy_timer_can_be_chosen(prefix, line, timer, values):
    batch = parse(prefix + line, format="haproxy", value=timer)
    assert (batch.values.tolist(), batch.rejections) == (values, {})


@pytest.mark.parametrize(
    ("example", "text", "labels", "seconds"),
    [
        ("nginx", NGINX.format("/users/7?a=b"), {"route": "/users/{id}"}, 0.25),
        ("nginx", NGINX.format("/wp-admin"), {"route": "other"}, 0.25),
        ("haproxy", HAPROXY_HTTP.format("10/0/30/69/109"), {"backend": "static"}, 0.109),
        ("traefik", '{"Duration":2500000,"ServiceName":"a"}', {"service": "a"}, 0.0025),
        ("caddy", '{"duration":0.0025,"request":{"host":"a"}}', {"host": "a"}, 0.0025),
        ("caddy", '{"duration":"2.5ms"}', {}, 0.0025),
        ("regex", "2026-03-01T12:00:00Z query on orders took 1m3s", {"table": "orders"}, 63),
        ("csv", 'elapsed,label,success,Latency\n80,"a,b",true,5', {"label": "a,b"}, 0.08),
    ],
)
def test_each_example_reads_its_kind_of_log(example, text, labels, seconds):
    config = load_config(ROOT / f"config/{example}.yaml")
    ((name, source),) = config.sources.items()
    engine = Engine(config.monitors, config.limits)
    engine.ingest(name, RecordParser(source, config.wanted_labels(name)).parse(f"{text}\n" * 10), 0)
    (reading,) = finish(engine.evaluate(0)).monitors[0].readings
    assert (dict(reading.labels), reading.samples, reading.statistics.median) == (labels, 10, seconds)


def test_a_bad_line_costs_no_other():
    lines = ['{"value":1}', "{", '{"value":"x"}', '{"value":NaN}', '{"value":2,"a":"\\ud800"}', "[" * 9999]
    batch = parse("\n".join([*lines, '{"other":1}', '{"value":3}']), ["a"], format="json")
    assert batch.values.tolist() == [1, 3]
    counts = {reason: each.count for reason, each in batch.rejections.items()}
    assert counts == {Reason.MALFORMED: 2, Reason.BAD_VALUE: 2, Reason.NOT_UTF8: 1, Reason.NO_MATCH: 1}


def test_a_quote_that_never_closes_costs_only_its_row():
    parser = RecordParser(Layout(format="csv"), [])
    batches = [parser.parse('value,note\n1,"two\nlines"\n2,"oops\n3,c\n'), parser.parse("")]
    assert [value for batch in batches for value in batch.values] == [1, 3]


@pytest.mark.parametrize(
    "text",
    [
        "1771070400",
        "1771070400000",
        "1771070400000000000",
        "2026-02-14T12:00:00Z",
        "2026-02-14 13:00:00.000+01:00",
        "2026/02/14 12:00",
        "14/Feb/2026:07:00:00 -0500",
        "Sat, 14 Feb 2026 12:00:00 GMT",
        "February 14, 2026 12:00 PM",
        "14.02.2026 12:00:00,0",
        "2/14/26 12:00",
    ],
)
def test_every_spelling_of_a_time_is_the_same_time(text):
    assert parse_time(text) == 1771070400


def test_an_ambiguous_date_is_refused():
    with pytest.raises(RejectedError, match="day-first"):
        parse_time("03/04/2026 10:00")
