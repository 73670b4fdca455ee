"""The W3C extended log format, of IIS and CloudFront. Each `#Fields:` line names the columns anew."""

import re
from collections.abc import Sequence
from typing import Any

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import FieldNames, find_field, fold
from qadstream.inputs.logs.formats.base import ONLY_A_HEADER, Docs, Format, Preview
from qadstream.inputs.logs.splitter import ParserState, SplitLines, Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

_FIELDS, _START_DATE = "#Fields:", "#start-date:"
_TIMERS = ("time_taken", "time_to_first_byte", "origin_fbl", "origin_lbl")
_ALIASES = {"status": "sc-status", "method": "cs-method"}
_TIMED_LINE = re.compile(r"(?m)^[^#\n]*?(?<![T0-9])[0-9]{2}:[0-9]{2}:[0-9]{2}\s")
_CELL = re.compile(r""""((?>(?:[^"]|"")*))"(?!\S)|'([^']*+)'(?!\S)|(\S+)""")


class W3c(Format):
    name = "w3c"
    docs = Docs(
        needs="A `#Fields:` line, as IIS, ASP.NET Core, CloudFront and Tomcat write",
        sample="`time-taken`: in ms from IIS and ASP.NET Core, and else in s if it has a decimal point",
    )
    default_value = "time-taken"
    time_fields = ("time",)
    raw_paths = ("cs_uri_stem", "cs_uri")
    has_header = True
    header_mark = _FIELDS
    numbers_follow_locale = False
    adds_units = True
    other_unit = Unit.S, "IIS and ASP.NET Core write ms, and CloudFront and Tomcat s"

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return any(map(_is_header, lines))

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        names = [name for line in lines if _is_header(line) for name in _names(line)]
        if not names:
            raise InputError(f"it has no line that starts with {_FIELDS}; give the file from its start")
        if "value" not in given and find_field(("time-taken",), names) is None:
            raise InputError("it holds no latency; have the server log the field time-taken, or give --value")
        if all(line.startswith(("#", "\ufeff#")) for line in lines):
            raise InputError(ONLY_A_HEADER)
        names += [alias for alias, name in _ALIASES.items() if name in names]
        own = {"value": "time-taken", **({"time": "time"} if "time" in names else {})}
        return Preview(given | own | given, {name: [] for name in names})

    def unit_of(self, field: str) -> Unit:
        return Unit.MS if fold(field) in _TIMERS else Unit.NONE

    def requests_lost(self, text: str, fitted: int, rejections: Rejections) -> int:
        return min(max(len(_TIMED_LINE.findall(text)) - fitted, 0), rejections.total)

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _W3cSplitter(wanted, may_add_unit=fold(wanted[0][0]) in _TIMERS and not self.given_unit)


def _is_header(line: str) -> bool:
    return line.removeprefix("\ufeff")[: len(_FIELDS)].lower() == _FIELDS.lower()


def _names(header: str) -> list[str]:
    return header.partition(":")[2].split()


class _W3cSplitter(Splitter):
    def __init__(self, wanted: Sequence[FieldNames], *, may_add_unit: bool) -> None:
        self._wanted = [(*names, *filter(None, map(_ALIASES.get, names))) for names in wanted]
        self._may_add_unit, self._comment = may_add_unit, ""
        self._adopt("")

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        kept, rows = [], []
        for line in lines:
            if line.startswith(("#", "\ufeff#")):  # Files that were joined keep their byte order marks.
                if _is_header(line):
                    self._adopt(line)
                self._comment = line
            elif self._places[0] is None:
                why = f"no {_FIELDS} line names the column {self._wanted[0][0]!r}"
                rejections.note(Reason.NO_MATCH, why, line)
            elif len(cells := self._cells(line)) != self._width:
                why = f"it has {len(cells)} cells where {_FIELDS} names {self._width}"
                rejections.note(Reason.MALFORMED, why, line)
            else:
                kept.append(line)
                rows.append(self._row(cells))
        return SplitLines(kept, list(zip(*rows, strict=True)))

    def state(self) -> ParserState:
        return ParserState(self._header)

    def _adopt(self, header: str) -> None:
        names = _names(header)
        # Only ASP.NET Core puts this line just above its fields, and only Microsoft has s-computername.
        above = f"{_START_DATE}\n" * self._comment.lower().startswith(_START_DATE)
        self._header, self._width = above + header, len(names)
        self._is_microsofts = bool(above) or find_field(("s-computername",), names) is not None
        self._places = [find_field(wanted, names) for wanted in self._wanted]
        self._date, self._clock = (find_field((name,), names) for name in ("date", "time"))
        self._is_cloudfront = any(name.lower().startswith("x-edge-") for name in names)

    def _cells(self, line: str) -> list[str]:
        cells = line.split("\t") if "\t" in line else line.split()
        return cells if len(cells) == self._width else ["".join(each) for each in _CELL.findall(line)]

    def _row(self, cells: list[str]) -> list[str]:
        if self._date is not None and self._clock is not None:
            cells[self._clock] = f"{cells[self._date]} {cells[self._clock]}Z"  # The standard has only UTC.
        row = ["" if at is None else cells[at] for at in self._places]
        # The standard's unit is the second. Microsoft departs from it, as do those that write whole numbers.
        is_in_seconds = self._is_cloudfront or ("." in row[0] and not self._is_microsofts)
        if self._may_add_unit and is_in_seconds and row[0][-1:].isdigit():
            row[0] += "s"
        return row
