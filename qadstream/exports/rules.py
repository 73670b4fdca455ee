"""The alerts in the forms that Prometheus and Grafana read."""

from typing import Any, NamedTuple

from qadstream.exports import signals
from qadstream.exports.alerts import ALERTS, DEGRADED, FLEET_ALERTS, SERIES, Alert
from qadstream.exports.site import Site
from qadstream.exports.texts import Grafana, Prometheus


class Group(NamedTuple):
    name: str
    comment: str
    rules: list[tuple[str, dict[str, Any]]]
    """Each rule comes after its comment."""


def prometheus_groups(site: Site) -> list[Group]:
    def rule(alert: Alert, signal: str, texts: Prometheus) -> dict[str, Any]:
        common = _common(alert, texts, site)
        common["labels"] |= {"scope": "fleet"} if texts is workers else {}  # Or promtool sees a duplicate.
        if alert.lasting == "0s":  # That is Prometheus's default, though not Grafana's.
            del common["for"]
        signal = signals.preserve_labels(signal, site) if alert.is_about_a_series else f"({signal})"
        return {"alert": alert.name, "expr": f"{signal} > {alert.above}"} | common

    texts, workers = Prometheus(site), Prometheus(site, of_workers=True)
    main = [
        (each.comment, rule(each, _of_agents(each, site), texts))
        for each in ALERTS
        if each not in FLEET_ALERTS
    ]
    about = (
        "last_over_time holds an alert while its agent restarts. A label series_X keeps a series' own X, "
        "which the rule would overwrite. runbook_url asks where to reach the agent, which serves it."
    )
    if site.no_fleet:
        return [Group("qadstream", about, main)]
    fleet = [("", rule(x, signals.of_workers(x.signal), workers)) for x in ALERTS if callable(x.signal)]
    fleet += [(each.comment, rule(each, _of_agents(each, site), texts)) for each in FLEET_ALERTS]
    giving_way = " By qadstream_fleet_series_info, a host gives way to the fleet that it feeds."
    for_workers = (
        "Only a fleet needs these. A worker's alerts lose its labels, so a failover makes no new ones."
    )
    return [Group("qadstream", about + giving_way, main), Group("qadstream-fleet", for_workers, fleet)]


def grafana_rules(site: Site) -> dict[str, Any]:
    group = {"orgId": 1, "name": "qadstream", "folder": "qadstream", "interval": "30s"}
    alerts = (each for each in ALERTS if not (site.no_fleet and each in FLEET_ALERTS))
    return {"apiVersion": 1, "groups": [group | {"rules": [_grafana_rule(each, site) for each in alerts]}]}


def _of_agents(alert: Alert, site: Site) -> str:
    if callable(alert.signal):
        return alert.signal("") if site.no_fleet else signals.of_hosts(alert.signal)
    return alert.signal.replace(signals.JOBS, site.jobs)


def _common(alert: Alert, texts: Prometheus | Grafana, site: Site) -> dict[str, Any]:
    summary = alert.summary.replace(SERIES, texts.name)
    annotations = texts.incident(alert.summary) if alert is DEGRADED else {"summary": summary}
    # A page brings its entry of the runbook, since the agent that serves that may be down.
    if isinstance(texts, Grafana) or alert.is_a_page:
        annotations["description"] = next(
            x.plain_runbook for x in ALERTS if x.name == alert.name and x.runbook
        )
    annotations["runbook_url"] = texts.runbook_url(alert)
    if url := site.runbook_url:
        annotations["runbook_url"] = url if "#" in url else f"{url}#{alert.name.lower()}"
    labels = {"severity": alert.severity} | ({"kind": "degraded"} if alert is DEGRADED else {})
    return {"for": alert.lasting, "labels": labels | dict(site.label), "annotations": annotations}


def _grafana_rule(alert: Alert, site: Site) -> dict[str, Any]:
    signal, texts = _of_agents(alert, site), Grafana(site)
    if callable(alert.signal) and not site.no_fleet:  # A second rule would need another name.
        signal = f"{signals.of_workers(alert.signal)} or ({signal})"
    if alert.is_about_a_series:
        signal = signals.preserve_labels(signal, site)
    conditions = [{"evaluator": {"type": "gt", "params": [alert.above]}}]
    queries = {"signal": signal} | ({"info": texts.info_query()} if alert is DEGRADED else {})
    models: list[tuple[str, dict[str, Any]]] = [
        (site.datasource, {"refId": name, "expr": query, "instant": True, "range": False})
        for name, query in queries.items()
    ]
    threshold = {"refId": "firing", "type": "threshold", "expression": "signal", "conditions": conditions}
    models.append(("__expr__", threshold))
    common = _common(alert, texts, site)
    # Grafana expands $ in labels, and not in annotations.
    common["labels"] = {name: value.replace("$", "$$") for name, value in common["labels"].items()}
    return {
        "uid": alert.title.lower(),
        "title": alert.title,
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
    } | common
