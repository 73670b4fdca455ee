"""The words of a page, as Prometheus's own template engine renders them."""

import re
import subprocess

import pytest
import yaml

from qadstream.base.units import Unit
from qadstream.detect.assessment import Alarm, Assessment, Suspect
from qadstream.engine.snapshot import Reading
from qadstream.outputs.advice import describe_alarm
from tests.harness import ROOT, config_of, need
from tests.prometheus import RULES

PAGE = yaml.safe_load(RULES.read_text())["groups"][0]["rules"][0]
IN_GRAFANA = yaml.safe_load((ROOT / "deploy/grafana/alerting/qadstream.yaml").read_text())["groups"][0][
    "rules"
][0]
TARGET = {"job": "shop/qadstream", "instance": "192.0.2.1:19683"}
SUSPECTS = (
    Suspect("pod", 'a"b', 0.615, 0.1),
    Suspect("pod", "<c>", 0.3, 0.1),
    Suspect("zone", "%s", 0.1, 0.01),
)


def series(labels, assessment, suffix="_seconds"):
    """A degraded series' metrics."""
    figures = [
        ("anomaly", {"kind": "degraded"}, 1),
        ("slow_ratio", {}, assessment.gauges["slow_ratio"]),
        (f"slow_limit{suffix}", {}, assessment.gauges["slow_limit"]),
        (f"usual_median{suffix}", {}, assessment.gauges["usual_median"]),
        (f"median{suffix}", {}, 0.035),
        (f"quantile{suffix}", {"p": "0.99"}, 30),
        *(("suspect", {"suspect": each.name}, each.slow_share) for each in assessment.alarms[0].suspects),
    ]
    return [metric(f"qadstream_{name}", labels | own, f"{value}x3") for name, own, value in figures]


def metric(name, labels, values="1x3"):
    pairs = ",".join(f"{label}='{text}'" for label, text in labels.items())
    return {"series": f"{name}{{{pairs}}}", "values": values}


def incident(share=0.24, limit=0.09, usual=0.031, suspects=SUSPECTS):
    gauges = {"slow_ratio": share, "slow_limit": limit, "usual_median": usual}
    return Assessment(True, False, (Alarm("degraded", True, suspects),), gauges)


def describe(assessment, unit):
    (config,) = config_of({"unit": unit.value}).monitors
    return describe_alarm(assessment.alarms[0], config, Reading((), 0, 0, False, None, assessment))


