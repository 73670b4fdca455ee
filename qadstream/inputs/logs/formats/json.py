"""One JSON object a line. A nested field is named by its path, as in `request.uri`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.errors import InputError
from qadstream.columns.cells import Cells, interleaved, is_bulk
from qadstream.inputs.logs.fields import FieldNames
from qadstream.inputs.logs.formats.base import Docs, Format, Preview
from qadstream.inputs.logs.formats.json_bulk import BulkObjectReader, without_deep
from qadstream.inputs.logs.formats.records import RecordSplitter, preview_of
from qadstream.inputs.logs.heuristics import most_lines
from qadstream.inputs.logs.json_objects import as_text, loads_as_text, lookups
from qadstream.inputs.logs.splitter import SplitLines, Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

_LIST_OF_OBJECTS = re.compile(r'":\s*\[\s*\{')


class Json(Format):
    name = "json"
    docs = Docs(needs="An object a line. A nested field is named `request.host`.")
    text_follows_locale = True

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return lines[0].strip() == "{" or most_lines(lines, lambda line: line.lstrip().startswith("{"))

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        records, has_rows_inside = list(map(cls.fields_of, lines)), bool(_LIST_OF_OBJECTS.search(lines[0]))
        if "value" not in given and (lines[0].strip() == "{" or (len(lines) == 1 and has_rows_inside)):
            raise InputError("this is one JSON document, not rows; take its list out with jq -c '.NAME[]'")
        if not any(records):
            raise InputError("no line is a whole JSON object; write one object a line, as 'jq -c' does")
        return preview_of(records, given, may_be_table=len(lines) > 1 and not has_rows_inside)

    @staticmethod
    def fields_of(line: str) -> dict[str, str]:
        with suppress(ValueError, RecursionError, AttributeError):
            return dict(_flatten(loads_as_text(line)))
        return {}

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _JsonSplitter(wanted, self.fields_of)


class _JsonSplitter(RecordSplitter):
    after_key = '"'

    def _look_for(self, wanted: tuple[FieldNames, ...]) -> None:
        self._wanted, self._bulk = wanted, BulkObjectReader(wanted)
        # A log's objects come in few shapes, so each shape is searched once.
        self._lookups = BoundedCache(lookups, lambda key: 80 * len(key[1]) + sum(map(len, key[1])), 1 << 20)

    def _split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        if is_bulk(len(lines), overhead=2):
            return self._in_bulk(lines, rejections)
        rows = [self._row(line, rejections) for line in lines]
        return SplitLines(list(compress(lines, rows)), list(zip(*filter(None, rows), strict=True)))

    def _in_bulk(self, lines: list[str], rejections: Rejections) -> SplitLines:
        columns, is_odd = self._bulk.read(without_deep(lines), self.unread)
        is_kept = columns[0].found & ~is_odd if columns[0] else np.zeros(len(lines), np.bool_)
        cells = [column.cells if column else Cells.blank(len(lines)) for column in columns]
        if is_kept.all():
            return SplitLines(lines, cells)
        # Of the lines with no value only the first is read again, to be the example.
        valueless = (~is_kept & ~is_odd).nonzero()[0]
        is_odd[valueless[:1]] = True
        rows = {at: row for at in is_odd.nonzero()[0].tolist() if (row := self._row(lines[at], rejections))}
        if len(valueless) > 1:
            rejections[Reason.NO_MATCH].count += len(valueless) - 1
        usual = [each.take(is_kept) for each in cells]
        merged = interleaved(usual, is_kept.nonzero()[0], list(zip(*rows.values(), strict=True)), list(rows))
        is_kept[list(rows)] = True
        return SplitLines(list(compress(lines, is_kept.tolist())), merged)

    def _row(self, line: str, rejections: Rejections) -> list[str] | None:
        try:
            record = loads_as_text(line)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            rejections.note(Reason.MALFORMED, "not a JSON object", line)
            return None
        cells = self._cells(record, self._wanted)
        if cells[0] is None:
            rejections.note(Reason.NO_MATCH, f"the line has no field {self._wanted[0][0]!r}", line)
            return None
        return [cell or "" for cell in cells]

    def _cells(self, record: dict[str, Any], wanted: tuple[FieldNames, ...]) -> list[str | None]:
        cells = []
        for lookup in self._lookups[wanted, tuple(record)]:
            cell = None
            for key, inner in lookup:
                value = record[key]
                if not inner:
                    cell = value if type(value) is str else as_text(value)
                elif isinstance(value, dict):
                    (cell,) = self._cells(value, (inner,))
                if cell is not None:
                    break
            cells.append(cell)
        return cells


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Returns every field of an object, with its text."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.") if prefix.count(".") < 8 else ()
        elif (text := as_text(value)) is not None:
            yield prefix + key, text
