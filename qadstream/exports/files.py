"""The table of the files that can be exported."""

import json
from collections.abc import Callable
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

import yaml

from qadstream.exports.rules import grafana_rules, prometheus_rules
from qadstream.exports.schema import config_schema
from qadstream.exports.site import Site

_LINKS = "prometheus_url", "grafana_url", "status_url", "runbook_url"


class Export(NamedTuple):
    render: Callable[[Site], str]
    uses: tuple[str, ...] = ()
    """These fields of a `Site` change it."""


def as_yaml(data: Any) -> str:
    return "# From `qadstream export`.\n" + yaml.safe_dump(data, sort_keys=False, width=110)


def _packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _unit(site: Site) -> str:
    groups = f"SupplementaryGroups={site.group}" if site.group else "#SupplementaryGroups=adm"
    return Template(_packaged("qadstream.service")).substitute(program=site.program, groups=groups)


EXPORTS = {
    "rules": Export(lambda site: as_yaml(prometheus_rules(site)), ("job", *_LINKS)),
    "dashboard": Export(lambda _: json.dumps(json.loads(_packaged("dashboard.json")), indent=2) + "\n"),
    "grafana-alerts": Export(
        lambda site: as_yaml(grafana_rules(site)),
        ("job", "grafana_url", "status_url", "runbook_url", "datasource"),
    ),
    "schema": Export(lambda _: json.dumps(config_schema(), indent=1) + "\n"),
    "systemd": Export(_unit, ("program", "group")),
}
