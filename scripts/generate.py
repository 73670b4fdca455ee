"""Rewrite the files that follow from the source. A test fails when one is out of date."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from qadstream.daemon.fleet_metrics import FLEET_METRICS
from qadstream.daemon.own_metrics import OWN_METRICS
from qadstream.outputs.metrics import FLEET_SERIES, SERIES_METRICS
from qadstream.units import Unit
from scripts.config_schema import config_schema
from scripts.monitoring import rules
from scripts.monitoring.dashboard import dashboard_json

ROOT = Path(__file__).parent.parent


def generated() -> dict[Path, str]:
    page = ROOT / "docs/metrics.md"
    series = ((each.name_for(Unit.S), each.label, each.help) for each in (*SERIES_METRICS, FLEET_SERIES))
    own = ((each.name, ",".join(each.labels), each.help) for each in (*OWN_METRICS, *FLEET_METRICS))
    return {
        page: _with_table(_with_table(page.read_text(), "series", series), "agent", own),
        ROOT / "config/schema.json": json.dumps(config_schema(), indent=1) + "\n",
        ROOT / "deploy/kubernetes/rules.yaml": _yaml(rules.operator_rules()),
        ROOT / "docs/runbook.md": rules.runbook(),
        ROOT / "deploy/prometheus/rules.yaml": _yaml(rules.prometheus_rules()),
        ROOT / "deploy/grafana/alerting/qadstream.yaml": _yaml(rules.grafana_rules()),
        ROOT / "deploy/grafana/dashboards/qadstream.json": dashboard_json(),
    }


def _yaml(data: Any) -> str:
    return "# make generate, from scripts/monitoring.\n" + yaml.safe_dump(data, sort_keys=False, width=110)


def _with_table(page: str, marker: str, metrics: Iterable[tuple[str, str, str]]) -> str:
    rows = [
        f"| `{name}{'{' + labels + '}' if labels else ''}` | {text} |\n" for name, labels, text in metrics
    ]
    start = f"<!-- make generate: {marker} -->\n"
    table = "".join([start, "| metric | meaning |\n|---|---|\n", *rows])
    return re.sub(re.escape(start) + r"(\|.*\n)*", lambda _: table, page)


if __name__ == "__main__":
    for path, text in generated().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
