"""The alerts in the forms that Prometheus and Grafana read."""

import re
from typing import Any

from qadstream.exports.alerts import ALERTS, DEGRADED, SERIES, Alert
from qadstream.exports.signals import JOBS
from qadstream.exports.site import Site
from qadstream.exports.texts import Grafana, Prometheus


def prometheus_rules(site: Site) -> dict[str, Any]:
    rules = [
        {"alert": each.name, "expr": f"({_signal(each, site)}) > {each.above}"}
        | _common(each, Prometheus(site), site)
        for each in ALERTS
    ]
    return {"groups": [{"name": "qadstream", "rules": rules}]}


def grafana_rules(site: Site) -> dict[str, Any]:
    group = {"orgId": 1, "name": "qadstream", "folder": "qadstream", "interval": "30s"}
    return {"apiVersion": 1, "groups": [group | {"rules": [_grafana_rule(each, site) for each in ALERTS]}]}


def _signal(alert: Alert, site: Site) -> str:
    return alert.signal.replace(JOBS, site.jobs)


def _common(alert: Alert, texts: Prometheus | Grafana, site: Site) -> dict[str, Any]:
    # Grafana expands $ in labels and titles, so templates stay in annotations.
    annotations = (
        texts.incident() if alert is DEGRADED else {"summary": alert.summary.replace(SERIES, texts.name)}
    )
    # The runbook's entry comes with the alert, since no address of it would open from every pager.
    # The link that templates expect leads to the rule, which shows the entry too.
    entry = next(each.runbook for each in ALERTS if each.name == alert.name)
    without_links = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", entry)
    annotations["description"] = annotations.get("description", "") + without_links
    annotations["runbook_url"] = texts.rule_url(alert.name, _title(alert).lower())
    if url := site.runbook_url:
        annotations["runbook_url"] = url if "#" in url else f"{url}#{alert.name.lower()}"
    return {"for": alert.lasting, "labels": {"severity": alert.severity}, "annotations": annotations}


def _title(alert: Alert) -> str:
    return alert.name if alert.runbook else f"{alert.name}-{alert.severity}"  # Grafana wants each only once.


def _grafana_rule(alert: Alert, site: Site) -> dict[str, Any]:
    conditions = [{"evaluator": {"type": "gt", "params": [alert.above]}}]
    queries = {"signal": _signal(alert, site)} | (Grafana.queries() if alert is DEGRADED else {})
    models: list[tuple[str, dict[str, Any]]] = [
        (site.datasource, {"refId": name, "expr": query, "instant": True, "range": False})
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
    } | _common(alert, Grafana(site), site)
