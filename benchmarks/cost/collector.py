"""The OpenTelemetry Collector, which `make build/collector/otelcol` builds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from benchmarks.cost.processes import Process, free_port, running, scratch

_PROGRAM = Path(__file__).parents[2] / "build/collector/otelcol"


@contextmanager
def spanmetrics(protocol: str, port: int) -> Iterator[Process]:
    """It keeps a histogram for each route, which a scrape reads."""
    if not _PROGRAM.exists():
        raise SystemExit("the Collector is not built; run: make build/collector/otelcol")
    scraped = free_port()
    pipelines = {
        "traces": {"receivers": ["otlp"], "exporters": ["span_metrics"]},
        "metrics": {"receivers": ["span_metrics"], "exporters": ["prometheus"]},
    }
    config = {
        "receivers": {"otlp": {"protocols": {protocol: {"endpoint": f"127.0.0.1:{port}"}}}},
        "connectors": {
            "span_metrics": {"dimensions": [{"name": "http.route"}], "metrics_flush_interval": "1s"}
        },
        "exporters": {"prometheus": {"endpoint": f"127.0.0.1:{scraped}"}},
        "service": {"pipelines": pipelines, "telemetry": {"metrics": {"level": "none"}}},
    }
    with scratch() as folder:
        (folder / "collector.yaml").write_text(yaml.safe_dump(config))
        with running(str(_PROGRAM), "--config", folder / "collector.yaml", port=scraped) as process:
            yield process
