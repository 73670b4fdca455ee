"""nginx's access log, read through the user's own `log_format`."""

import re
from typing import Any, ClassVar

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs, Option, Preview
from qadstream.inputs.logs.formats.nginx_guess import COMMON_LINE, guess_keys
from qadstream.inputs.logs.formats.nginx_variables import shape_of
from qadstream.inputs.logs.formats.template import Template, Variable
from qadstream.inputs.logs.formats.templated import LOG_FORMAT, REQUEST_MARK, TemplatedFormat, unescaped
from qadstream.inputs.logs.heuristics import most_lines

_TIMERS = ("request_time", "upstream_response_time", "upstream_header_time", "upstream_connect_time")

_DIRECTIVE = re.compile(r"log_format\s+\S+\s+(?:escape=(?P<escape>\w+)\s+)?(?P<text>.*?);?", re.DOTALL)
_PIECE = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)["]""", re.DOTALL)
_VARIABLE = re.compile(r"\$(\{[A-Za-z_]\w*\}|[A-Za-z_]\w*)", re.ASCII)
# Nothing marks where such a path ends, and routes pass over a query anyway.
_PATH_AND_QUERY = re.compile(r"\$uri\$is_args\$(?:args|query_string)\b")


class Nginx(TemplatedFormat):
    name = "nginx"
    docs = Docs(
        needs="`log_format`, pasted bare or as the whole directive",
        sample="`request_time`, else an upstream time, in s. Several upstreams are summed; `-` is no sample.",
    )
    options: ClassVar[tuple[Option, ...]] = (
        LOG_FORMAT._replace(if_missing="a log_format; paste it from nginx.conf"),
    )

    def __init__(self, log_format: str) -> None:
        super().__init__(_template(log_format.strip()))

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        # In a container, the error log is mixed in. Another layout is claimed only to ask for its log_format.
        return any(map(COMMON_LINE.match, lines)) or most_lines(lines, REQUEST_MARK.search)

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        keys = dict(given)
        if "log_format" not in keys and "pattern" in keys:  # With --format nginx, it is another name for it.
            keys["log_format"] = keys.pop("pattern")
        if "log_format" in keys:
            return Preview(keys)
        return Preview(guess_keys(lines, given) | keys, unit_is_guessed=True)

    def value_field(self, chosen: str | None) -> str:
        timer = next((name for name in _TIMERS if name in self.fields), "")
        if field := (chosen or timer).removeprefix("$"):
            return field
        raise ValueError("this log_format records no time taken; add $request_time to it, here and in nginx")

    def unit_of(self, field: str) -> Unit:
        return Unit.S if field.endswith("_time") else Unit.NONE


def _template(log_format: str) -> Template:
    """Takes a `log_format`, bare or as the whole directive.

    >>> found = re.match(_template('"$request" $request_time').leftmost(), '"GET /a HTTP/1.1" 0.25')
    >>> found.group("path", "request_time")
    ('/a', '0.25')
    """
    directive = _DIRECTIVE.fullmatch(log_format)
    pieces = _VARIABLE.split(_PATH_AND_QUERY.sub("$uri", _unquoted(log_format, directive)))
    names = [name.strip("{}").lower() for name in pieces[1::2]]
    variables = [Variable(name, f"${name}", shape_of(name)) for name in names]
    return Template(pieces[::2], variables, escapes=not directive or directive["escape"] != "none")


def _unquoted(text: str, directive: re.Match[str] | None) -> str:
    quoted = directive["text"].strip() if directive else text.removesuffix(";").strip()
    if not (directive or quoted.startswith("'")) or _PIECE.sub("", quoted).strip():
        return (quoted if directive else text).replace(r"\t", "\t")
    return unescaped("".join(single or double for single, double in _PIECE.findall(quoted)))
