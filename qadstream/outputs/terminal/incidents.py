"""Incidents for a terminal, one to a line."""

import time
from typing import Any

from qadstream.base.text import printable
from qadstream.base.units import format_duration


def incident_line(incident: dict[str, Any], *, if_open: str) -> str:
    """Takes an incident's JSON. `if_open` stands in for the length of one that has not ended."""
    end = incident["end"]
    lasted = if_open if end is None else f"for {format_duration(round(end - incident['paged']))}"
    return f"{local_time(incident['paged'])}  {lasted:<12}  {printable(incident['summary'])}"


def local_time(unix_time: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(unix_time))
