"""The status page and the report: one HTML file that asks nothing of any other host.

The page's script starts at script/main.js. `series_rows` and `views` have its data, `history` and
`incident_charts` keep the past for those, and `report` embeds the views of a whole replay.
"""

import json
import re
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any

from qadstream.outputs.status.series_rows import KIND_TITLES

_LIBRARIES = "vendor/uPlot.iife.min.js", "vendor/preact.umd.js", "vendor/hooks.umd.js"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


def render_page(report: dict[str, Any] | None = None) -> str:
    """Without a report to embed, the page asks the agent for its data."""
    own = _bundled("main.js", set())
    script = ";\n".join((*map(_read, _LIBRARIES), f'(() => {{\n"use strict";\n{own}}})();'))
    return Template(_read("page.html")).substitute(
        style=_read("vendor/uPlot.min.css") + _read("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        embedded=json.dumps({"kinds": KIND_TITLES, "report": report}).replace("<", r"\u003c"),
    )


def _bundled(module: str, done: set[str]) -> str:
    """Returns a module after those that it imports. They then share one scope, so their names must differ."""
    if module in done:
        return ""
    done.add(module)
    source = _read(f"script/{module}")
    imported = "".join(_bundled(each, done) for each in _IMPORT.findall(source))
    return imported + re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")
