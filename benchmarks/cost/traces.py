"""OTLP over HTTP and gRPC."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from random import Random

import grpc
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1.trace_pb2 import Span

from benchmarks.cost.measure import Figure, Figures, alternate, expect, latencies, ratios
from benchmarks.cost.processes import agent, free_port

_SPANS = 307_200
_SPANS_A_TRACE = 8
_BEFORE_CAUSES = "dbe102f"


def _request(count: int, seed: int) -> bytes:
    """Each trace is a chain, in which server and client spans take turns."""
    request, random = ExportTraceServiceRequest(), Random(seed)
    spans = request.resource_spans.add().scope_spans.add().spans
    for index, ms in enumerate(latencies(count, seed)):
        span = spans.add(name="GET", span_id=random.randbytes(8))
        span.kind = Span.SPAN_KIND_CLIENT if index % 2 else Span.SPAN_KIND_SERVER
        span.trace_id = spans[-2].trace_id if index % _SPANS_A_TRACE else random.randbytes(16)
        span.parent_span_id = spans[-2].span_id if index % _SPANS_A_TRACE else b""
        span.start_time_unix_nano, span.end_time_unix_nano = 10**18, 10**18 + int(ms * 1e6)
        for key in ("http.request.method", "url.scheme", "url.path", "server.address", "http.route"):
            span.attributes.add(key=key).value.string_value = f"/r{index % 20}"
    return request.SerializeToString()


@contextmanager
def _over_http(port: int) -> Iterator[Callable[[bytes], object]]:
    def post(body: bytes) -> None:
        connection.request("POST", "/v1/traces", body, {"Content-Type": "application/x-protobuf"})
        connection.getresponse().read()

    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        yield post


@contextmanager
def _over_grpc(port: int) -> Iterator[Callable[[bytes], object]]:
    with grpc.insecure_channel(f"127.0.0.1:{port}") as channel:
        method = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
        export: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(method)
        yield export


def _cpu_a_span(key: str, window: str, bodies: list[bytes], release: str = "") -> float:
    port, connect = free_port(), _over_grpc if key == "grpc" else _over_http
    source, monitor = {"type": "otlp", key: port}, {"by": "http.route", "window": window}
    with agent(source, monitor, release=release, interval="1s") as process, connect(port) as send:
        before = process.cpu()
        for body in bodies:
            send(body)
        seconds = process.cpu() - before
        expect("spans counted", process.total("qadstream_accepted_total"), _SPANS)
    return seconds / _SPANS


def otlp(rounds: int) -> Figures:
    """In a window of half a second every trace is kept for causes. In one of five minutes few are."""
    # The SDKs' default batch is of 512 spans. A quiet pod sends far fewer.
    cases = ("listen", 512, "5m"), ("grpc", 512, "5m"), ("listen", 512, "500ms"), ("listen", 32, "500ms")
    for key, count, window in cases:
        bodies = [_request(count, seed) for seed in range(_SPANS // count)]
        side = partial(_cpu_a_span, key, window, bodies)
        own, released = alternate(rounds, side, partial(side, _BEFORE_CAUSES))
        work = f"OTLP to `{key}`, {count} spans of five attributes at a time, in a window of {window}"
        yield Figure(f"{work}: spans a CPU second", [1 / each for each in own])
        yield Figure(f"{work}: CPU over that of {_BEFORE_CAUSES}, which has no causes", ratios(own, released))
