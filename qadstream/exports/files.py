"""The table of the files that can be exported."""

import json
from collections.abc import Callable
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

import yaml

from qadstream.exports.rules import grafana_rules
from qadstream.exports.rules_file import HEADER, Dumper, rules_file
from qadstream.exports.schema import config_schema
from qadstream.exports.site import Site

_OF_ALERTS = "job", "grafana_url", "status_url", "runbook_url", "no_fleet", "label"


class Export(NamedTuple):
    render: Callable[[Site], str]
    uses: tuple[str, ...] = ()
    """These fields of a `Site` change it."""


def as_yaml(data: Any) -> str:
    return HEADER + yaml.dump(data, Dumper=Dumper, sort_keys=False, width=110)


def _packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _unit(site: Site) -> str:
    groups = f"SupplementaryGroups={site.group}" if site.group else "#SupplementaryGroups=adm"
    return Template(_packaged("qadstream.service")).substitute(program=site.program, groups=groups)


EXPORTS = {
    "rules": Export(rules_file, ("prometheus_url", *_OF_ALERTS)),
    "dashboard": Export(lambda _: json.dumps(json.loads(_packaged("dashboard.json")), indent=2) + "\n"),
    "grafana-alerts": Export(lambda site: as_yaml(grafana_rules(site)), ("datasource", *_OF_ALERTS)),
    "schema": Export(lambda _: json.dumps(config_schema(), indent=1) + "\n"),
    "systemd": Export(_unit, ("program", "group")),
}
