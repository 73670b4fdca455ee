"""The manual's own commands and recipes, against the real programs."""

import json
import re
import subprocess
import time
from contextlib import ExitStack

import pytest
import yaml

from tests.access_logs import BACK_ENDS, line, traffic
from tests.harness import Scrape, fetch, need, nginx, serving, wait_for
from tests.manual.reader import Reader, blocks
from tests.web_server import server


@pytest.fixture
def reader(tmp_path):
    with Reader(tmp_path) as reader:
        yield reader


def scrape(reader):
    status, _, body = fetch(f"{reader.url(19683)}/metrics")
    return Scrape(body.decode() if status == 200 else "")


def test_the_readmes_commands_end_in_an_agent_that_can_page(reader):
    now, log = int(time.time()), reader.path("/var/log/nginx/access.log")
    log.with_name("access.log.1").write_text(
        traffic(
            now - 2400, now - 600, slowness=lambda at, to: 1 + 20 * (at > now - 900 and to == BACK_ENDS[1])
        )
    )
    log.write_text(traffic(now - 600, now))
    *commands, last = "".join(text for language, text in blocks("README.md") if language == "sh").splitlines()
    said, _ = reader.run("\n".join(commands))
    assert f"Suspect: upstream_addr={BACK_ENDS[1]}" in said
    assert "alert: QadstreamLatencyDegraded" in (reader.root / "rules.yaml").read_text()
    command, options = reader.shell(f"exec {last}")
    with serving(command, reader.ports[19683], **options):
        assert wait_for(lambda: scrape(reader).get("usual_median_seconds")) == pytest.approx(0.03, rel=0.1)


def test_the_readmes_monitor_exports_the_lines_that_it_shows(start):
    (_, config), (_, lines), *_ = blocks("README.md")
    daemon = start(monitors=yaml.safe_load(config)["monitors"])
    daemon.send(f"rt:{':'.join(map(str, range(20, 50)))}|ms|#route:/cart")
    exported = {line.rpartition(" ")[0] for line in daemon.scrape_at(30).text.splitlines()}
    assert {line.rpartition(" ")[0] for line in lines.splitlines()} < exported


class Services:
    """What systemd would run for each name."""

    def __init__(self, reader, back_end):
        self._reader = reader
        self._nginx = reader.enter_context(ExitStack())
        stock = reader.moved("access_log /var/log/nginx/access.log; server { listen 127.0.0.1:80;")
        http = f"{stock} location / {{ proxy_pass http://{back_end.address}; }} }}"
        self._nginx.enter_context(nginx(reader.path("/etc/nginx"), reader.ports[80], http))

    def start(self, name):
        reader, etc = self._reader, self._reader.path("/etc")
        if name == "nginx":
            self._nginx.close()
            command, port = [need("nginx"), "-p", etc / "nginx", "-c", "nginx.conf", "-e", "stderr"], 80
        elif name == "qadstream":
            unit = (etc / "systemd/system/qadstream.service").read_text()
            command, port = reader.moved(re.search("^ExecStart=(.*)", unit, re.M)[1]).split(), 19683
        else:
            port = 9090 if name == "prometheus" else 9093
            flags = [f"--config.file={etc}/prometheus/{name.rpartition('-')[2]}.yml", "--log.level=error"]
            flags.append(f"--web.listen-address=127.0.0.1:{reader.ports[port]}")
            if name == "prometheus":
                flags.append(f"--storage.tsdb.path={reader.root}/tsdb")
            else:
                flags += [f"--storage.path={reader.root}/alerts", "--cluster.listen-address="]
            command = [need(name), *flags]
        reader.enter_context(serving(command, reader.ports[port]))


def test_the_walk_through_leads_from_a_stock_nginx_to_a_notification(reader):
    for program in ("nginx", "curl", "prometheus", "promtool", "prometheus-alertmanager", "amtool"):
        need(program)
    pager, back_end = reader.enter_context(server()), reader.enter_context(server())
    reader.ports[5001], services = pager.server_port, Services(reader, back_end)
    reader.path("/var/log/nginx/access.log.1").write_text(line(time.time() - 9000, "/users/7", None) * 50)
    for number in range(5):
        assert fetch(f"{reader.url(80)}/users/{number}")[0] == 204

    said = ""
    for language, text in blocks("docs/first-page.md"):
        if language == "yaml":
            quick = text.replace("scrape_interval: 10s", "scrape_interval: 1s").replace(
                "wait: 30s", "wait: 0s"
            )
            reader.path(re.match(r"# (\S+)", text)[1]).write_text(reader.moved(quick))
        else:
            printed, names = reader.run(text)
            said += printed
            for name in names:
                services.start(name)
    assert f'upstream_addr="{back_end.address}"' in said

    (alert,) = wait_for(lambda: pager.alerts)
    assert alert["labels"] == {"alertname": "QadstreamTest", "severity": "page"}
    assert alert["annotations"] == {"summary": "A test of the way to the pager."}

    def prometheus(route):
        status, _, body = fetch(f"{reader.url(9090)}/api/v1/{route}")
        return json.loads(body)["data"] if status == 200 else {}

    fetch(f"{reader.url(80)}/users/99")
    (found,) = wait_for(lambda: prometheus("query?query=qadstream_samples_total>0").get("result"))
    assert (found["metric"]["route"], found["value"][1]) == ("/users/{id}", "1")
    assert "QadstreamLatencyDegraded" in json.dumps(prometheus("rules"))
    assert wait_for(lambda: prometheus("alertmanagers")["activeAlertmanagers"]) == [
        {"url": f"{reader.url(9093)}/api/v2/alerts"}
    ]


def test_the_plain_rules_fire_for_a_slow_route_and_not_for_a_stall_or_a_few_requests(tmp_path):
    (recipe,) = (text for _, text in blocks("docs/alerts.md") if "SlowP99" in text)
    (tmp_path / "rules.yaml").write_text(recipe)
    series = []
    for route, p99, samples in (("/slow", "1.5x9", 900), ("/stall", "9x5 0.2x3", 900), ("/few", "9x9", 20)):
        labels = f'monitor="nginx",route="{route}"'
        series.append({"series": f'qadstream_quantile_seconds{{{labels},p="0.99"}}', "values": p99})
        series += (
            {"series": f"qadstream_{x}_seconds{{{labels}}}", "values": p99.replace("0.2", "0.02")}
            for x in ("sqad", "oqad")
        )
        series.append({"series": f"qadstream_window_samples{{{labels}}}", "values": f"{samples}x9"})
    checks = []
    for alert, name, own in (
        ("SlowP99", "p99", {"p": "0.99"}),
        ("WideSqad", "SQAD", {}),
        ("WideOqad", "OQAD", {}),
    ):
        page = {
            "exp_labels": {"monitor": "nginx", "route": "/slow", "severity": "page"} | own,
            "exp_annotations": {"summary": f"nginx /slow: {name} is 1.5s"},
        }
        checks += (
            {"eval_time": at, "alertname": alert, "exp_alerts": x} for at, x in (("5m", []), ("7m", [page]))
        )
    test = {"interval": "1m", "input_series": series, "alert_rule_test": checks}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": ["rules.yaml"], "tests": [test]}))
    subprocess.run([need("promtool"), "test", "rules", tmp_path / "test.yaml"], check=True)
