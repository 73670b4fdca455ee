"""OTLP over HTTP and gRPC, beside the Collector."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from random import Random

import grpc
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1.trace_pb2 import Span

from benchmarks.cost.collector import spanmetrics
from benchmarks.cost.measure import Figure, Figures, alternate, latencies, ratios
from benchmarks.cost.processes import Process, agent, free_port, wait_until

_SPANS = 307_200
_SPANS_A_TRACE = 8


def _request(count: int, seed: int) -> bytes:
    """Each trace is a chain, in which server and client spans take turns."""
    request, random = ExportTraceServiceRequest(), Random(seed)
    of_pod = request.resource_spans.add()
    of_pod.resource.attributes.add(key="service.name").value.string_value = "shop"
    spans = of_pod.scope_spans.add().spans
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


def _cpu_a_span(
    start: Callable[[int], AbstractContextManager[Process]], counter: str, protocol: str, bodies: list[bytes]
) -> float:
    port, connect = free_port(), _over_grpc if protocol == "grpc" else _over_http
    with start(port) as process, connect(port) as send:
        time.sleep(0.5)
        before = process.cpu()
        for body in bodies:
            send(body)
        wait_until(lambda: process.total(counter) == _SPANS, pause=0.3)
        return (process.cpu() - before) / _SPANS


def _agent(protocol: str, window: str, port: int) -> AbstractContextManager[Process]:
    source = {"type": "otlp", "grpc" if protocol == "grpc" else "listen": port}
    return agent(source, {"by": "http.route", "window": window}, interval="1s")


def otlp(rounds: int) -> Figures:
    """In a window of half a second every trace is kept for causes. In one of five minutes few are."""
    # The SDKs' default batch is of 512 spans. A quiet pod sends far fewer.
    for protocol, count, window in ("http", 512, "5m"), ("grpc", 512, "5m"), ("http", 32, "500ms"):
        bodies = [_request(count, seed) for seed in range(_SPANS // count)]
        sides = (
            (partial(_agent, protocol, window), "qadstream_accepted_total"),
            (partial(spanmetrics, protocol), "traces_span_metrics_calls_total"),
        )
        own, peer = alternate(
            rounds, *(partial(_cpu_a_span, start, counter, protocol, bodies) for start, counter in sides)
        )
        work = f"OTLP over {protocol}, {count} spans of five attributes at a time, in a window of {window}"
        yield Figure(f"{work}: spans a CPU second", [1 / each for each in own])
        yield Figure(f"{work}: CPU over the Collector's", ratios(own, peer))
