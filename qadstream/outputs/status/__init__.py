"""The status page and the report: one HTML file that asks nothing of any other host.

Start at page.html. page.js fills it, with charts.js and format.js. `views` has its data, `history` keeps each
series' past for that, and `report` embeds the views of a whole replay.
"""

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any


def render_page(report: dict[str, Any] | None = None) -> str:
    """Without a report to embed, the page asks the agent for its data."""
    script = _read("vendor/uPlot.iife.min.js", "format.js", "charts.js", "page.js")
    return Template(_read("page.html")).substitute(
        style=_read("vendor/uPlot.min.css", "page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        report=json.dumps(report).replace("<", r"\u003c"),
    )


def _read(*names: str) -> str:
    return "\n".join(files(__name__).joinpath(name).read_text("utf-8") for name in names)
