"""The shipped rules and dashboard, against a real Prometheus that scrapes the real daemon."""

import json
import re
import subprocess

import yaml

from scripts.monitoring.alerts import ALERTS
from tests.harness import ROOT, need, wait_for
from tests.prometheus import Prometheus
from tests.traffic import QUICK, Traffic

RULES = ROOT / "deploy/prometheus/rules.yaml"
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/qadstream.json").read_text())
(GRAFANA,) = yaml.safe_load((ROOT / "deploy/grafana/alerting/qadstream.yaml").read_text())["groups"]


def test_promtool_sees_each_rule_fire_and_not_fire():
    tests = RULES.with_name("rules_test.yaml")
    result = subprocess.run([need("promtool"), "test", "rules", tests], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert set(re.findall(r'alertname="(\w+)"', tests.read_text())) == {each.name for each in ALERTS}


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


def panel_queries():
    """With the variables as Grafana would fill them in at first."""
    values = {"__range": "1h", "__rate_interval": "1m"}
    for variable in DASHBOARD["templating"]["list"]:
        values[variable["name"]] = variable.get("allValue") or variable.get("current", {}).get("value")
    targets = [target for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    return [re.sub(r"\$(\w+)", lambda found: values[found[1]], target["expr"]) for target in targets]


def test_an_incident_fires_and_resolves_and_every_query_has_data(start, tmp_path):
    need("prometheus")
    monitors = [
        {"name": "api", "by": "route"} | QUICK,
        {"name": "sizes", "unit": "bytes", "anomalies": False},
    ]
    daemon = start(monitors=monitors, state_dir=str(tmp_path / "state"))
    firing = 'ALERTS{alertname="QadstreamLatencyDegraded",alertstate="firing",route="/cart"}'
    with Prometheus(tmp_path, daemon.url, rule_files=[RULES]) as prometheus, Traffic(daemon) as traffic:
        wait_for(lambda: prometheus.value("qadstream_baseline_ready"))
        wait_for(lambda: prometheus.value("qadstream_usual_median_seconds"))
        assert not prometheus.query(firing)
        traffic.sigma = 0.8
        daemon.send("garbage")
        wait_for(lambda: prometheus.query(firing))
        (erratic,) = wait_for(lambda: prometheus.query('ALERTS{alertname="QadstreamLatencyErratic"}'))
        assert erratic["metric"]["severity"] == "warning"

        queries = [*panel_queries(), *(rule["data"][0]["model"]["expr"] for rule in GRAFANA["rules"])]
        assert len(queries) > 25
        assert [each for each in queries if "_kafka_" not in each and not prometheus.query(each)] == []
        for variable in DASHBOARD["templating"]["list"]:
            if found := re.fullmatch(r"label_values\((\w+), (\w+)\)", str(variable.get("query"))):
                assert found[2] in prometheus.query(found[1])[0]["metric"]

        traffic.sigma = 0.1
        wait_for(lambda: not prometheus.query(firing))
    assert "dispersion_up: Latency is erratic" in daemon.log
    assert re.search(r"degraded: \d+% of requests take over", daemon.log)
