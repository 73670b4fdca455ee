"""Sends traces as their pods would, through the real parser and engine."""

import json
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import Any, NamedTuple

from benchmarks.causes.traces import Span, Trace
from qadstream.base.steps import finish
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.engine.engine import Engine
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS

EPOCH = 1_760_000_000
MONITOR = {
    "name": "rpc",
    "source": "in",
    "unit": "ns",
    "where": {"span_kind": "server"},
    "by": "service.name",
}
_EXPORT_EVERY, _INTERVAL = 5, 10

Export = tuple[float, dict[str, Any]]
"""It has the seconds after EPOCH at which a request is sent, and its JSON."""


class Delivery(NamedTuple):
    """What goes wrong on the way."""

    skew: float = 0
    """Each pod's clock is off by up to so many seconds."""
    lost: float = 0
    twice: float = 0
    late: float = 0
    """These are shares of the spans, and this last of the exports, which come up to a minute late."""


PERFECT = Delivery()


def exports(
    traces: Iterable[tuple[float, Trace]], seed: int = 0, delivery: Delivery = PERFECT
) -> list[Export]:
    """Takes each trace with its start. A pod sends the spans that have ended, every 5 seconds."""
    random, batches = Random(seed), defaultdict[tuple[float, str], list[dict[str, Any]]](list)
    for start, trace in traces:
        trace_id, ids = random.randbytes(16).hex(), [random.randbytes(8).hex() for _ in trace]
        for span_id, span in zip(ids, trace, strict=True):
            phase = zlib.crc32(f"{seed}{span.pod}".encode()) / 2**32
            sent = (math.ceil((start + span.end) / _EXPORT_EVERY - phase) + phase) * _EXPORT_EVERY
            own = {
                "traceId": trace_id,
                "spanId": span_id,
                "parentSpanId": ids[span.parent] * (span.parent >= 0),
            }
            own |= _fields(span, start + (2 * phase - 1) * delivery.skew)
            copies = (random.random() >= delivery.lost) + (random.random() < delivery.twice)
            batches[sent, span.pod] += [own] * copies
    found = [
        (sent + (random.random() < delivery.late) * random.uniform(0, 60), _request(pod, spans))
        for (sent, pod), spans in batches.items()
    ]
    return sorted(found, key=lambda each: each[0])


def _fields(span: Span, origin: float) -> dict[str, Any]:
    start = EPOCH * 10**9 + round(1e9 * (origin + span.start))
    return {
        "name": span.operation,
        "kind": SPAN_KINDS.index(span.kind),
        "startTimeUnixNano": str(start),
        "endTimeUnixNano": str(start + round(1e9 * span.length)),
        "status": {"code": 2} if span.has_failed else {},
        "attributes": _attributes(span.attributes),
    }


def _request(pod: str, spans: list[dict[str, Any]]) -> dict[str, Any]:
    resource = _attributes([("service.name", pod.rsplit("-", 2)[0]), ("k8s.pod.name", pod)])
    return {"resourceSpans": [{"resource": {"attributes": resource}, "scopeSpans": [{"spans": spans}]}]}


def _attributes(pairs: Iterable[tuple[str, str]]) -> list[dict[str, Any]]:
    return [{"key": key, "value": {"stringValue": value}} for key, value in pairs]


def drawn(
    start: float, end: float, draw: Callable[[], Trace], rate: float = 1
) -> Iterator[tuple[float, Trace]]:
    return ((start + index / rate, draw()) for index in range(round((end - start) * rate)))


def feed(engine: Engine, sent: Iterable[Export], start: int, end: int, interval: int = _INTERVAL) -> None:
    """Evaluates at each interval, from after `start` to `end`. Exports outside those are left out."""
    config, waiting = engine.monitors[0].config, [each for each in sent if each[0] > start][::-1]
    parser = OtlpParser(
        config.wanted_labels, config.suspect_labels, list(filter(None, [config.failure_rule]))
    )
    for now in range(start + interval, end + 1, interval):
        while waiting and waiting[-1][0] <= now:
            time, request = waiting.pop()
            batch = finish(parser.parse(json.dumps(request).encode(), is_json=True))
            engine.ingest(config.source, batch, EPOCH + time)
        finish(engine.evaluate(EPOCH + now, interval, pages_only=True))


def incidents(sent: Iterable[Export], end: int, **keys: Any) -> list[dict[str, Any]]:
    feed(engine := Engine([MonitorConfig.model_validate(MONITOR | keys)], Limits()), sent, 0, end)
    return engine.incidents.listed()
