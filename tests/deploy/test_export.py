"""`qadstream export`."""

import re

import pytest

from scripts.generate import EXPORTED
from tests.deploy import test_alert_text
from tests.deploy.test_alert_text import TARGET, assert_alerts, incident, metric
from tests.harness import invoke


def exported(*arguments):
    return test_alert_text.exported(*arguments)[0]["rules"]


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
        "status_url": "https://192.0.2.1:19683/latency/#incident=0a1b",
        "dashboard_url": "https://example.com/grafana/d/qadstream?var-monitor=api",
        "runbook_url": "https://wiki.example.com/q?id=1#qadstreamlatencydegraded",
    }
    overruled = metric("qadstream_status_page_info", TARGET | {"url": "https://elsewhere"})
    assert_alerts(tmp_path, page, [*incident(labels), overruled], (labels, links))


@pytest.mark.parametrize("job", ["latency", 'a.b "c" (d)+'])
def test_an_agent_that_never_answered_is_known_by_the_given_job_and_no_other(tmp_path, job):
    (down,) = (each for each in exported("rules", "--job", job) if each["alert"] == "QadstreamAgentDown")
    rule = down | {"for": "0s"}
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
    texts = {name: rules[0]["annotations"][name].replace("$values.info", "false") for name in links}
    rule = exported("rules")[0] | {"annotations": texts}
    assert_alerts(tmp_path, rule, incident(labels), (labels, links))


@pytest.mark.parametrize("what", ["rules", "grafana-alerts"])
def test_a_label_goes_on_every_alert(what):
    groups = test_alert_text.exported(what, "--label", "team=shop", "--label", "cost=$5=x")
    labels = {(x["labels"]["team"], x["labels"]["cost"]) for each in groups for x in each["rules"]}
    assert labels == {("shop", "$5=x" if what == "rules" else "$$5=x")}


def test_a_label_that_series_have_too_does_not_merge_their_alerts(tmp_path):
    series = {team: TARGET | {"monitor": "api", "team": team} for team in "ab"}
    inputs = [each for team, labels in series.items() for each in incident(labels, team)]
    expected = ((labels | {"series_team": team}, {"summary": team}) for team, labels in series.items())
    assert_alerts(tmp_path, exported("rules", "--label", "team=shop")[0], inputs, *expected)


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
        *(f"--label={each}" for each in ("team", "team=", "a b=c", "severity=x", "a={{ query `up` }}")),
        "--group=adm\nUser=root",
        "--program=qadstream",
    ],
)
def test_what_would_be_code_or_a_dead_link_is_refused(flag):
    result = invoke("export", "rules", flag)
    assert (result.exit_code, result.stdout) == (2, "")
    assert flag.partition("=")[0] in result.stderr
