"""From a slow back end to a pager, through real parts alone: nginx, the agent, Prometheus, Alertmanager."""

import json
import re
import threading
from contextlib import ExitStack, contextmanager

import pytest

from tests.alertmanager import alertmanager
from tests.harness import fetch, free_port, invoke, need, nginx, wait_for
from tests.prometheus import RULES, Prometheus
from tests.web_server import server

LOG_FORMAT = """log_format timed '[$time_local] "$request" $status $request_time "$upstream_addr"';"""


@contextmanager
def clients(*urls, pause=0):
    def request(url):
        while not done.wait(pause):
            fetch(url)

    done = threading.Event()
    threads = [threading.Thread(target=request, args=[url]) for url in urls]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()


def test_one_page_names_the_route_and_the_slow_back_end_and_resolves_after_the_cure(start, tmp_path, phone):
    for program in ("nginx", "prometheus", "prometheus-alertmanager"):
        need(program)
    log, port, alert_port = tmp_path / "access.log", free_port(), free_port()
    with ExitStack() as running:
        pager, *back_ends = (running.enter_context(server()) for _ in range(4))
        upstream = "".join(f"server {each.address};" for each in back_ends)
        proxy = f"listen 127.0.0.1:{port}; access_log {log} timed; location / {{ proxy_pass http://shop; }}"
        running.enter_context(
            nginx(tmp_path, port, f"{LOG_FORMAT} upstream shop {{ {upstream} }} server {{ {proxy} }}")
        )
        source = {"path": str(log), "log_format": LOG_FORMAT, "routes": ["/cart", "/search"]}
        # The short window only makes it quick, and ignore_below keeps a busy test machine from paging.
        quick = {"window": "15s", "anomalies": {"warm_up": "8s", "ignore_below": "300ms"}}
        quick["incidents"] = {"hold": "2s"}
        agent = start(
            interval="500ms",
            sources={"nginx": {"type": "file", "format": "nginx", **source}},
            monitors=[
                {"name": "nginx", "by": "route", "suspects": ["upstream_addr", "status_class"]} | quick
            ],
        )
        running.enter_context(alertmanager(tmp_path, alert_port, pager))
        prometheus = running.enter_context(
            Prometheus(tmp_path, agent.url, rule_files=[RULES], alertmanager=f"127.0.0.1:{alert_port}")
        )
        running.enter_context(
            clients(*[f"http://127.0.0.1:{port}{path}" for path in ["/cart"] * 12 + ["/search"] * 2])
        )
        wait_for(lambda: prometheus.value("count(qadstream_usual_median_seconds)") == 2)
        assert pager.alerts == []

        back_ends[1].delay = 0.6
        (page,) = wait_for(lambda: pager.alerts)
        texts = page["annotations"]
        assert re.fullmatch(
            r"nginx route=/cart: \d+% of requests are slow, now \d+ ms where [\d.]+ ms is usual\. "
            rf"Suspect: upstream_addr={back_ends[1].address}, with \d+% of the slow requests\.",
            texts["summary"],
        )
        assert [fetch(texts[f"{name}_url"])[0] for name in ("graph", "runbook")] == [200] * 2
        assert phone.open(texts["status_url"]).startswith("Open Slow")
        assert all(map(phone.is_on_screen, ("Since", "route=/cart", "are slow", back_ends[1].address)))
        assert b"Start with the suspect" in fetch(texts["runbook_url"])[2]
        assert texts["summary"] in agent.log

        # Its figures change and the other kinds fire, and still nothing more arrives.
        wait_for(lambda: prometheus.query('qadstream_anomaly{kind="dispersion_up"} == 1'))
        back_ends[1].delay = 0
        wait_for(lambda: pager.alerts[1:] and not prometheus.query('ALERTS{alertstate="firing"}'), 90)
    assert [(each["status"], each["labels"]) for each in pager.alerts] == [
        ("firing", page["labels"]),
        ("resolved", page["labels"]),
    ]
    assert re.match(f"Ended Slow.*{back_ends[1].address}", phone.open(texts["status_url"]))
    phone.element("canvas")
    phone.assert_sound()


def test_ten_routes_on_a_back_end_that_turns_slow_recovers_and_dies_are_one_page(start, tmp_path):
    for program in ("nginx", "prometheus", "prometheus-alertmanager"):
        need(program)
    log, routes = tmp_path / "access.log", [f"/cart{each}" for each in range(10)]
    port, alert_port = free_port(), free_port()
    with ExitStack() as running, ExitStack() as alive:
        pager, back_end = running.enter_context(server()), alive.enter_context(server())
        proxy = f"access_log {log} timed buffer=64k flush=2s;"
        proxy += f"location / {{ proxy_pass http://{back_end.address}; }}"
        running.enter_context(
            nginx(tmp_path, port, f"{LOG_FORMAT} server {{ listen 127.0.0.1:{port}; {proxy} }}")
        )
        source = {
            "type": "file",
            "format": "nginx",
            "path": str(log),
            "log_format": LOG_FORMAT,
            "routes": routes,
        }
        quick = {
            "window": "15s",
            "anomalies": {"warm_up": "8s", "ignore_below": "300ms"},
            "incidents": {"hold": "20s"},
        }
        agent = start(
            listen=f"127.0.0.1:{free_port()}",
            interval="500ms",
            state_dir=str(tmp_path / "state"),
            sources={"nginx": source},
            monitors=[{"name": "nginx", "by": "route"} | quick],
        )
        running.enter_context(alertmanager(tmp_path, alert_port, pager))
        prometheus = running.enter_context(
            Prometheus(tmp_path, agent.url, rule_files=[RULES], alertmanager=f"127.0.0.1:{alert_port}")
        )
        running.enter_context(clients(*[f"http://127.0.0.1:{port}{each}" for each in routes * 3], pause=0.15))

        def alarms(kind):
            return agent.scrape().sum("anomaly", kind=kind)

        wait_for(lambda: prometheus.value("count(qadstream_usual_median_seconds)") == 10)
        back_end.delay = 0.6
        (page,) = wait_for(lambda: pager.alerts)
        wait_for(lambda: alarms("degraded") == 10)
        back_end.delay = 0
        wait_for(lambda: not alarms("degraded"))
        agent.stop()
        agent.start()
        assert ": recovering." in agent.scrape().all("incident_info")[0].labels["summary"]
        alive.close()
        wait_for(lambda: alarms("failing") == 10)
        wait_for(lambda: "of requests fail" in str(prometheus.alerts("QadstreamLatencyDegraded")))
        alive.enter_context(server(back_end.server_port))
        wait_for(lambda: pager.alerts[1:], 120)
        assert prometheus.value('count(count_over_time(ALERTS{alertstate="firing"}[1h]))') == 1
        assert agent.scrape().sum("usual_median_seconds") == pytest.approx(10 * 0.05, rel=0.5)
    assert [(each["status"], each["labels"]) for each in pager.alerts] == [
        ("firing", page["labels"]),
        ("resolved", page["labels"]),
    ]
    (incident,) = json.loads(invoke("incidents", "-c", agent.file, "--output", "json").stdout)
    assert page["annotations"]["status_url"].endswith(f"/#incident={incident['id']}")
    assert (incident["kinds"], incident["ending"]) == (["degraded", "failing"], "recovered")
    assert sorted(each["labels"]["route"] for each in incident["series"]) == routes
    assert "% of requests are slow, now " in incident["first_summary"]
    assert re.search(r" and 9 more: \d+% of requests fail", incident["summary"])
    assert incident["worst"]["degraded"]["slow_median"] == pytest.approx(0.65, rel=0.3)
