"""CSV and its relatives. The header is the first row that names the value's column."""

import csv
from collections import deque
from collections.abc import Iterator, Sequence
from operator import itemgetter

from qadstream.config.layout import Layout
from qadstream.formats.rows import Column, Rows, find_field
from qadstream.samples.rejections import Reason, Rejections

SEPARATORS = (",", ";", "\t", "|", " ")

_MOST_TITLE_LINES = 50
_MOST_LINES_A_ROW = 100


def cells_of(line: str, separator: str) -> list[str] | None:
    """The cells of one line, or None if its quotes do not pair up."""
    try:
        return next(_reader([line], separator), [])
    except csv.Error:
        return None


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


class CsvSplitter:
    def __init__(self, layout: Layout, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._separators = [layout.separator] if layout.separator else SEPARATORS
        self._separator = self._separators[0]
        self._header: list[str] = []
        self._positions: list[int | None] = []
        self._title_lines = 0
        self._open_row: list[str] = []
        if layout.columns:
            self._adopt(list(layout.columns), self._separator)

    def split(self, lines: list[str], rejections: Rejections) -> Rows:
        """An empty list of lines marks the end of the file."""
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
        return Rows(
            lines, [None if at is None else list(map(itemgetter(at), rows)) for at in self._positions]
        )

    def _adopt(self, header: list[str], separator: str) -> bool:
        positions = [find_field(column, header) for column in self._columns]
        if positions[0] is not None:
            self._header, self._separator, self._positions = header, separator, positions
        return bool(self._header)

    def _after_header(self, lines: list[str], rejections: Rejections) -> list[str]:
        for index, line in enumerate(lines):
            # A title can hold the column's name as one of its words, so spaces separate only when told to.
            separators = [each for each in self._separators if each != " " or len(self._separators) == 1]
            if any(self._adopt(cells_of(line, separator) or [], separator) for separator in separators):
                return lines[index + 1 :]
            self._title_lines += 1
            if self._title_lines > _MOST_TITLE_LINES or index == len(lines) - 1 > 0:
                rejections.note(Reason.NO_MATCH, f"no header names the column {self._columns[0][0]!r}", line)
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
            cells = cells_of(text, self._separator)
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
