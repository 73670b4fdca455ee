"""The programs whose files are known by the names of their fields, so that they need no flags."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import fold


class Tool(NamedTuple):
    name: str
    known_by: tuple[str, ...]
    """Its files always have these fields."""
    value: str
    time: str
    unit: Unit
    quantity: str | None = None
    """This field names what each row measures. Rows that differ in it are never pooled."""
    timings: tuple[str, ...] = ()
    """These quantities are in `unit`. The others are counts and sizes."""
    unit_is_a_default: bool = False
    """It can be set to write another."""
    failed: tuple[str, str] | None = None
    """This field has this value in a failed request, which need not have a 5xx."""
    columns: tuple[tuple[str, str], ...] = ()
    """A CSV with no header has these columns, each a name and its cells' pattern. The last may be absent."""


_K6_TIMINGS = (
    *(f"http_req_{phase}" for phase in ("duration", "blocked", "connecting", "tls_handshaking")),
    *(f"http_req_{phase}" for phase in ("sending", "waiting", "receiving")),
    *(f"{what}_duration" for what in ("iteration", "group", "grpc_req", "ws_session")),
)
_VEGETA_COLUMNS = (
    ("timestamp", "[12][0-9]{18}"),
    ("code", "0|[1-5][0-9]{2}"),
    *((name, "[0-9]+") for name in ("latency", "bytes_out", "bytes_in")),
    *((name, ".*") for name in ("error", "body", "attack")),
    ("seq", "[0-9]+"),
    *((name, ".*") for name in ("method", "url", "headers")),
)
_JMETER = Tool(
    "JMeter",
    ("timeStamp", "elapsed", "Latency"),
    "elapsed",
    "timeStamp",
    Unit.MS,
    failed=("success", "false"),
)

TOOLS = (
    _JMETER,
    _JMETER._replace(name="JMeter without Latency", known_by=("timeStamp", "elapsed", "responseCode")),
    Tool(
        "k6",
        ("metric_name", "metric_value"),
        "metric_value",
        "timestamp",
        Unit.MS,
        "metric_name",
        _K6_TIMINGS,
        failed=("expected_response", "false"),
    ),
    Tool(
        "k6 JSON",
        ("metric", "data.value", "data.time"),
        "data.value",
        "data.time",
        Unit.MS,
        "metric",
        _K6_TIMINGS,
        failed=("data.tags.expected_response", "false"),
    ),
    Tool("Traefik", ("Duration", "StartUTC"), "Duration", "StartUTC", Unit.NS),
    Tool("Caddy", ("duration", "ts", "request.uri"), "duration", "ts", Unit.S, unit_is_a_default=True),
    Tool("Heroku's router", ("dyno", "connect", "service"), "service", "time", Unit.MS),
    Tool("hey", ("response-time", "DNS+dialup"), "response-time", "offset", Unit.S),
    Tool(
        "vegeta",
        ("timestamp", "code", "latency", "bytes_out", "bytes_in"),
        "latency",
        "timestamp",
        Unit.NS,
        failed=("code", "0"),
        columns=_VEGETA_COLUMNS,
    ),
)


def tool_with(fields: Iterable[str]) -> Tool | None:
    """Returns the first tool whose files have such fields."""
    folded = set(map(fold, fields))
    return next((tool for tool in TOOLS if folded.issuperset(map(fold, tool.known_by))), None)


def names_of_columns(row: Sequence[str]) -> list[str] | None:
    """Returns the header that a tool would have written above this row."""
    for tool in TOOLS:
        columns = tool.columns[: len(row)]
        if len(tool.known_by) < len(columns) == len(row) and all(
            re.fullmatch(pattern, cell, re.DOTALL) for (_, pattern), cell in zip(columns, row, strict=True)
        ):
            return [name for name, _ in columns]
    return None
