"""The formats. Detection asks them in this order, so one that is a special case of another goes above it."""

from qadstream.logs.formats import csv, haproxy, json, nginx, regex
from qadstream.logs.formats.base import Format

_ROWS: list[type[Format]] = [
    json.Json,
    haproxy.Haproxy,
    regex.Regex,
    nginx.Nginx,
    csv.Csv,
]

FORMATS = {each.name: each for each in _ROWS}
FALLBACK = csv.Csv
"""For a file that no format recognises."""
