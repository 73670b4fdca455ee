"""nginx's access log, read through the user's own `log_format`."""

import re
from collections.abc import Sequence
from typing import Any

from qadstream.errors import InputError
from qadstream.logs.fields import FieldNames
from qadstream.logs.formats.base import Docs, Preview
from qadstream.logs.formats.patterns import RAW_PATHS, PatternFormat, PatternSplitter
from qadstream.logs.looks import most_lines
from qadstream.logs.option import Option
from qadstream.logs.splitter import SplitLines, Splitter
from qadstream.samples.rejections import Rejections
from qadstream.units import Unit

_TIMERS = ("request_time", "upstream_response_time", "upstream_header_time", "upstream_connect_time")


_DIRECTIVE = re.compile(r"(?:log_format\s+\S+\s+(?:escape=\w+\s+)?)(.*?);?", re.DOTALL)
_PIECE = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)["]""", re.DOTALL)
_VARIABLE = re.compile(r"\$(?:\{([A-Za-z_]\w*)\}|([A-Za-z_]\w*))", re.ASCII)
_ESCAPED_QUOTES = r'(?:(?<=\\)"[^"]*+)*'  # With escape=json, a quote can follow a backslash.
_MAY_HOLD_SPACES = ("http_", "sent_http_", "upstream_http_", "request_body", "ssl_client")
_LISTS = ("upstream_addr", "upstream_status", "upstream_bytes", "upstream_response_length")

_COMBINED = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"'
)
_COMBINED_LINE = re.compile(r'\S+ - \S+ \[[^\]]+\] "[^"]*" \d{3} \S+(?: "[^"]*" "[^"]*")?(.*)')
_SHORT_NAMES = {"rt": "request_time", "urt": "upstream_response_time"}


class Nginx(PatternFormat):
    name = "nginx"
    docs = Docs(
        needs="`log_format`, pasted bare or as the whole directive",
        sample="`request_time`, else an upstream time. Several upstreams are summed; `-` is no sample.",
    )
    options = (
        Option(
            "log_format",
            "the log_format string or the whole directive.",
            if_missing="a log_format; paste it from nginx.conf",
        ),
    )
    raw_paths = RAW_PATHS
    numbers_follow_locale = False
    no_match_message = "the line does not fit log_format"

    def __init__(self, log_format: str) -> None:
        super().__init__(_line_pattern(log_format))

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return most_lines(lines, _COMBINED_LINE.match)

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        keys = dict(given)
        if "log_format" not in keys:  # With --format nginx, --pattern is another name for it.
            keys["log_format"] = keys.pop("pattern", None) or _guess_log_format(lines)
        return Preview(keys)

    def value_field(self, chosen: str | None) -> str:
        timer = next((name for name in _TIMERS if name in self.fields), "")
        if field := (chosen or timer).removeprefix("$"):
            return field
        raise ValueError("this log_format records no time taken; add $request_time to it, here and in nginx")

    def unit_of(self, field: str) -> Unit:
        return Unit.S if field.endswith("_time") else Unit.NONE

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _BulkSplitter(self, wanted)


class _BulkSplitter(PatternSplitter):
    """Matches many lines in one search where it can, with a pattern that captures only the wanted fields."""

    def __init__(self, line_format: Nginx, wanted: Sequence[FieldNames]) -> None:
        super().__init__(line_format, wanted)
        lean = line_format.regex.pattern.replace(_ESCAPED_QUOTES, "")
        lean = re.sub(r"\(\?P<(\w+)>", lambda group: group[0] if group[1] in self.groups else "(?:", lean)
        self._lean = re.compile(lean, re.MULTILINE)
        self._all_fitted = False

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        # Only after a chunk that fitted, since a search through lines that do not can be quadratic.
        if self._all_fitted and (split := self._all_at_once(lines)):
            return split
        split = super().split(lines, rejections)
        self._all_fitted = len(split.lines) == len(lines)
        return split

    def _all_at_once(self, lines: list[str]) -> SplitLines | None:
        """None unless every line fits, with no escaped quote. A match across two lines lowers the count."""
        if '\\"' in (text := "\n".join(lines)):
            return None
        found = self._lean.findall(text)
        if len(found) != len(lines) or not lines:
            return None
        cells = zip(*found, strict=True) if self._lean.groups > 1 else [found]
        columns = dict(zip(self._lean.groupindex, cells, strict=True))
        return SplitLines(lines, [columns[name] if name else None for name in self.groups])


