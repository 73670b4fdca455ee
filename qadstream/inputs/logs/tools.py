"""The programs whose files are known by the names of their fields, for the commands and the agent alike."""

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
    other_unit: str = ""
    """This says how it can be set to write another unit."""
    failed: tuple[str, str] | None = None
    """This field has this value in a failed request, which need not have a 5xx."""
    other_lines: tuple[tuple[str, str], ...] = ()
    """A line is no request, though it has a value, if each of these fields fits its pattern."""
    zone: str = ""
    """This is the zone of a date and a time that stand in two fields."""
    columns: tuple[tuple[str, str], ...] = ()
    """A CSV with no header has these columns, each a name and its cells' pattern. The last may be absent."""


_K6_TIMINGS = (
    *(f"http_req_{phase}" for phase in ("duration", "blocked", "connecting", "tls_handshaking")),
    *(f"http_req_{phase}" for phase in ("sending", "waiting", "receiving")),
    *(f"{what}_duration" for what in ("iteration", "group", "grpc_req", "ws_session", "browser_http_req")),
    *("ws_connecting", "ws_ping"),
    *(f"browser_web_vital_{vital}" for vital in ("fcp", "fid", "inp", "lcp", "ttfb")),  # CLS is a score.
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
    Tool(
        "Caddy",
        ("duration", "ts", "request.uri"),
        "duration",
        "ts",
        Unit.S,
        other_unit="Caddy's duration_format can be ms or ns",
        other_lines=(("logger", r"http\.(?!log\.access).*"),),
    ),
    Tool(
        "Envoy JSON",
        ("duration", "start_time", "response_code", "response_flags"),
        "duration",
        "start_time",
        Unit.MS,
        other_lines=(("response_code", r"0(?:\.0)?"), ("method", "-?"), ("protocol", "-?")),
    ),
    Tool("CloudFront JSON", ("time-taken", "x-edge-location"), "time-taken", "time", Unit.S, zone="Z"),
    Tool("pino", ("responseTime", "res.statusCode"), "responseTime", "time", Unit.MS),
    Tool("Serilog", ("Elapsed", "RequestPath", "StatusCode", "@t"), "Elapsed", "@t", Unit.MS),
    Tool(
        "Serilog JSON",
        ("Properties.Elapsed", "Properties.StatusCode"),
        "Properties.Elapsed",
        "Timestamp",
        Unit.MS,
    ),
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
TIMINGS = frozenset(name for tool in TOOLS for name in tool.timings)

# Many programs use these names, so the unit holds only for numbers that look like those of the best known:
# nginx, the Elastic Common Schema, and the loggers of Node.js.
USUAL_UNITS = {
    **dict.fromkeys(("request_time", "upstream_response_time"), (Unit.S, r"0(?:\.\d+)?|\d+\.\d{3}")),
    "event_duration": (Unit.NS, r"\d{5,}"),
    **dict.fromkeys(("responsetime", "meta_responsetime"), (Unit.MS, r"0|[1-9]\d*(?:\.\d+)?")),
}


def tools_with_value(field: str) -> list[Tool]:
    return [tool for tool in TOOLS if fold(tool.value) == fold(field)]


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