def assert_alerts(folder, rule, inputs, *expected):
    """Each expected alert is its labels and its annotations."""
    (folder / "rules.yaml").write_text(yaml.safe_dump({"groups": [{"name": "page", "rules": [rule]}]}))
    alerts = [
        {"exp_labels": labels | {"kind": "degraded", "severity": "page"}, "exp_annotations": texts}
        for labels, texts in expected
    ]
    case = {"eval_time": "2m", "alertname": rule["alert"], "exp_alerts": alerts}
    test = {"interval": "1m", "input_series": inputs, "alert_rule_test": [case]}
    (folder / "test.yaml").write_text(yaml.safe_dump({"rule_files": ["rules.yaml"], "tests": [test]}))
    result = subprocess.run(
        [need("promtool"), "test", "rules", folder / "test.yaml"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


def only(*names):
    return PAGE | {"annotations": {name: PAGE["annotations"][name] for name in names}}


def as_grafana_would(name):
    """Grafana's rule, with each of its further queries made from within the template."""
    queries = {each["refId"]: each["model"].get("expr") for each in IN_GRAFANA["data"]}

    def lookup(found):
        return f'range query `({queries[found[1]]}) and on (kind) absent(none{{kind="degraded"}})`'

    text = re.sub(r"with \$values\.(\w+)", lookup, IN_GRAFANA["annotations"][name])
    return PAGE | {"expr": f"({queries['signal']}) > 0", "annotations": {name: text}}


@pytest.mark.parametrize(
    "rule", [only("summary"), as_grafana_would("summary")], ids=["prometheus", "grafana"]
)
@pytest.mark.parametrize("scope", [{}, {"scope": "fleet"}])
@pytest.mark.parametrize(
    ("assessment", "unit"),
    [
        (incident(), Unit.MS),
        (incident(1, 0.99996, 0.00025, ()), Unit.S),
        (incident(0.065, 31.26, 1.2, SUSPECTS[:1]), Unit.S),
        (incident(0.5, 1234.5, 17, ()), Unit.NONE),
    ],
)
def test_the_summary_says_what_the_agent_does(tmp_path, rule, scope, assessment, unit):
    labels = TARGET | scope | {"monitor": "nginx", "route": '/a "b"'}
    inputs = [
        *series(labels, assessment, unit.suffix),
        metric("up", TARGET),
        metric("qadstream_build_info", TARGET),
    ]
    summary = f'nginx route=/a "b": {describe(assessment, unit)}.'
    alert = {name: text for name, text in labels.items() if not (scope and name == "instance")}
    assert_alerts(tmp_path, rule, inputs, (alert, {"summary": summary}))


def test_each_series_gets_its_own_figures_and_none_of_its_targets_labels(tmp_path):
    target = TARGET | {"namespace": "shop", "pod": "agent-1", "container": "qadstream"}
    bare, full = (
        target | {"monitor": "api"},
        target | {"monitor": "api", "exported_pod": "web", "severity": "low"},
    )
    first, second = incident(0.9, suspects=()), incident(0.1)
    inputs = [*series(bare, first), *series(full, second), metric("up", target)]
    inputs.append(metric("qadstream_status_page_info", target | {"url": "https://{instance}"}))

    def texts(name, link, assessment):
        summary = f"{name}: {describe(assessment, Unit.S)}."
        return {"summary": summary, "status_url": f"https://192.0.2.1:19683/#series={link}"}

    assert_alerts(
        tmp_path,
        only("summary", "status_url"),
        inputs,
        (bare, texts("api", "api", first)),
        (
            full | {"series_severity": "low"},
            texts("api pod=web severity=low", "api+pod%3Dweb+severity%3Dlow", second),
        ),
    )


@pytest.mark.parametrize("rule", [only("description"), as_grafana_would("description")])
def test_the_description_gives_the_present_latency_and_what_to_do(tmp_path, rule):
    labels, advice = TARGET | {"monitor": "api"}, PAGE["annotations"]["description"].rpartition("}}")[2]
    assert advice.startswith("Start with the suspect")
    expected = {"description": f"Median of the window: 35 ms. p99: 30 s. {advice}"}
    assert_alerts(tmp_path, rule, series(labels, incident()), (labels, expected))


@pytest.mark.parametrize(
    "rule", [only("summary"), as_grafana_would("summary")], ids=["prometheus", "grafana"]
)
@pytest.mark.parametrize("is_slow_too", [False, True])
@pytest.mark.parametrize("usual", [{"usual_failed_ratio": 0.0012}, {"usual_failed_ratio": 0.07}, {}])
def test_failing_is_the_same_page_in_other_words(tmp_path, rule, is_slow_too, usual):
    labels, gauges = TARGET | {"monitor": "api"}, {"failed_ratio": 0.62} | usual
    inputs = [
        metric("qadstream_anomaly", labels | {"kind": "failing"}),
        metric("qadstream_suspect", labels | {"suspect": SUSPECTS[0].name}, "0.615x3"),
        *(metric(f"qadstream_{name}", labels, f"{value}x3") for name, value in gauges.items()),
        *(series(labels, incident(suspects=())) if is_slow_too else ()),
    ]
    words = describe(Assessment(True, False, (Alarm("failing", True, SUSPECTS[:1]),), gauges), Unit.S)
    assert words.startswith("62% of requests fail")
    assert_alerts(tmp_path, rule, inputs, (labels, {"summary": f"api: {words}."}))
