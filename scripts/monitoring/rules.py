"""The alerts in the forms that Prometheus, Grafana and people read."""

import re
import textwrap
from typing import Any

from scripts.monitoring.alerts import ALERTS, DEGRADED, SERIES, Alert
from scripts.monitoring.texts import Grafana, Prometheus

DATASOURCE = "qadstream-prometheus"


def prometheus_rules() -> dict[str, Any]:
    rules = [
        {"alert": each.name, "expr": f"({each.signal}) > {each.above}"} | _common(each, Prometheus)
        for each in ALERTS
    ]
    return {"groups": [{"name": "qadstream", "rules": rules}]}


def operator_rules() -> dict[str, Any]:
    head = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "qadstream", "labels": {"release": "kube-prometheus-stack"}},
    }
    return head | {"spec": prometheus_rules()}


def grafana_rules() -> dict[str, Any]:
    group = {"orgId": 1, "name": "qadstream", "folder": "qadstream", "interval": "30s"}
    return {"apiVersion": 1, "groups": [group | {"rules": list(map(_grafana_rule, ALERTS))}]}


def runbook() -> str:
    wrap = textwrap.TextWrapper(118, break_on_hyphens=False).fill
    entries = [
        f"## {each.name}\n\nSeverity: {each.severity}.\n{wrap(each.runbook)}\n"
        for each in ALERTS
        if each.runbook
    ]
    return "\n".join(["# Runbook\n\n<!-- make generate, from scripts/monitoring/alerts.py -->\n", *entries])


def _common(alert: Alert, texts: type[Prometheus | Grafana]) -> dict[str, Any]:
    # Grafana expands $ in labels and titles, so templates stay in annotations.
    annotations = (
        texts.incident() if alert is DEGRADED else {"summary": alert.summary.replace(SERIES, texts.name)}
    )
    # The runbook's entry comes with the alert, since no address of it would open from every pager.
    # The link that templates expect leads to the rule, which shows the entry too.
    entry = next(each.runbook for each in ALERTS if each.name == alert.name)
    annotations["description"] = annotations.get("description", "") + re.sub(
        r"\[(.*?)\]\(.*?\)", r"\1", entry
    )
    annotations["runbook_url"] = texts.rule_url(alert.name, _title(alert).lower())
    return {"for": alert.lasting, "labels": {"severity": alert.severity}, "annotations": annotations}


def _title(alert: Alert) -> str:
    return alert.name if alert.runbook else f"{alert.name}-{alert.severity}"  # Grafana wants each only once.


def _grafana_rule(alert: Alert) -> dict[str, Any]:
    conditions = [{"evaluator": {"type": "gt", "params": [alert.above]}}]
    queries = {"signal": alert.signal} | (Grafana.queries() if alert is DEGRADED else {})
    models: list[tuple[str, dict[str, Any]]] = [
        (DATASOURCE, {"refId": name, "expr": query, "instant": True, "range": False})
        for name, query in queries.items()
    ]
    threshold = {"refId": "firing", "type": "threshold", "expression": "signal", "conditions": conditions}
    models.append(("__expr__", threshold))
    return {
        "uid": _title(alert).lower(),
        "title": _title(alert),
        "condition": "firing",
        "data": [
            {
                "refId": model["refId"],
                "datasourceUid": uid,
                "relativeTimeRange": {"from": 600, "to": 0},
                "model": model,
            }
            for uid, model in models
        ],
        # One alert tells of a dead agent or Prometheus. The others hold still, instead of all firing too.
        "noDataState": "Alerting" if alert.name == "QadstreamAgentDown" else "OK",
        "execErrState": "Error" if alert.name == "QadstreamAgentDown" else "KeepLast",
    } | _common(alert, Grafana)
