"""The alerts in the forms that Prometheus, Grafana and people read."""

import textwrap
from typing import Any

from scripts.monitoring.alerts import ALERTS, Alert

DATASOURCE = "qadstream-prometheus"


def prometheus_rules() -> dict[str, Any]:
    rules = [
        {"alert": each.name, "expr": f"({each.signal}) > {each.above}"} | _common(each) for each in ALERTS
    ]
    return {"groups": [{"name": "qadstream", "rules": rules}]}


def operator_rules() -> dict[str, Any]:
    head = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "qadstream"},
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


def _common(alert: Alert) -> dict[str, Any]:
    # Grafana expands $ in labels and titles, so templates stay in annotations.
    annotations = {"summary": alert.summary, "runbook_url": f"docs/runbook.md#{alert.name.lower()}"}
    return {"for": alert.lasting, "labels": {"severity": alert.severity}, "annotations": annotations}


def _grafana_rule(alert: Alert) -> dict[str, Any]:
    conditions = [{"evaluator": {"type": "gt", "params": [alert.above]}}]
    models: dict[str, dict[str, Any]] = {
        DATASOURCE: {"refId": "signal", "expr": alert.signal, "instant": True, "range": False},
        "__expr__": {
            "refId": "firing",
            "type": "threshold",
            "expression": "signal",
            "conditions": conditions,
        },
    }
    title = alert.name if alert.runbook else f"{alert.name}-{alert.severity}"  # Grafana wants each only once.
    return {
        "uid": title.lower(),
        "title": title,
        "condition": "firing",
        "data": [
            {
                "refId": model["refId"],
                "datasourceUid": uid,
                "relativeTimeRange": {"from": 600, "to": 0},
                "model": model,
            }
            for uid, model in models.items()
        ],
        # One alert tells of a dead agent or Prometheus. The others hold still, instead of all firing too.
        "noDataState": "Alerting" if alert.name == "QadstreamAgentDown" else "OK",
        "execErrState": "Error" if alert.name == "QadstreamAgentDown" else "KeepLast",
    } | _common(alert)
