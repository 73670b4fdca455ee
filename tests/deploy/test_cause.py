"""Three services on OpenTelemetry's SDK at its defaults, the agent, Prometheus and Alertmanager."""

import os
import re
import sys
from contextlib import ExitStack

from tests.alertmanager import alertmanager
from tests.deploy.test_one_page import clients
from tests.harness import ANY_PORT, free_port, need, serving, wait_for
from tests.prometheus import RULES, Prometheus
from tests.web_server import server

SERVICE = """
import os, time
from pathlib import Path
from urllib.request import urlopen
from flask import Flask

app = Flask("service")

@app.route("/items")
def items():
    if callee := os.environ["CALLEE"]:
        return urlopen(callee).read()
    time.sleep(1.5 if Path("slow").exists() else 0.01)
    return "ok"
"""


def test_the_last_of_three_services_turns_slow_and_one_alert_names_it(start, tmp_path, phone):
    for program in ("prometheus", "prometheus-alertmanager"):
        need(program)
    # The short window only makes it quick, and ignore_below keeps a busy test machine from paging.
    quick = {"window": "1m", "anomalies": {"warm_up": "15s", "ignore_below": "1s"}}
    agent = start(
        interval="1s",
        sources={"in": {"type": "otlp", "grpc": ANY_PORT}},
        monitors=[{"name": "rpc", "where": {"span_kind": "server"}, "by": "service.name"} | quick],
    )
    (tmp_path / "app.py").write_text(SERVICE)
    url, alert_port, endpoint = "", free_port(), agent.logged(r"for gRPC on (\S+)")[1]
    with ExitStack() as running:
        for name in ("stock", "cart", "web"):
            port, env = free_port(), {"OTEL_SERVICE_NAME": name, "OTEL_EXPORTER_OTLP_ENDPOINT": endpoint}
            command = [
                need("opentelemetry-instrument"),
                sys.executable,
                "-m",
                "flask",
                "run",
                "-p",
                str(port),
            ]
            running.enter_context(
                serving(command, port, cwd=tmp_path, env=os.environ | env | {"CALLEE": url})
            )
            url = f"http://127.0.0.1:{port}/items"
        pager = running.enter_context(server())
        running.enter_context(alertmanager(tmp_path, alert_port, pager))
        prometheus = running.enter_context(
            Prometheus(tmp_path, agent.url, rule_files=[RULES], alertmanager=f"127.0.0.1:{alert_port}")
        )
        running.enter_context(clients(*[url] * 12, pause=1))
        wait_for(lambda: prometheus.value("count(qadstream_usual_median_seconds)") == 3, 120)

        (tmp_path / "slow").touch()
        wait_for(lambda: pager.alerts and prometheus.value("count(qadstream_in_incident)") == 3, 100)
        assert prometheus.value("count(qadstream_incident)") == 1
    (page,) = [each for each in pager.alerts if each["labels"].get("service_name")]
    assert page["labels"]["service_name"] == "stock"
    cause = r"Cause: stock, in GET /items, with (9\d|100)% of the added time\."
    assert re.fullmatch(rf"rpc service_name=stock.* is usual\. {cause}", page["annotations"]["summary"])
    assert "Causestock, in GET /items" in phone.open(page["annotations"]["status_url"])
    assert phone.is_on_screen("Cause: stock")
    assert re.fullmatch("[0-9a-f]{32}", phone.texts("article code")[0])
