"""Rewrite the files that follow from the source. A test fails when one is out of date."""

import json
from pathlib import Path
from typing import Any

import yaml

from scripts.config_schema import config_schema
from scripts.docs_tables import filled
from scripts.monitoring import rules
from scripts.monitoring.dashboard import dashboard_json

ROOT = Path(__file__).parent.parent


def generated() -> dict[Path, str]:
    pages = (ROOT / f"docs/{name}.md" for name in ("metrics", "logs", "files"))
    return {
        **{page: filled(page.read_text()) for page in pages},
        ROOT / "config/schema.json": json.dumps(config_schema(), indent=1) + "\n",
        ROOT / "deploy/kubernetes/rules.yaml": _yaml(rules.operator_rules()),
        ROOT / "docs/runbook.md": rules.runbook(),
        ROOT / "deploy/prometheus/rules.yaml": _yaml(rules.prometheus_rules()),
        ROOT / "deploy/grafana/alerting/qadstream.yaml": _yaml(rules.grafana_rules()),
        ROOT / "deploy/grafana/dashboards/qadstream.json": dashboard_json(),
    }


def _yaml(data: Any) -> str:
    return "# make generate, from scripts/monitoring.\n" + yaml.safe_dump(data, sort_keys=False, width=110)


if __name__ == "__main__":
    for path, text in generated().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
