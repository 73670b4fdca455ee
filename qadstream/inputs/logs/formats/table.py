"""The formats. Detection asks them in this order, so one that is a special case of another goes above it."""

from qadstream.inputs.logs.formats import (
    alb,
    apache,
    csv,
    envoy,
    gatling,
    haproxy,
    ingress_nginx,
    json,
    logfmt,
    nginx,
    postgres,
    regex,
    w3c,
)
from qadstream.inputs.logs.formats.base import Format

_ROWS: list[type[Format]] = [
    json.Json,
    haproxy.Haproxy,
    regex.Regex,
    w3c.W3c,
    gatling.Gatling,
    csv.Csv,
    postgres.Postgres,
    alb.Alb,
    envoy.Envoy,
    apache.Apache,
    ingress_nginx.IngressNginx,
    nginx.Nginx,
    logfmt.Logfmt,
]

FORMATS = {each.name: each for each in _ROWS}
FALLBACK = csv.Csv
"""A file that no format recognises is read as this."""


def formats_with(option: str) -> list[str]:
    return sorted(name for name, each in FORMATS.items() if any(own.name == option for own in each.options))


_BY_NAME = {option.name: option for each in FORMATS.values() for option in each.options}

OPTIONS = tuple(
    option._replace(help=f"For {', '.join(formats_with(name))}: {option.help}")
    for name, option in _BY_NAME.items()
)
