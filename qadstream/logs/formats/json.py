"""One JSON object a line. A nested field is named by its path, as in `request.uri`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from qadstream.cache import BoundedCache
from qadstream.errors import InputError
from qadstream.logs.fields import FieldNames, fold
from qadstream.logs.formats.base import Docs, Format, Preview
from qadstream.logs.formats.records import preview_of
from qadstream.logs.looks import most_lines
from qadstream.logs.splitter import SplitLines, Splitter
from qadstream.samples.rejections import Reason, Rejections

# Numbers stay as they were written, so a label keeps its spelling and nanoseconds keep their digits.
loads_as_text = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode

# For each key of an object that may lead to a field: that key, and the names to look for inside it.
_Lookup = list[tuple[str, FieldNames]]


class Json(Format):
    name = "json"
    docs = Docs(needs="An object a line. A nested field is named `request.host`.")
    text_follows_locale = True

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return most_lines(lines, lambda line: line.lstrip().startswith("{"))

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        records = []
        for line in lines:
            with suppress(ValueError, RecursionError, AttributeError):
                records.append(list(_flatten(loads_as_text(line))))
        if not any(records):
            raise InputError("no line is a whole JSON object; write one object a line, as 'jq -c' does")
        return preview_of(records, given)

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _JsonSplitter(wanted)


class _JsonSplitter(Splitter):
    def __init__(self, wanted: Sequence[FieldNames]) -> None:
        self._wanted = tuple(wanted)
        # A log's objects come in few shapes, so each shape is searched once.
        self._lookups = BoundedCache(_lookups, lambda key: 80 * len(key[1]) + sum(map(len, key[1])), 1 << 20)

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        kept, rows = [], []
        for line in lines:
            try:
                record = loads_as_text(line)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                rejections.note(Reason.MALFORMED, "not a JSON object", line)
                continue
            cells = self._cells(record, self._wanted)
            if cells[0] is None:
                rejections.note(Reason.NO_MATCH, f"the line has no field {self._wanted[0][0]!r}", line)
            else:
                kept.append(line)
                rows.append(cells)
        return SplitLines(kept, [[cell or "" for cell in cells] for cells in zip(*rows, strict=True)])

    def _cells(self, record: dict[str, Any], wanted: tuple[FieldNames, ...]) -> list[str | None]:
        cells = []
        for lookup in self._lookups[wanted, tuple(record)]:
            cell = None
            for key, inner in lookup:
                value = record[key]
                if not inner:
                    cell = value if type(value) is str else _as_text(value)
                elif isinstance(value, dict):
                    (cell,) = self._cells(value, (inner,))
                if cell is not None:
                    break
            cells.append(cell)
        return cells


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Every field of an object, with its text."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.") if prefix.count(".") < 8 else ()
        elif (text := _as_text(value)) is not None:
            yield prefix + key, text


def _as_text(value: Any) -> str | None:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        return value[0]  # Such as a header in Caddy's log.
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if isinstance(value, dict | list) else value or ""


def _lookups(question: tuple[tuple[FieldNames, ...], tuple[str, ...]]) -> list[_Lookup]:
    """Where each of the wanted fields may be, in an object with these keys."""
    wanted, keys = question
    folded = [(key, fold(key)) for key in keys]
    lookups = []
    for names in wanted:
        lookup: _Lookup = []
        for name, plain in zip(names, map(fold, names), strict=True):
            lookup += [
                (key, ()) for key in sorted((key for key, own in folded if own == plain), key=name.__ne__)
            ]
            lookup += [(key, (plain[len(own) + 1 :],)) for key, own in folded if plain.startswith(own + "_")]
        lookups.append(lookup)
    return lookups
