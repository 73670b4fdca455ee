"""The programs whose files are known by the names of their fields, so that they need no flags."""

from collections.abc import Iterable
from typing import NamedTuple

from qadstream.logs.fields import fold
from qadstream.units import Unit


class Tool(NamedTuple):
    name: str
    known_by: tuple[str, ...]
    """Fields that its files always have."""
    value: str
    time: str
    unit: Unit
    quantity: str | None = None
    """A field that names what each row measures. Rows that differ in it are never pooled."""
    timings: tuple[str, ...] = ()
    """Those of the quantities that are in `unit`. The others are counts and sizes."""


_K6_TIMINGS = (
    *(f"http_req_{phase}" for phase in ("duration", "blocked", "connecting", "tls_handshaking")),
    *(f"http_req_{phase}" for phase in ("sending", "waiting", "receiving")),
    *(f"{what}_duration" for what in ("iteration", "group", "grpc_req", "ws_session")),
)

TOOLS = (
    Tool("JMeter", ("timeStamp", "elapsed", "Latency"), "elapsed", "timeStamp", Unit.MS),
    Tool("JMeter without Latency", ("timeStamp", "elapsed", "responseCode"), "elapsed", "timeStamp", Unit.MS),
    Tool(
        "k6",
        ("metric_name", "metric_value"),
        "metric_value",
        "timestamp",
        Unit.MS,
        "metric_name",
        _K6_TIMINGS,
    ),
    Tool(
        "k6 JSON",
        ("metric", "data.value", "data.time"),
        "data.value",
        "data.time",
        Unit.MS,
        "metric",
        _K6_TIMINGS,
    ),
    Tool("Traefik", ("Duration", "StartUTC"), "Duration", "StartUTC", Unit.NS),
    Tool("Caddy", ("duration", "ts", "request.uri"), "duration", "ts", Unit.S),
)


def tool_with(fields: Iterable[str]) -> Tool | None:
    """The first tool whose files have such fields."""
    folded = set(map(fold, fields))
    return next((tool for tool in TOOLS if folded.issuperset(map(fold, tool.known_by))), None)
