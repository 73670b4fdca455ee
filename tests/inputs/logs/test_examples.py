"""Lines of logs, through the shipped examples."""

import pytest

from qadstream.base.steps import finish
from qadstream.config.load import load_config
from qadstream.engine.engine import Engine
from qadstream.inputs.logs.parser import LogParser
from tests.harness import ROOT

HAPROXY = '[06/Feb/2026:12:14:14.655] www static/srv1 10/0/30/69/109 200 27 - - ---- 1/1/1/1/0 0/0 "GET /"'
NGINX = '::1 - - [06/Feb/2026:12:14:14 +0000] "GET {} HTTP/1.1" 204 0 "-" "a b" rt=0.250 urt="0.1"'


@pytest.mark.parametrize(
    ("example", "text", "labels", "seconds"),
    [
        ("nginx", NGINX.format("/users/7?a=b"), {"route": "/users/{id}"}, 0.25),
        ("nginx", NGINX.format("/wp-admin"), {"route": "other"}, 0.25),
        ("apache", NGINX.format("/cart").partition("rt=")[0] + "2500", {"route": "/cart"}, 0.0025),
        ("containers", "2026-03-01T12:00:00Z stdout F route=/cart duration=1.3s", {"route": "/cart"}, 1.3),
        ("postgres", "[7] ann@shop LOG:  duration: 2.500 ms", {"database": "shop", "phase": "other"}, 0.0025),
        ("haproxy", HAPROXY, {"backend": "static"}, 0.109),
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
    engine.ingest(name, LogParser(source.layout, config.wanted_labels(name)).parse(f"{text}\n" * 10), 0)
    (reading,) = finish(engine.evaluate(0)).monitors[0].readings
    assert (dict(reading.labels), reading.samples, reading.statistics.median) == (labels, 10, seconds)
