"""`qadstream export`."""

import re

import pytest
import yaml

from scripts.generate import EXPORTED
from tests.deploy.test_alert_text import TARGET, assert_alerts, incident, metric, series
from tests.harness import invoke


def exported(*arguments):
    result = invoke("export", *arguments)
    assert result.exit_code == 0, result.stderr
    return yaml.safe_load(result.stdout)["groups"][0]["rules"]


@pytest.mark.parametrize("what", EXPORTED)
def test_without_flags_it_prints_the_file_in_the_checkout(what):
    assert invoke("export", what).stdout == EXPORTED[what].read_text()


def test_the_links_of_a_page_point_where_the_flags_say(tmp_path):
    page, *_ = exported(
        "rules",
        "--status-url=https://{instance}/latency/",
        "--prometheus-url=https://prom.example.com/",
        "--grafana-url=https://example.com/grafana",
        "--runbook-url=https://wiki.example.com/q?id=1",
    )
    assert re.search(r"}}https://prom.example.com{{", page["annotations"]["graph_url"])
    labels = TARGET | {"monitor": "api"}
    links = {
        "status_url": "https://192.0.2.1:19683/latency/#series=api",
        "dashboard_url": "https://example.com/grafana/d/qadstream?var-monitor=api",
        "runbook_url": "https://wiki.example.com/q?id=1#qadstreamlatencydegraded",
    }
    rule = page | {"annotations": {name: page["annotations"][name] for name in links}}
    overruled = metric("qadstream_status_page_info", TARGET | {"url": "https://elsewhere"})
    assert_alerts(tmp_path, rule, [*series(labels, incident()), overruled], (labels, links))


@pytest.mark.parametrize("job", ["latency", 'a.b "c" (d)+'])
def test_an_agent_that_never_answered_is_known_by_the_given_job_and_no_other(tmp_path, job):
    (down,) = (each for each in exported("rules", "--job", job) if each["alert"] == "QadstreamAgentDown")
    rule = down | {"for": "0s", "annotations": {}, "labels": {"kind": "degraded", "severity": "page"}}
    ours, others = [job, f"shop/{job}"], [f"{job}-db", job.replace("a", "x"), job.replace(".", "x") + "y"]
    inputs = [metric("up", {"job": each}, "0x3") for each in ours + others]
    assert_alerts(tmp_path, rule, inputs, *(({"job": each}, {}) for each in ours))


def test_grafanas_alerts_take_the_job_the_datasource_and_the_links(tmp_path):
    rules = exported(
        "grafana-alerts",
        "--job=latency",
        "--datasource=prom-1",
        "--grafana-url=https://g.example.com",
        "--status-url=https://{instance}",
    )
    assert {each["datasourceUid"] for rule in rules for each in rule["data"]} == {"prom-1", "__expr__"}
    assert 'job=~"(.*/)?latency"' in "".join(rule["data"][0]["model"]["expr"] for rule in rules)
    links = {
        "status_url": "https://192.0.2.1:19683",
        "dashboard_url": "https://g.example.com/d/qadstream?var-monitor=api",
        "runbook_url": "https://g.example.com/alerting/grafana/qadstreamlatencydegraded/view",
    }
    labels = TARGET | {"monitor": "api"}
    rule = exported("rules")[0] | {"annotations": {name: rules[0]["annotations"][name] for name in links}}
    assert_alerts(tmp_path, rule, series(labels, incident()), (labels, links))


def test_the_unit_runs_the_given_program_in_the_given_group():
    result = invoke("export", "systemd", "--program", "/usr/local/bin/qadstream", "--group", "adm")
    assert ("/opt/" in result.stdout, result.stderr) == (False, "")
    assert "\nExecStart=/usr/local/bin/qadstream run " in result.stdout
    assert "\nSupplementaryGroups=adm\n" in result.stdout
    assert "--program" in invoke("export", "systemd").stderr


def test_a_flag_that_changes_nothing_is_told_of():
    assert invoke("export", "schema", "--job", "a").stderr == "--job changes nothing in 'schema'\n"


@pytest.mark.parametrize(
    "flag",
    [
        "--status-url=example.com",
        "--status-url=https://a/{{ query `up` }}",
        "--grafana-url=https://{instance}",
        "--prometheus-url=https://a/?b",
        "--job=",
        "--group=adm\nUser=root",
        "--program=qadstream",
    ],
)
def test_what_would_be_code_or_a_dead_link_is_refused(flag):
    result = invoke("export", "rules", flag)
    assert (result.exit_code, result.stdout) == (2, "")
    assert flag.partition("=")[0] in result.stderr
