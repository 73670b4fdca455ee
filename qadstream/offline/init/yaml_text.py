"""Drafts as YAML for people to read and edit. Text from a log goes into values only, never into comments."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from qadstream.config.schema import DEFAULT_LISTEN, DEFAULT_STATSD
from qadstream.offline.init.draft import Draft

_WIDTH = 100
_PLAIN = re.compile(r"(?!(?:null|true|false|yes|no|on|off|y|n)$)(?:[a-z/][\w./-]*|[0-9]+[mu]?s)", re.A | re.I)
_COMMENTS = {
    "log_format": "Worked out from the newest lines. You may paste the server's own in its place.",
    "routes": 'The first that fits is the label `route`. Every other path is the route "other".',
    "unit": "Of the bare numbers. For times, one of s, ms, us and ns.",
    "by": "Each value is a series, with a usual latency of its own.",
    "suspects": "A page names the values of these labels that are to blame.",
    "release": "A page says so if a new value of this label brought the trouble.",
    "listen": "OTLP over HTTP.",
    "unless": "Probes, WebSockets and streams of server-sent events say nothing of what users wait for.",
    "failed": "A request with any of these has failed.",
    "floor": "A smaller rise never pages.",
    "anomalies": "Requests this quick never page, or a route that goes from 2 ms to 6 ms would wake someone.",
}
_STATSD = f"""\
  statsd:
    type: statsd
    udp: {DEFAULT_STATSD} # Send lines such as checkout:12.5|ms|#host:web-1

monitors:
  - name: timers
    where: {{ statsd_type: ms }}
    unit: ms # Datadog's Python `timed` sends seconds.
    by: [metric] # {_COMMENTS["by"]}
    suspects: [host, pod] # A page names the values of these tags that are to blame.
    release: version # {_COMMENTS["release"]}
    floor: 1ms # {_COMMENTS["floor"]}
    # {_COMMENTS["anomalies"]}
    anomalies: {{ ignore_below: 10ms }}

  - name: histograms
    where: {{ statsd_type: [h, d] }}
    unit: none # They may be sizes. If yours are times, give their unit.
    by: [metric]
    suspects: [host, pod]
    release: version
"""


def statsd_config(state_dir: Path) -> str:
    return "\n".join([*_opening(state_dir), _STATSD])


def drafted_config(drafts: Sequence[Draft], state_dir: Path) -> str:
    lines = _opening(state_dir)
    for draft in drafts:
        path = {"path": _unexpanded(draft.source.get("path", ""))}
        lines += [f"  {_quoted(draft.name)}:", *_keys(draft.source | path)]
    lines += ["", "monitors:"]
    for draft in drafts:
        source = {"source": draft.name} if len(drafts) > 1 else {}
        lines += [f"  - name: {_quoted(draft.name)}", *_keys(source | draft.monitor)]
    return "\n".join(lines) + "\n"


def _opening(state_dir: Path) -> list[str]:
    return [
        "# From `qadstream init`. Edit it before `qadstream learn`, and try it with `qadstream check`.",
        "",
        f"state_dir: {_quoted(_unexpanded(str(state_dir)))} # Baselines outlive a restart here.",
        f"listen: {DEFAULT_LISTEN} # The status page, and /metrics for Prometheus.",
        "controls: on # Lets `qadstream accept` and `qadstream maintenance` through.",
        "",
        "sources:",
    ]


def _keys(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        line, comment = f"    {key}: {_flow(value)}", _COMMENTS.get(key)
        if not value:
            continue
        if comment and len(line) + len(comment) < _WIDTH:
            yield f"{line} # {comment}"
            continue
        yield from [f"    # {comment}"] if comment else []
        yield from _wrapped(key, value) if len(line) > _WIDTH and isinstance(value, list) else [line]


def _wrapped(key: str, items: list[str]) -> list[str]:
    rows = [""]
    for item in map(_quoted, items):
        if rows[-1] and len(rows[-1]) + len(item) > _WIDTH - 8:
            rows.append("")
        rows[-1] += f" {item},"
    return [f"    {key}: [", *(f"     {row}" for row in rows), "      ]"]


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_quoted(key)}: {_flow(each)}" for key, each in value.items()) + " }"
    return f"[{', '.join(map(_quoted, value))}]" if isinstance(value, list | tuple) else _quoted(value)


def _quoted(text: str) -> str:
    r"""Returns a scalar on one line.

    >>> print(*map(_quoted, ["/cart", "no", "it's: #1", "a\nb"]))
    /cart 'no' 'it''s: #1' "a\nb"
    """
    if _PLAIN.fullmatch(text):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return yaml.safe_dump(text, default_style='"', width=math.inf).rstrip("\n")


def _unexpanded(path: str) -> str:
    """A config fills in ${NAME} from the environment."""
    return re.sub(r"\$(?=\{[A-Za-z_]\w*(?::-[^}]*)?\})", "$$", path)
