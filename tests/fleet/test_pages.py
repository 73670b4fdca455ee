"""What a real Prometheus, with the shipped rules, makes of a fleet and its neighbours."""

import json
import socket
from contextlib import ExitStack

from tests.fleet.watching import ROUTES, WORKER, wait_for_shares
from tests.harness import fetch, free_port, invoke, need, send_until, wait_for
from tests.prometheus import RULES, Prometheus
from tests.traffic import Traffic


def test_the_fleets_page_names_the_slow_agent_and_mutes_only_hosts_that_feed_it(
    fleet, start, tmp_path, phone
):
    need("prometheus")
    plain = {"name": "timers", "by": "route", "window": "10s", "anomalies": {"warm_up": "4s"}}
    monitors = [plain | {"suspects": ["agent"]}]
    slow, named = start(fleet=fleet, monitors=monitors), start(fleet=fleet | {"name": "b"}, monitors=monitors)
    released = start(fleet=fleet, monitors=[plain])  # It writes format 1.
    elsewhere = start(fleet=fleet | {"topic": fleet["topic"] + "-other"}, monitors=monitors)
    worker = start(fleet=fleet | {"role": "worker"}, monitors=monitors)
    agents = [slow, named, released, elsewhere]
    with ExitStack() as running:
        urls = [each.url for each in (*agents, worker)]
        prometheus = running.enter_context(Prometheus(tmp_path, *urls, rule_files=[RULES]))
        traffic = [running.enter_context(Traffic(agent)) for agent in agents]
        wait_for(lambda: len(prometheus.query("qadstream_usual_median_seconds")) == 5, 120)
        assert prometheus.value("count(count by (qadstream_id) (qadstream_fleet_series_info))") == 2
        traffic[0].median = traffic[3].median = 3000
        wait_for(lambda: len(prometheus.query('qadstream_anomaly{kind="degraded"} == 1')) == 3)

        def pages():
            alerts = prometheus.alerts("QadstreamLatencyDegraded")
            found = {each["labels"].get("instance", "fleet"): each["annotations"] for each in alerts}
            return len(found) > 1 and "Suspect" in found.get("fleet", {}).get("summary", "") and found

        found = wait_for(pages)
    assert found.keys() == {"fleet", elsewhere.url.removeprefix("http://")}
    assert found["fleet"]["summary"].startswith("timers route=/cart: ")
    assert f" Suspect: agent={socket.gethostname()}, with " in found["fleet"]["summary"]
    (incident,) = json.loads(fetch(f"{worker.url}/api/incidents")[2])
    assert found["fleet"]["status_url"] == f"{worker.url}/#incident={incident['id']}"
    assert fetch(found["fleet"]["runbook_url"])[0] == 200
    assert "Suspect: agent=" in phone.open(found["fleet"]["status_url"])
    phone.shows("on this worker of a fleet", "#totals")
    phone.click("article dd a", "timers route=/cart")
    phone.element("#estimators")
    assert (phone.text("#name"), len(phone.texts("article"))) == ("timers route=/cart", 1)
    phone.assert_sound()
    assert worker.scrape().get("kafka_unreadable_records_total") == 0


def test_a_storm_stays_one_alert_as_workers_come_and_go(fleet, start, tmp_path):
    need("prometheus")
    keys = {"monitors": [{"name": "api", "by": "route", "window": "6s", "incidents": {"hold": "3s"}}]}
    ports = free_port(), free_port()
    agent = start(fleet=fleet, **keys)
    first = start(fleet=fleet | WORKER, listen=f"127.0.0.1:{ports[0]}", **keys)
    with ExitStack() as running:
        urls = [agent.url, *(f"http://127.0.0.1:{each}" for each in ports)]
        prometheus = running.enter_context(Prometheus(tmp_path, *urls, rule_files=[RULES]))
        traffic = [running.enter_context(Traffic(agent, route)) for route in ROUTES[:6]]
        wait_for(lambda: len(prometheus.query("qadstream_usual_median_seconds")) == 12, 120)
        for each in traffic:
            each.median = 3000
        wait_for(lambda: first.scrape().sum("in_incident") == 6)
        (page,) = wait_for(lambda: prometheus.alerts("QadstreamLatencyDegraded"))
        second = start(fleet=fleet | WORKER, listen=f"127.0.0.1:{ports[1]}", **keys)
        wait_for_shares([first, second])
        # Each has some of the series, and both speak with the first speaker's labels.
        wait_for(lambda: prometheus.value('sum(qadstream_incident{scope="fleet"})') == 2)
        first.kill()
        wait_for(lambda: second.scrape().sum("in_incident") == 6, 120)
        (incident,) = json.loads(fetch(f"{second.url}/api/incidents")[2])
        assert page["annotations"]["status_url"].endswith(incident["id"])
        assert [each["activeAt"] for each in prometheus.alerts("QadstreamLatencyDegraded")] == [
            page["activeAt"]
        ]
        assert (
            prometheus.value('count(count_over_time(ALERTS{alertname="QadstreamLatencyDegraded"}[1h]))') == 1
        )


def test_a_worker_pages_for_an_outage_and_its_maintenance_outlives_it(fleet, start):
    monitors = [{"name": "api", "window": "5s"}]
    agent = start(fleet=fleet, monitors=monitors)
    worker = start(fleet=fleet | {"role": "worker"}, monitors=monitors, controls="on")

    def send(status, until):
        send_until(
            lambda: (
                agent.send(f"t:{1 if status == 502 else 50}|ms|#status:{status}\n" * 20)
                or until(worker.scrape())
            ),
            120,
        )

    send(200, lambda scrape: scrape.get("usual_median_seconds"))
    send(502, lambda scrape: scrape.get("anomaly", kind="failing"))
    assert worker.scrape().get("usual_median_seconds") == 0.05
    told = invoke("maintenance", "-c", worker.file, "--listen", worker.url.partition("//")[2], "--for", "1h")
    assert told.stdout == "api scope=fleet\n"
    worker.stop()
    worker.start()
    send(502, lambda scrape: (scrape.get("failed_total") or 0) > 5000)
    assert worker.scrape().get("anomaly", kind="failing") == 0
    assert json.loads(fetch(f"{worker.url}/api/status")[2])["series"][0]["maintenance_until"]
