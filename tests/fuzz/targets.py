"""Each parser, as a function that may refuse its input but must never crash or pass on nonsense."""

import io
import json
import tempfile
import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from qadstream.base.errors import InputError
from qadstream.base.steps import finish
from qadstream.columns.samples import SampleColumns
from qadstream.config.document import ConfigError
from qadstream.config.load import parse_config
from qadstream.engine.engine import Engine
from qadstream.engine.inbox import Arrivals
from qadstream.engine.transfer import import_baselines
from qadstream.fleet import wire
from qadstream.fleet.partition import Partition
from qadstream.fleet.receiver import Receiver
from qadstream.fleet.status import FleetStatus
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.protocols.push import PushParser
from qadstream.inputs.protocols.statsd import StatsdParser
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.inputs.samples.rejections import RejectedError
from qadstream.inputs.samples.suspect_labels import checksums
from qadstream.offline.guessing.guess import guess_layout
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts, Scan
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.sources.statsd.framing import StreamLines
from qadstream.state.contents import Restored
from qadstream.state.frames import DamagedError, NewerError, read_frames
from qadstream.state.moment import Moment
from tests.harness import ROOT, config_of, layout_of
from tests.inputs.logs.formats.test_dialects import DIALECTS
from tests.inputs.logs.twins import assert_twins_agree

CONFIG = config_of({"by": "route", "window": "1m"})
SOURCES = {"app": {"type": "http", "listen": 0}}
ANYTHING = config_of({"by": ["metric", "a"], "min_samples": 1}, sources=SOURCES)
SUSPECTING = config_of({"by": "a", "suspects": ["status", "metric"], "min_samples": 1}, sources=SOURCES)
LAYOUTS = [
    layout_of(format="csv"),
    layout_of(format="json", routes=["/a/{b}"]),
    layout_of(format="haproxy"),
    layout_of(format="nginx", log_format='[$time_local] "$request" $status $a $upstream_response_time'),
    layout_of(format="regex", pattern=r"(?P<time>[^|]*)\|(?P<value>.*)", decimal="comma"),
]


def serve(engine, now=0.0):
    assert (
        "nan\n"
        not in "".join(render_series(finish(engine.evaluate(now)), openmetrics=False)).encode().decode()
    )


def take(batch):
    assert np.isfinite(batch.values).all()
    assert set(batch.codes.tolist()) == set(range(len(batch.keys)))
    batch.times = np.empty(0)
    for config in (ANYTHING, SUSPECTING):
        engine = Engine(config.monitors, config.limits)
        engine.ingest("app", batch, 0.0)
        serve(engine)


def statsd(data):
    plain, bulk = StatsdParser(4).parse(data), BulkStatsdParser(4).parse(b"\n" * 1024 + data)
    assert [plain.keys[code] for code in plain.codes] == [bulk.keys[code] for code in bulk.codes]
    assert (plain.values.tolist(), plain.rejections) == (bulk.values.tolist(), bulk.rejections)
    take(plain)


