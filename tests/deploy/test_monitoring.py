"""The shipped rules and dashboard, against a real Prometheus that scrapes the real daemon."""

import json
import re
import subprocess

import yaml

from qadstream.exports.alerts import ALERTS
from tests.deploy.grafana import Dashboard, alert_values
from tests.harness import ROOT, need, wait_for
from tests.prometheus import RULES, Prometheus
from tests.traffic import QUICK, Traffic

DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/qadstream.json").read_text())
(GRAFANA,) = yaml.safe_load((ROOT / "deploy/grafana/alerting/qadstream.yaml").read_text())["groups"]


def test_promtool_sees_each_rule_fire_and_not_fire():
    tests = RULES.with_name("rules_test.yaml"), RULES.with_name("rules_day_test.yaml")
    subprocess.run([need("promtool"), "check", "rules", "--lint-fatal", RULES], check=True)
    result = subprocess.run([need("promtool"), "test", "rules", *tests], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    tested = re.findall(r'alertname="(Qadstream\w+)"', tests[0].read_text())
    assert set(tested) == {each.name for each in ALERTS}


def test_grafanas_files_follow_its_conventions():
    (source,) = yaml.safe_load((ROOT / "deploy/grafana/datasources/qadstream.yaml").read_text())[
        "datasources"
    ]
    for rule in GRAFANA["rules"]:
        assert {"for", "noDataState", "execErrState"} <= rule.keys()
        assert "$" not in f"{rule['title']}{rule['labels']}"
        assert len(rule["uid"]) <= 40
        assert rule["data"][0]["datasourceUid"] == source["uid"]
    assert len({rule["uid"] for rule in GRAFANA["rules"]}) == len(GRAFANA["rules"])
    assert (DASHBOARD["uid"], "__inputs" in DASHBOARD) == ("qadstream", False)


def test_the_dashboard_opens_before_there_is_any_series(start, tmp_path):
    need("prometheus")
    with Prometheus(tmp_path, start().url) as prometheus:
        assert not any(Dashboard(DASHBOARD, prometheus).results()["Highest medians"])


def test_an_incident_fires_and_resolves_and_every_panel_and_rule_has_data(start, tmp_path):
    need("prometheus")
    limits = {"sqad": "50ms", "oqad": "50ms"}
    monitors = [
        {"name": "calm", "where": {"route": "/calm"}, "release": "version"} | QUICK,
        {"name": "api", "by": "route", "where": {"route": ["/cart", "/calm"]}, "thresholds": limits} | QUICK,
        {"name": "whole", "suspects": "route"} | QUICK,
        {"name": "sizes", "unit": "bytes", "anomalies": False},
    ]
    daemon = start(monitors=monitors, state_dir=str(tmp_path / "state"))
    firing = 'ALERTS{alertname="QadstreamLatencyDegraded",alertstate="firing",route="/cart"}'
    with (
        Prometheus(tmp_path, daemon.url, rule_files=[RULES]) as prometheus,
        Traffic(daemon) as traffic,
        Traffic(daemon, "/calm") as calm,
    ):
        calm.tags = ",version:1"
        wait_for(lambda: prometheus.value("sum(qadstream_baseline_ready)") == 4)
        wait_for(lambda: prometheus.value("count(qadstream_usual_median_seconds)") == 4)
        assert not prometheus.query(firing)
        calm.median, calm.tags = 110, ",version:2"
        (warning,) = wait_for(lambda: prometheus.query('ALERTS{alertname="QadstreamReleaseRegressed"}'))
        assert warning["metric"]["qadstream_regression"].startswith("calm: 2 against 1: median +")
        traffic.sigma, traffic.median = 0.8, 800
        daemon.send("garbage")
        wait_for(lambda: prometheus.query(firing) and prometheus.query("qadstream_suspect"))
        wait_for(lambda: prometheus.value('qadstream_anomaly{kind="dispersion_up",route="/cart"}'))
        assert not prometheus.query('ALERTS{alertname="QadstreamLatencyErratic",route="/cart"}')

        def grafanas_pages():
            alerts = alert_values(GRAFANA["rules"][0], prometheus)
            return {labels["monitor"]: values["info"]["qadstream_summary"] for labels, values in alerts}

        wait_for(lambda: "Suspect: route=/cart" in grafanas_pages().get("whole", ""))
        wait_for(lambda: "over its limit of 50 ms" in grafanas_pages().get("api", ""))

        traffic.tags = ",status:504"
        wait_for(lambda: prometheus.query('qadstream_failed_ratio{route="/cart"}'))

        dashboard = Dashboard(DASHBOARD, prometheus)
        assert "route" in dashboard.options["label"]
        results = dashboard.results()
        assert len(results) > 14
        assert [title for title, each in results.items() if not all(each)] == []
        (against_the_usual,) = (each for title, each in results.items() if "against the usual" in title)
        assert [[each["metric"].get("route") for each in lines] for lines in against_the_usual] == [
            ["/cart"]
        ] * 5
        for spread in (each for title, each in results.items() if "and its limit" in title):
            assert [[each["metric"].get("route") for each in lines] for lines in spread] == [["/cart"]] * 3
        narrowed = Dashboard(DASHBOARD, prometheus, monitor="api", label="route", value="/calm").results()
        assert [each["metric"]["route"] for each in narrowed["Highest medians"][0]] == ["/calm"]
        queries = [each["model"].get("expr") for rule in GRAFANA["rules"] for each in rule["data"]]
        # No series here has the warnings that an incident silences, so those are only seen to be valid.
        silent = [each for each in queries if each and not prometheus.query(each)]
        assert [each for each in silent if not re.search("_kafka_|dispersion_up|median_up", each)] == []

        traffic.sigma, traffic.median, traffic.tags = 0.1, 80, ""
        wait_for(lambda: not prometheus.query(firing))
    assert "dispersion_up: Latency is erratic" in daemon.log
    assert re.search(r"degraded: \d+% of requests are slow, now ", daemon.log)
