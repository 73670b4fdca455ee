"""Apache httpd's access log, read through the user's own `LogFormat`. Fields have nginx's names."""

import re
from typing import Any

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import fold
from qadstream.inputs.logs.formats import shapes
from qadstream.inputs.logs.formats.base import Docs, Preview
from qadstream.inputs.logs.formats.nginx_variables import shape_of
from qadstream.inputs.logs.formats.shapes import Shape
from qadstream.inputs.logs.formats.template import Template, Variable
from qadstream.inputs.logs.formats.templated import LOG_FORMAT, TemplatedFormat, unescaped

_DIRECTIVE = re.compile(
    r"""(?:LogFormat\s+|CustomLog\s+\S+\s+)?(["'])((?:\\.|(?!\1).)*)\1((?:\s+[\w=!-]+)*)""", re.I
)
# Between the sign and the letter may stand statuses to log it for, < or >, and an argument.
_CODE = re.compile(r"%(?:%|[!0-9,<>]*(?:\{(?P<argument>[^}]*)\})?[<>]?(?P<letter>\^\w\w|[A-Za-z]))")

_GUNICORN_CODE = re.compile(r"%\((\{[^}]*\}[ioe]|[A-Za-z])\)s")
_FROM_GUNICORN = {"f": "{Referer}i", "a": "{User-Agent}i", "M": "{ms}T", "L": "^RT", "p": "P"}

_UNITS = {
    "duration_us": Unit.US,
    "request_time": Unit.S,
    "duration_ms": Unit.MS,
    "duration_s": Unit.S,
    "first_byte_us": Unit.US,
}
_BY_LETTER = {
    "D": ("duration_us", shapes.NUMBER),
    "^RT": ("request_time", shapes.NUMBER),  # Apache has no code for Gunicorn's seconds with decimals.
    "^FB": ("first_byte_us", shapes.NUMBER),
    "h": ("remote_addr", shapes.HOST),
    "a": ("client_addr", shapes.HOST),
    "A": ("server_addr", shapes.HOST),
    "v": ("server_name", shapes.HOST),
    "V": ("host", shapes.HOST),
    "p": ("server_port", shapes.WHOLE),
    "P": ("pid", shapes.WORD),
    "l": ("ident", shapes.WORD),
    "u": ("remote_user", shapes.CLIENTS_TEXT._replace(opening='(?>(?:"")?)')),  # An empty name is two quotes.
    "r": ("request", shapes.REQUEST),
    "m": ("request_method", shapes.WORD),
    "U": ("uri", shapes.DECODED_PATH),
    "q": ("query", shapes.WORD),
    "H": ("server_protocol", shapes.WORD),
    "s": ("status", shapes.STATUS),
    "b": ("body_bytes_sent", shapes.WHOLE),
    "B": ("body_bytes_sent", shapes.WHOLE),
    "O": ("bytes_sent", shapes.WHOLE),
    "I": ("request_length", shapes.WHOLE),
    "S": ("bytes_transferred", shapes.WHOLE),
    "k": ("keepalive_requests", shapes.WHOLE),
    "X": ("connection_status", shapes.WORD),
    "L": ("log_id", shapes.WORD),
    "R": ("handler", shapes.WORD),
    "f": ("filename", shapes.TEXT),
}
_PREFIXES = {"i": "http_", "o": "sent_http_", "C": "cookie_"}


class Apache(TemplatedFormat):
    name = "apache"
    docs = Docs(
        needs="Your `LogFormat` as `log_format`, bare or as the whole directive. Or Tomcat's, or Gunicorn's.",
        sample="The finest of `%D` (`duration_us`), `%{ms}T` (`duration_ms`) and `%T` (`duration_s`)",
    )
    options = (LOG_FORMAT._replace(if_missing="a log_format; paste the LogFormat from Apache's config"),)
    other_unit = Unit.MS, "before Tomcat 10, %D is in ms"

    def __init__(self, log_format: str) -> None:
        super().__init__(_template(_unquoted(log_format)))

    @classmethod
    def is_meant_by(cls, given: dict[str, Any]) -> bool:
        log_format = _unquoted(given.get("log_format", ""))
        return len(_CODE.findall(log_format)) > log_format.count("$")

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        if "log_format" not in given:
            raise InputError("give the LogFormat from Apache's config with --log-format")
        return Preview(given)

    def value_field(self, chosen: str | None) -> str:
        if code := _CODE.fullmatch(_unquoted(chosen or "")):
            return _variable(code).field
        if field := chosen or next((name for name in _UNITS if name in self.fields), ""):
            return field
        raise ValueError("this LogFormat records no time taken; add %D or %(D)s to it, in the server too")

    def unit_of(self, field: str) -> Unit:
        return _UNITS.get(fold(field), Unit.NONE)


def _unquoted(text: str) -> str:
    text = re.sub(r"\\\r?\n", "", text.strip())
    directive = _DIRECTIVE.fullmatch(text)
    text = unescaped(directive[2] if directive else text)
    return _GUNICORN_CODE.sub(lambda code: "%" + _FROM_GUNICORN.get(code[1], code[1]), text)


def _template(text: str) -> Template:
    text = text.replace("%U%q", "%U")  # Nothing marks where such a path ends, and routes pass over a query.
    literals, variables, position = [""], [], 0
    for code in _CODE.finditer(text):
        literals[-1] += text[position : code.start()]
        position = code.end()
        if not code["letter"]:
            literals[-1] += "%"
            continue
        variable = _variable(code)
        if code["letter"] == "s" and ">" not in code[0] and "%>s" in text:
            variable = variable._replace(field="original_status")
        variables.append(variable)
        opening, closing = "[]" if variable.shape is shapes.LOCAL_TIME else ("", "")
        literals[-1] += opening
        literals.append(closing)
    literals[-1] += text[position:]
    return Template(literals, variables)


def _variable(code: re.Match[str]) -> Variable:
    letter, argument = code["letter"], code["argument"] or ""
    if letter == "T":
        field, shape = f"duration_{argument.lower() or 's'}", shapes.NUMBER
        if field not in _UNITS:
            raise ValueError(f"Apache knows no unit {argument!r} in {code[0]}; write s, ms or us")
    elif letter == "t":
        field, shape = _time(re.sub("^(?:begin|end):?", "", argument))
    elif letter in _BY_LETTER:
        field, shape = _BY_LETTER[letter]
    elif argument:
        field = (
            fold(_PREFIXES.get(letter, "") + argument).encode("ascii", "replace").decode().replace("?", "_")
        )
        shape = shape_of(field) if letter in _PREFIXES or field.startswith("ssl_") else shapes.TEXT
    else:
        raise ValueError(f"Apache knows no {code[0]}; write %% for a percent sign")
    return Variable(field, code[0], shape)


def _time(spelling: str) -> tuple[str, Shape]:
    if not spelling:
        return "time_local", shapes.LOCAL_TIME
    if spelling in ("sec", "msec", "usec", "msec_frac", "usec_frac"):
        return (spelling, shapes.WHOLE) if spelling.endswith("frac") else ("timestamp", shapes.EPOCH)
    # In strftime, only these codes can write a space.
    if re.search("%[-_0^]?[cekKlrxX+]", spelling):
        return "time", shapes.TEXT
    return "time", Shape(shapes.WORD.holds, " ".join(map(_word_of_time, spelling.split(" "))))


def _word_of_time(spelling: str) -> str:
    pattern = re.sub("%[mdyHIMS]", "[0-9]{2}", re.escape(spelling).replace("%Y", "[0-9]{4}"))
    return f"{shapes.WORD.holds}+" if "%" in pattern else pattern