def logs(data, layouts=LAYOUTS):
    for layout in layouts:
        parser = LogParser(layout, ["a", "route", "status_class"], ["status"])
        take(parser.parse(data.decode(errors="surrogateescape") + "\n", "required"))
        take(parser.parse(""))
        # Repeated, since some fast paths wait for a header, or leave the last rows to the plain one.
        text = data.decode(errors="surrogateescape") + "\n"
        assert_twins_agree(layout, [text, text * (1 + 1000 // len(text))], ["a", "route"], ["status"])


def _target_of(name, **keys):
    """One format or envelope by itself, so that the fuzzer's time goes to its lines."""
    layouts = [layout_of(**{"format": name} | keys)]

    def target(data):
        logs(data, layouts)

    target.__name__ = name
    return target


def log_formats(data):
    """A log_format, and then its lines."""
    log_format, _, lines = data.partition(b"\n")
    for name in ("nginx", "apache"):
        try:
            layout = layout_of(format=name, log_format=log_format.decode())
        except ValueError:
            continue
        layout.format.ambiguity([(layout.value,)])
        logs(lines, [layout])


def push(data):
    for batch in PushParser(4).parse(data):
        take(batch)


def otlp(data):
    for is_json in (False, True):
        with suppress(RejectedError):
            wanted = frozenset({"a", "span_kind", "status_class", "url_path", "server_port"})
            take(finish(OtlpParser(wanted).parse(data, is_json=is_json)))


def streams(data):
    whole, cut = StreamLines(50), StreamLines(50)
    parts = [cut.feed(data[at : at + 3]) for at in range(0, len(data), 3)]
    lines, too_long = whole.feed(data)
    assert lines.split() == b"".join(each for each, _ in parts).split()
    assert too_long == sum(count for _, count in parts)


def config(data):
    with suppress(ConfigError):
        parse_config(data, "fuzz", warn=lambda _: None)


def files(data):
    with tempfile.NamedTemporaryFile(buffering=0) as file, suppress(InputError):
        file.write(data)
        recording = Recording(file.name, None)
        timed = len(data) % 2 == 0
        guess = guess_layout(recording, {}, [], timed=timed)
        for batch in Scan(recording, guess.layout, [], [], RowCounts(), guess).batches(timed=timed):
            take(batch)


def state(data):
    """With a right checksum, or nothing would get past it."""
    with suppress(DamagedError, NewerError):
        file = io.BytesIO(data + zlib.crc32(data).to_bytes(4, "little"))
        serve(Restored(read_frames(file), CONFIG, Moment(600.0, 1.8e9, "boot", 50.0)).engine, 600.0)


def records(data):
    config = ANYTHING.monitors[0]
    engine, (key, _, value) = Engine([config], ANYTHING.limits), data.partition(b"\n")
    receiver = Receiver(engine, {config.name: wire.Fingerprint(0, 0)}, 30, FleetStatus())
    with suppress(wire.UnreadableError):
        receiver.take(Partition(ready=True), key, value, 0.0)
    with suppress(ValueError):
        if found := wire.decode_checkpoint(config, value):
            (monitor,) = engine.monitors
            series = monitor.admit_series((), Partition(ready=True))
            import_baselines(monitor, series, found[0], 0, -np.inf)
            monitor.inbox.put(
                Arrivals(np.full(60, series.id), values=np.arange(60.0), times=np.arange(-60.0, 0))
            )
    receiver.submit(0)
    with suppress(wire.UnreadableError):
        for column in wire.decode_samples(wire.decode_record(value), ["a", "b"]).suspect_labels.values():
            checksums(column)
    serve(engine)


def _records():
    key, values = wire.encode_key("m0", (("a", "b"),)) + b"\n", np.array([1.5, 2])
    samples = SampleColumns(values=values, times=values - 9)
    own = wire.encode_checkpoint(ANYTHING.monitors[0], b"", 0)
    seeds = [key + own + (ROOT / "tests/data/checkpoint-v2").read_bytes()[len(own) :]]
    for decimals in (3, 255):
        ((_, runs, body),) = wire.encode_bodies(samples, decimals)
        seeds.append(key + wire.encode_header(wire.Header(0, 0, 1, 1, 1), decimals, runs) + body)
    ((_, runs, body),) = wire.encode_bodies(
        replace(samples, suspect_labels={"a": np.array(["x", "y"], object)}), 3
    )
    seeds.append(
        key + wire.encode_header(wire.Header(0, 0, 1, 1, 1), 3, runs, has_further_columns=True) + body
    )
    return seeds


def _spans():
    request = ExportTraceServiceRequest()
    span = (
        request.resource_spans.add().scope_spans.add().spans.add(start_time_unix_nano=1, end_time_unix_nano=9)
    )
    span.attributes.add(key="a").value.int_value = 3
    attributes = [{"key": "a", "value": {"intValue": "3"}}]
    as_json = {
        "name": "n",
        "kind": 2,
        "startTimeUnixNano": "1",
        "endTimeUnixNano": 9,
        "attributes": attributes,
    }
    return [
        request.SerializeToString(),
        json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": [as_json]}]}]}).encode(),
    ]


_LOGS = [
    b'time;value;a\n14.02.2026 12:00;1,5;"x\ny"\n1771070400;2ms;z\n',
    b'{"time": "2026-02-14T12:00:00Z", "value": 1e3, "a": {"b": [1]}, "path": "/a/1"}\n',
    b'[06/Feb/2026:12:14:14.655] f b/s 1/0/3/-1/+9 200 27 - - ---- 1/1/1/1/0 0/0 "GET / HTTP/1.1"\n',
    b'[06/Feb/2026:12:14:14 +0100] "GET /a HTTP/1.1" 200 x 0.1, - : 0.2\n',
    b'::1 - - [06/Feb/2026:12:14:14 +0100] "GET /a HTTP/1.1" 200 5 "-" "a" rt=0.100\n',
    b"Sat, Feb 14, 2026 1:00 PM GMT+1|1.234,5\n",
    b"[1, 2, 3]",
]
_APACHE = '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i" %D'


def _saved(pattern):
    return [path.read_bytes() for path in sorted(ROOT.glob(f"tests/data/logs/{pattern}"))]


SEEDS = {
    statsd: [b"rt:1:2.5|ms|@0.1|#a:b,c|T1\nr[a=b]t:1e3|d\nrt,a=b:1|ms:2|h\n_sc|x|0\nrt:12.5|ms\n"],
    logs: _LOGS,
    push: [b'{"name": "a", "values": [1, "2ms"], "labels": {"a": 1}}\n{"name": "b", "value": 1e9}', b"[{}]"],
    otlp: _spans(),
    streams: [b"rt:1|ms\nrt:2|ms", b"\7\0\0\0rt:1|ms\10\0\0\0rt:2|ms\n"],
    config: [path.read_bytes() for path in sorted(ROOT.glob("config/*.yaml"))],
    _target_of("alb"): _saved("alb*"),
    _target_of("apache", log_format=_APACHE): _saved("apache*"),
    _target_of("envoy"): _saved("envoy*") + _saved("istio*"),
    _target_of("gatling"): _saved("gatling*"),
    _target_of("ingress-nginx"): _saved("ingress*"),
    _target_of("logfmt"): _saved("go-*"),
    _target_of("postgres"): _saved("postgres*"),
    _target_of("w3c"): _saved("iis*"),
    _target_of("cri", envelope="cri", format="logfmt", value="duration_ms"): _saved("cri*"),
    _target_of("docker", envelope="docker", format="apache", log_format=_APACHE): _saved("docker*"),
    _target_of("syslog", envelope="auto", format="json", value="duration_ms"): _saved("syslog*"),
    _target_of("journald", envelope="journald", format="apache", log_format=_APACHE): _saved("journal*"),
    _target_of("compose", envelope="compose", format="logfmt", value="rt"): _saved("compose*"),
    _target_of("start", format="json", value="EdgeEndTimestamp", start="EdgeStartTimestamp"): _saved(
        "cloudfl*"
    ),
    log_formats: [
        b"$http_a $request_time $uri$is_args$args\na 7 /b?c",
        b"%u %{%F}t %r %T\n- 1 / 3",
    ],
    files: [*_LOGS, *_saved("*"), *(text.encode() for text in DIALECTS.values())],
    records: _records(),
    state: [path.read_bytes()[:-4] for path in sorted(ROOT.glob("tests/data/state-v*"))],
}
