"""Rewrite the files that follow from the source. A test fails when one is out of date."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from qadstream.exports.alerts import ALERTS
from qadstream.exports.files import EXPORTS, as_yaml
from qadstream.exports.site import Site
from scripts.dashboard import dashboard_json
from scripts.docs_tables import filled

ROOT = Path(__file__).parent.parent

EXPORTED = {
    "rules": ROOT / "deploy/prometheus/rules.yaml",
    "dashboard": ROOT / "deploy/grafana/dashboards/qadstream.json",
    "grafana-alerts": ROOT / "deploy/grafana/alerting/qadstream.yaml",
    "schema": ROOT / "config/schema.json",
    "systemd": ROOT / "deploy/systemd/qadstream.service",
}


def generated() -> Iterator[tuple[Path, str]]:
    yield ROOT / "qadstream/exports/dashboard.json", dashboard_json()  # First, since its export reads it.
    for name, path in EXPORTED.items():
        yield path, EXPORTS[name].render(Site())
    yield ROOT / "deploy/kubernetes/rules.yaml", as_yaml(_operator_rules())
    yield ROOT / "docs/runbook.md", _runbook()
    for page in (ROOT / f"docs/{name}.md" for name in ("metrics", "logs", "files")):
        yield page, filled(page.read_text())


def _operator_rules() -> dict[str, Any]:
    return {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "qadstream", "labels": {"release": "kube-prometheus-stack"}},
        "spec": yaml.safe_load(EXPORTS["rules"].render(Site())),
    }


def _runbook() -> str:
    wrap = textwrap.TextWrapper(118, break_on_hyphens=False).fill
    entries = [
        f"## {each.name}\n\nSeverity: {each.severity}.\n{wrap(each.runbook)}\n"
        for each in ALERTS
        if each.runbook
    ]
    return "\n".join(
        ["# Runbook\n\n<!-- make generate -->\n\nWhat to do about each [alert](alerts.md).\n", *entries]
    )


if __name__ == "__main__":
    for path, text in generated():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
