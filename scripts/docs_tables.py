"""The tables in the docs that follow from tables in the source. Each stands under a comment that names it."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from qadstream.base.units import Unit
from qadstream.daemon.own_metrics import OWN_METRICS
from qadstream.inputs.logs.envelopes.table import ENVELOPES
from qadstream.inputs.logs.formats.table import FORMATS
from qadstream.inputs.logs.tools import TOOLS
from qadstream.outputs.prometheus.incidents import INCIDENT_METRICS
from qadstream.outputs.prometheus.metrics import FLEET_SERIES, SERIES_METRICS

_EXAMPLES = Path(__file__).parent.parent / "config"

_Table = list[Sequence[str]]
"""The header, then the rows."""


def filled(page: str) -> str:
    def fill(found: re.Match[str]) -> str:
        header, *rows = _TABLES[found[2]]()
        lines = [_row(header), "|---" * len(header) + "|\n", *map(_row, rows)] if rows else []
        return "".join([found[1], *lines])

    return re.sub(r"(<!-- make generate: (\w+) -->\n)(?:\|.*\n)*", fill, page)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |\n"


def _metrics(metrics: Iterable[tuple[str, str, str]]) -> _Table:
    rows = [(f"`{name}{{{labels}}}`" if labels else f"`{name}`", text) for name, labels, text in metrics]
    return [("metric", "meaning"), *rows]


def _series_metrics() -> _Table:
    return _metrics(
        (each.name_for(Unit.S), each.label, each.help)
        for each in (*SERIES_METRICS, *INCIDENT_METRICS, FLEET_SERIES)
    )


def _agent_metrics() -> _Table:
    return _metrics((each.name, ",".join(each.labels), each.help) for each in OWN_METRICS)


def _envelopes() -> _Table:
    rows = (
        (f"`{name}`", x.docs, ", ".join(f"`{each}`" for each in x.fields)) for name, x in ENVELOPES.items()
    )
    return [("`envelope`", "written by", "its fields"), *rows]


def _formats() -> _Table:
    links: dict[str, list[str]] = {name: [] for name in FORMATS}
    for path in sorted(_EXAMPLES.glob("*.yaml")):
        for source in yaml.safe_load(path.read_text())["sources"].values():
            if source["type"] == "file":
                links[source["format"]].append(f"[{path.name}](../config/{path.name})")
    header = "`format`", "needs", "the sample, unless `value` names another field", "example"
    return [header, *((f"`{name}`", *FORMATS[name].docs, ", ".join(links[name])) for name in sorted(FORMATS))]


def _tools() -> _Table:
    rows: _Table = [("tool", "known by the fields", "the sample", "its time")]
    for tool in TOOLS:
        sample = f"`{tool.value}`, in {tool.unit}"
        if tool.quantity:
            sample += f" for timings. Each `{tool.quantity}` is kept apart."
        rows.append((tool.name, ", ".join(f"`{each}`" for each in tool.known_by), sample, f"`{tool.time}`"))
    return rows


_TABLES = {
    "series": _series_metrics,
    "agent": _agent_metrics,
    "envelopes": _envelopes,
    "formats": _formats,
    "tools": _tools,
}
