"""The words and links of a page, as Prometheus's own template engine renders them."""

import re
import subprocess

import pytest
import yaml

from tests.harness import ROOT, invoke, need
from tests.incidents.shop import SLOW, Shop

TARGET = {"job": "shop/qadstream", "instance": "192.0.2.1:19683"}
SENTENCE = 'api route=/a "b": 97% of requests are slow, now 2 s. Suspect: pod=<c> {{ $x }} %s.'


def exported(*arguments):
    """Returns the groups."""
    result = invoke("export", *arguments)
    assert result.exit_code == 0, result.stderr
    return yaml.safe_load(result.stdout)["groups"]


def metric(name, labels, values="1x3"):
    return {"series": name + selector(labels), "values": values}


def selector(labels):
    return "{" + ",".join(f"{label}='{text}'" for label, text in labels.items()) + "}"


def incident(labels, sentence=SENTENCE, values="1x3", id="0a1b"):
    own = {f"series_{k}" if k in ("summary", "incident") else k: text for k, text in labels.items()}
    info = metric("qadstream_incident_info", own | {"incident": id, "summary": sentence}, values)
    return [metric("qadstream_incident", labels, values), info]


def run_promtool(folder, rules, **test):
    (folder / "rules.yaml").write_text(yaml.safe_dump({"groups": [{"name": "page", "rules": rules}]}))
    tests = [{"interval": "1m"} | test]
    (folder / "test.yaml").write_text(yaml.safe_dump({"rule_files": ["rules.yaml"], "tests": tests}))
    result = subprocess.run(
        [need("promtool"), "test", "rules", folder / "test.yaml"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


def assert_alerts(folder, rule, inputs, *expected):
    """Each expected alert is its labels and its annotations. The rule's others are left out."""
    rule = rule | {"annotations": {name: rule["annotations"][name] for name in expected[0][1]}}
    alerts = [{"exp_labels": labels | rule["labels"], "exp_annotations": texts} for labels, texts in expected]
    case = {"eval_time": "2m", "alertname": rule["alert"], "exp_alerts": alerts}
    run_promtool(folder, [rule], input_series=inputs, alert_rule_test=[case])


def page(*flags, group=0):
    return exported("rules", *flags)[group]["rules"][0]


def test_without_a_fleet_the_rules_are_short_enough_to_review():
    text, rule = invoke("export", "rules", "--no-fleet").stdout, page("--no-fleet")
    assert len(text.encode()) <= 12_000
    assert len(rule["expr"]) <= 300
    assert len(re.findall(r"\bquery\b", str(rule["annotations"]))) <= 3
    assert not re.search("fleet|kafka", text, re.IGNORECASE)
    assert [each["name"] for each in exported("rules")] == ["qadstream", "qadstream-fleet"]


@pytest.mark.parametrize("flags", [[], ["--no-fleet"]])
def test_each_incident_gets_its_own_sentence_and_link(tmp_path, flags):
    target = TARGET | {"namespace": "shop", "pod": "agent-1"}
    owns = [
        {},
        {"route": '/a "b"'},
        {"summary": "x"},
        {"summary": "y", "incident": "z", "url": "u"},
        {"severity": "low"},
    ]
    inputs, expected = [metric("qadstream_status_page_info", target | {"url": "https://{instance}/q"})], []
    for number, own in enumerate(owns):
        inputs += incident(
            labels := target | {"monitor": "api"} | own, f"{number}: {SENTENCE}", id=f"a{number}"
        )
        links = {"status_url": f"/#incident=a{number}", "runbook_url": "/runbook#qadstreamlatencydegraded"}
        texts = {name: f"https://192.0.2.1:19683/q{path}" for name, path in links.items()}
        kept = {"series_severity": "low"} if "severity" in own else {}
        expected.append((labels | kept, texts | {"summary": f"{number}: {SENTENCE}"}))
    assert_alerts(tmp_path, page(*flags), inputs, *expected)


@pytest.mark.parametrize(("newer", "sentence"), [("_ _ 1", "b"), ("_ _ _ 1", "a")])
def test_the_page_has_the_newest_sentence_and_keeps_it_while_the_agent_restarts(tmp_path, newer, sentence):
    labels = TARGET | {"monitor": "api"}
    inputs = [*incident(labels, "a", "1 1 stale"), incident(labels, "b", newer)[1]]
    assert_alerts(tmp_path, page(), inputs, (labels, {"summary": sentence}))


def test_a_workers_page_links_to_the_worker_and_does_not_name_it(tmp_path):
    labels = {"job": TARGET["job"], "monitor": "api", "scope": "fleet"}
    inputs = [*incident(TARGET | labels), metric("qadstream_series", TARGET | labels)]
    links = {"status_url": "/#incident=0a1b", "runbook_url": "/runbook#qadstreamlatencydegraded"}
    texts = {name: f"http://192.0.2.1:19683{path}" for name, path in links.items()}
    assert_alerts(tmp_path, page(group=1), inputs, (labels, texts | {"summary": SENTENCE}))


def test_an_agent_from_before_incidents_still_pages_with_its_series_name(tmp_path):
    labels = TARGET | {"monitor": "api", "route": "/a"}
    texts = {
        "summary": "api route=/a: requests are slower than usual.",
        "status_url": "http://192.0.2.1:19683/",
    }
    assert_alerts(
        tmp_path, page(), [metric("qadstream_anomaly", labels | {"kind": "degraded"})], (labels, texts)
    )


def test_the_rules_of_a_release_before_incidents_still_page_for_each_series(tmp_path):
    shown = subprocess.run(
        [need("git"), "show", "dbe102f:deploy/prometheus/rules.yaml"], cwd=ROOT, capture_output=True
    )
    if shown.returncode:
        pytest.skip("this checkout's history lacks dbe102f")
    rule, shop = yaml.safe_load(shown.stdout)["groups"][0]["rules"][0], Shop("ab")
    shop.run(2, SLOW)
    inputs = [metric(x.name, TARGET | x.labels, f"{x.value}x3") for x in shop.scrape().samples]
    labels = TARGET | {"monitor": "shop", "kind": "degraded"}
    assert_alerts(tmp_path, rule, inputs, *((labels | {"route": route}, {}) for route in "ab"))


def test_a_warning_names_its_series_and_none_of_its_targets_labels(tmp_path):
    target = TARGET | {"namespace": "shop", "pod": "agent-1"}
    labels = target | {"monitor": "api", "exported_pod": "web", "kind": "median_up"}
    (rule,) = (each for each in exported("rules")[0]["rules"] if each["alert"] == "QadstreamMedianRaised")
    texts = {
        "summary": "api pod=web: the median latency has risen.",
        "runbook_url": "http://192.0.2.1:19683/runbook",
    }
    assert_alerts(
        tmp_path, rule, [metric("qadstream_anomaly", labels), metric("up", target)], (labels, texts)
    )


@pytest.mark.parametrize("own", [{}, {"summary": "x", "severity": "low"}, {"scope": "fleet"}])
def test_grafanas_info_has_all_the_labels_of_its_signal_and_so_gives_the_sentence(tmp_path, own):
    """Grafana fills $values only from a query whose labels contain the alert's, and __name__ counts."""
    rule = exported("grafana-alerts")[0]["rules"][0]
    signal, info, _ = (each["model"].get("expr") for each in rule["data"])
    labels = TARGET | {"monitor": "api"} | own
    alert = {k: v for k, v in labels.items() if not (k == "instance" and "scope" in own)}
    alert |= {"series_severity": "low"} if "severity" in own else {}
    words = alert | {"qadstream_incident": "0a1b", "qadstream_summary": SENTENCE}
    cases = [
        {"expr": query, "eval_time": "2m", "exp_samples": [{"labels": selector(each), "value": 1}]}
        for query, each in ((signal, alert), (f"({info}) > 0", words))
    ]
    run_promtool(tmp_path, [], input_series=incident(labels), promql_expr_test=cases)
    text = rule["annotations"]["summary"].replace("with $values.info", f"range query `({info}) > 0`")
    as_prometheus = {"alert": "page", "expr": signal, "labels": {}, "annotations": {"summary": text}}
    assert_alerts(tmp_path, as_prometheus, incident(labels), (alert, {"summary": SENTENCE}))
