"""The OpenTelemetry Collector's own exporters, at their default settings but for TLS."""

import json

import pytest
import yaml
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace import SpanKind, Status, StatusCode

from tests.harness import ROOT, free_port, invoke, serving, wait_for
from tests.sources.test_opentelemetry import BOTH, addresses

SPANS, FAILURES = 1001, 91
MONITOR = {"name": "shop", "by": ["service.name", "http.route", "server.port"]}
LABELS = {"service_name": "shop", "http_route": "/café", "server_port": "8080"}


def send_through(folder, name, exporter, until):
    """The spans take from 1 ms to 1,001 ms, and every eleventh fails."""
    port, provider = free_port(), TracerProvider(resource=Resource({"service.name": "shop"}))
    pipeline = {"receivers": ["otlp"], "processors": ["batch"], "exporters": [name]}
    config = {
        "receivers": {"otlp": {"protocols": {"http": {"endpoint": f"127.0.0.1:{port}"}}}},
        "processors": {"batch": None},
        "exporters": {name: exporter},
        "service": {"pipelines": {"traces": pipeline}, "telemetry": {"metrics": {"level": "none"}}},
    }
    (folder / "collector.yaml").write_text(yaml.safe_dump(config))
    with serving([ROOT / "build/collector/otelcol", "--config", folder / "collector.yaml"], port):
        provider.add_span_processor(
            BatchSpanProcessor(OTLPSpanExporter(f"http://127.0.0.1:{port}/v1/traces"))
        )
        attributes = {"http.route": "/café", "server.port": 8080, "tags": ["a", "b"], "ratio": 0.5}
        for ms in range(1, SPANS + 1):
            span = provider.get_tracer("test").start_span(
                "GET", None, SpanKind.SERVER, attributes, start_time=10**18
            )
            span.add_event("retry", {"try": ms})
            span.set_status(Status(StatusCode.OK) if ms % 11 else Status(StatusCode.ERROR, f"no item {ms}"))
            span.end(10**18 + ms * 10**6)
        provider.shutdown()
        return until()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("otlp_grpc", {}),
        ("otlp_grpc", {"compression": "none"}),
        ("otlp_http", {}),
        ("otlp_http", {"encoding": "json"}),
        ("otlp_http", {"compression": "zlib"}),
        ("otlp_http", {"compression": "deflate"}),
    ],
    ids=str,
)
def test_an_exporter_reaches_the_agent(start, tmp_path, name, keys):
    daemon = start(sources={"in": BOTH}, monitors=[MONITOR])
    endpoint = dict(zip(("otlp_http", "otlp_grpc"), addresses(daemon), strict=True))[name]
    exporter = {"endpoint": endpoint, "tls": {"insecure": True}} | keys
    scrape = send_through(tmp_path, name, exporter, lambda: daemon.scrape_at(SPANS))
    assert scrape.get("median_seconds", **LABELS) == 0.501
    assert (scrape.get("failed_total"), scrape.sum("rejected_total")) == (FAILURES, 0)


def test_the_file_exporter_writes_what_the_commands_read(tmp_path):
    file = tmp_path / "traces.json"

    def is_whole():
        return file.read_text().count('"spanId"') == SPANS and file.read_text().endswith("\n")

    send_through(tmp_path, "file", {"path": str(file)}, lambda: wait_for(is_whole))
    (row,) = json.loads(invoke("stats", file, "--by", "http.route", "--output", "json").stdout)
    assert (row["labels"], row["samples"], row["median"]) == ({"http_route": "/café"}, SPANS, 0.501)