def _line_pattern(log_format: str) -> re.Pattern[str]:
    """The pattern for a `log_format`, given bare or as the whole directive.

    >>> found = _line_pattern('"$request" $request_time').match('"GET /a HTTP/1.1" 0.25')
    >>> found.group("path", "request_time")
    ('/a', '0.25')
    """
    text = _unquoted(log_format.strip())
    parts, seen, position = ["^"], set(), 0
    for found in _VARIABLE.finditer(text):
        name = (found[1] or found[2]).lower()
        content = _content(name, text[found.end() : found.end() + 1])
        if name == "request" and name not in seen:
            content = f'(?:(?P<method>[A-Z]+) (?P<path>[^ "]*+))?{content}'
        parts += [
            re.escape(text[position : found.start()]),
            f"(?{':' if name in seen else f'P<{name}>'}{content})",
        ]
        seen.add(name)
        position = found.end()
    try:
        return re.compile("".join([*parts, re.escape(text[position:]), r" *$"]))
    except re.error:
        raise ValueError("$method and $path clash with the parts of $request; rename them in nginx") from None


def _unquoted(text: str) -> str:
    directive = _DIRECTIVE.fullmatch(text)
    quoted = directive[1].strip() if directive else text.removesuffix(";").strip()
    if not (directive or quoted.startswith("'")) or _PIECE.sub("", quoted).strip():
        return (quoted if directive else text).replace(r"\t", "\t")
    joined = "".join(single or double for single, double in _PIECE.findall(quoted))
    return re.sub(r"""\\(["'\\t])""", lambda escape: escape[1].replace("t", "\t"), joined)


def _content(name: str, following: str) -> str:
    """What a variable can hold, given the character after it."""
    if name.startswith("upstream_") and name.endswith("_time"):
        return "[-0-9.]*+(?:(?:, | : )[-0-9.]++)*"
    if name.startswith(_LISTS) and following != '"':
        return f"[^ ,{re.escape(following)}]*+(?:(?:, | : )[^ ,{re.escape(following)}]++)*"
    if name == "time_local":
        return "[^ ]++ [-+][0-9]{4}"
    if following == '"':
        return f'[^"]*+{_ESCAPED_QUOTES}'
    if following in ("", "$") or (
        following == " " and (name == "request" or name.startswith(_MAY_HOLD_SPACES))
    ):
        return ".*?"
    return f"[^{re.escape(following)}]*+"


def _guess_log_format(lines: list[str]) -> str:
    """nginx's combined format and what follows it, if that plainly holds the time taken."""
    rest = next((found[1] for found in map(_COMBINED_LINE.match, lines) if found), "")
    cells = re.findall(r' (?:(\w+)=)?(?:(")[^"]*"|(\S+))', rest)
    bare_times = [cell for cell in cells if not cell[0] and re.fullmatch(r"\d+\.\d{3}", cell[2])]
    log_format = _COMBINED
    for index, cell in enumerate(cells):
        key, quote, _ = cell
        name = "request_time" if [cell] == bare_times else _SHORT_NAMES.get(key, key or f"field{index + 1}")
        log_format += f" {key and key + '='}{quote}${name}{quote}"
    if "$request_time" not in log_format:
        raise InputError("this nginx log has no field that is plainly $request_time; give --log-format")
    return log_format
