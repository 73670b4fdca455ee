"""CSV and its relatives. The header is the first row that names the value's column."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from qadstream.errors import InputError
from qadstream.logs.fields import FieldNames, find_field, fold
from qadstream.logs.formats.base import CellsByField, Docs, Format, Preview
from qadstream.logs.looks import is_date, is_number_like
from qadstream.logs.option import Option
from qadstream.logs.splitter import SplitLines, Splitter
from qadstream.samples.rejections import Reason, Rejections

_SEPARATORS = (",", ";", "\t", "|", " ")

_MOST_TITLE_LINES = 50
_MOST_LINES_A_ROW = 100


_Table = tuple[list[str] | None, list[list[str]]]


def _one_character(separator: str) -> str:
    separator = "\t" if separator in ("tab", r"\t") else separator
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError("give one character, such as ';', or 'tab'")
    return separator


class Csv(Format):
    name = "csv"
    docs = Docs(needs="A header, or `columns`")
    options = (
        Option("separator", "what stands between cells. By default it is found.", check=_one_character),
        Option("columns", "the columns' names, if there is no header.", is_list=True),
    )
    has_header = True
    text_follows_locale = True

    def __init__(self, separator: str | None, columns: tuple[str, ...]) -> None:
        self.fields = columns
        self._separator = separator

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        separators = [given["separator"]] if given.get("separator") else _SEPARATORS
        tables = {each: _table(lines, each) for each in separators}
        separator = given.get("separator") or _best_separator(tables, lines, given.get("decimal"))
        header, rows = tables[separator]
        keys = given | {"separator": separator}
        if header is None:
            width = len(rows[0]) if rows else 1
            header = ["value"] if width == 1 else [str(index + 1) for index in range(width)]
            keys.setdefault("columns", header)
        names = [name.strip() for name in header]
        cells = _cells_by_field(names, rows)
        if given.get("columns"):
            cells = dict(zip(given["columns"], cells.values(), strict=False))
        repeated = {name for name, count in Counter(map(fold, names)).items() if count > 1}
        return Preview(keys, cells, repeated)

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _CsvSplitter(wanted, self._separator, list(self.fields))


def _cells_of(line: str, separator: str) -> list[str] | None:
    """The cells of one line, or None if its quotes do not pair up."""
    try:
        return next(_reader([line], separator), [])
    except csv.Error:
        return None


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


class _CsvSplitter:
    def __init__(self, wanted: Sequence[FieldNames], separator: str | None, header: list[str]) -> None:
        self._wanted = wanted
        self._separators = [separator] if separator else _SEPARATORS
        self._separator = self._separators[0]
        self._header: list[str] = []
        self._positions: list[int | None] = []
        self._title_lines = 0
        self._open_row: list[str] = []
        if header:
            self._adopt(header, self._separator)

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        at_end = not lines
        if not self._header:
            lines = self._after_header(lines, rejections)
        try:
            rows = [] if self._open_row else list(_reader(lines, self._separator))
        except csv.Error:
            rows = []
        if len(rows) != len(lines) or at_end:
            lines, rows = self._rows_across_lines(lines, rejections, at_end=at_end)
        if set(map(len, rows)) != {len(self._header)} or self._header in rows:
            lines, rows = self._without_odd_rows(lines, rows, rejections)
        return SplitLines(
            lines, [None if at is None else list(map(itemgetter(at), rows)) for at in self._positions]
        )

    def _adopt(self, header: list[str], separator: str) -> bool:
        positions = [find_field(names, header) for names in self._wanted]
        if positions[0] is not None:
            self._header, self._separator, self._positions = header, separator, positions
        return bool(self._header)

    def _after_header(self, lines: list[str], rejections: Rejections) -> list[str]:
        for index, line in enumerate(lines):
            # A title can hold the column's name as one of its words, so spaces separate only when told to.
            separators = [each for each in self._separators if each != " " or len(self._separators) == 1]
            if any(self._adopt(_cells_of(line, separator) or [], separator) for separator in separators):
                return lines[index + 1 :]
            self._title_lines += 1
            if self._title_lines > _MOST_TITLE_LINES or index == len(lines) - 1 > 0:
                rejections.note(Reason.NO_MATCH, f"no header names the column {self._wanted[0][0]!r}", line)
        return []

    def _rows_across_lines(
        self, lines: list[str], rejections: Rejections, *, at_end: bool
    ) -> tuple[list[str], list[list[str]]]:
        """Join lines while a quote is open. If it never closes, only its own line is lost."""
        waiting, texts, rows = deque(lines), [], []
        while waiting or (at_end and self._open_row):
            exhausted = not waiting
            if waiting:
                self._open_row.append(waiting.popleft())
            text = "\n".join(self._open_row)
            cells = _cells_of(text, self._separator)
            if cells is not None and (len(self._open_row) == 1 or len(cells) == len(self._header)):
                texts.append(text)
                rows.append(cells)
                self._open_row = []
            elif exhausted or text.count('"') % 2 == 0 or len(self._open_row) >= _MOST_LINES_A_ROW:
                rejections.note(Reason.MALFORMED, "its quotes do not pair up", self._open_row[0])
                waiting.extendleft(reversed(self._open_row[1:]))
                self._open_row = []
        return texts, rows

    def _without_odd_rows(
        self, lines: list[str], rows: list[list[str]], rejections: Rejections
    ) -> tuple[list[str], list[list[str]]]:
        width, kept_lines, kept_rows = len(self._header), [], []
        for line, row in zip(lines, rows, strict=True):
            if row == self._header or not "".join(row).strip():
                continue
            if any(row[width:]) or len(row) <= (self._positions[0] or 0):
                rejections.note(
                    Reason.MALFORMED, f"it has {len(row)} cells where the header has {width}", line
                )
            else:
                kept_lines.append(line)
                kept_rows.append(row + [""] * (width - len(row)))
        return kept_lines, kept_rows


def _cells_by_field(names: list[str], rows: list[list[str]]) -> CellsByField:
    """Of two columns with one name, the first is kept, in the place of the last."""
    rows = [row + [""] * (len(names) - len(row)) for row in rows]
    cells = {name: [row[index] for row in rows] for index, name in reversed(list(enumerate(names))) if name}
    return dict(reversed(cells.items()))


def _table(lines: list[str], separator: str) -> _Table:
    """The header, if there is one, and the rows that have the usual number of cells."""
    split = [cells for line in lines if (cells := _cells_of(line, separator)) and "".join(cells).strip()]
    is_data = [any(is_number_like(cell) or is_date(cell) for cell in cells) for cells in split[:200]]
    if not any(is_data):
        return (split[0] if split else None), []
    ((width, _),) = Counter(
        len(cells) for cells, data in zip(split, is_data, strict=False) if data
    ).most_common(1)
    # A title may hold a date or a number too, but it leaves most of its row empty.
    first = next(
        (
            index
            for index, data in enumerate(is_data)
            if data and len(split[index]) == width and _is_no_title(split, index)
        ),
        is_data.index(True),
    )
    above = [cells for cells in split[:first] if len(cells) == width or not any(split[first][len(cells) :])]
    header = max(reversed(above), key=lambda cells: sum(map(bool, cells)), default=None)
    return header, [cells for cells in split[first:] if len(cells) == width and cells != header]


def _is_no_title(rows: list[list[str]], index: int) -> bool:
    following = rows[index + 1 : index + 4]
    has_header_below = any(
        not any(map(is_number_like, cells)) and all(cells) and len(cells) > 1 for cells in following
    )
    return all(rows[index]) or not has_header_below


def _best_separator(tables: dict[str, _Table], lines: list[str], decimal: str | None) -> str:
    def merit(separator: str) -> tuple[bool, bool, bool, int]:
        """In order: the widths agree; a header shows; it splits and is no comma or space; it splits."""
        header, rows = tables[separator]
        several = len(rows[0]) > 1 if rows else False
        return 2 * len(rows) >= len(lines) - 8, header is not None, several and separator not in ", ", several

    candidates = [
        each for each in tables if tables[each][1] and (each != "," or decimal != "comma" or tables[each][0])
    ]
    best = max(candidates, key=merit, default=",")
    if (
        best == ","
        and tables[best][0] is None
        and all(re.fullmatch(r"\d+,\d+", line.strip()) for line in lines)
    ):
        raise InputError(
            f"{lines[0]!r} is one number or two; give --decimal comma, or --separator , with --value"
        )
    return best
