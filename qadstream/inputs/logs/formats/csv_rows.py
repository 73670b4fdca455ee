"""From a CSV's lines to cells. The header is the latest row that names the value's column."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from operator import itemgetter

from qadstream.columns.cells import Cells, interleaved, lines_in_bulk
from qadstream.inputs.logs.fields import FieldNames, find_field
from qadstream.inputs.logs.formats.csv_bulk import MOST_LINES_A_ROW, usual_rows
from qadstream.inputs.logs.formats.csv_totals import Totals, may_hold_totals
from qadstream.inputs.logs.heuristics import is_number_like
from qadstream.inputs.logs.splitter import ParserState, SplitLines, Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

SEPARATORS = (",", ";", "\t", "|", " ")

_MOST_TITLE_LINES = 50
_LINE_OF_TEXT = re.compile(r"\n[^-+.0-9\n]")


def cells_of(line: str, separator: str) -> list[str] | None:
    """Returns the cells of one line, or None if its quotes do not pair up or a cell is too long."""
    try:
        return next(_reader([line], separator), [])
    except csv.Error:
        return None


def _has_too_long_a_cell(row: str, separator: str) -> bool:
    try:
        next(_reader([row], separator), None)
    except csv.Error as error:
        return "field limit" in str(error)
    return False


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


class CsvSplitter(Splitter):
    def __init__(self, wanted: Sequence[FieldNames], separator: str | None, columns: list[str]) -> None:
        self._wanted = wanted
        self._separators = [separator] if separator else SEPARATORS
        self._separator = self._separators[0]
        self._header: list[str] = []
        self._header_line = ""
        self._positions: list[int | None] = []
        self._headers_seen = 0
        self._title_lines = 0
        self._open_row: list[str] = []
        self._totals = Totals()
        self._is_named = bool(columns) and self._adopt(columns, self._separator)

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        if self._header and (lines := lines_in_bulk(text, overhead=10)):
            return self._in_bulk(lines, rejections) or super().split_text(text, rejections)
        return super().split_text(text, rejections)

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        at_end = not lines
        if not self._header:
            lines = self._after_header(lines, rejections)
        return self._placed_rows(lines, rejections, at_end=at_end)[0]

    def _in_bulk(self, lines: Cells, rejections: Rejections) -> SplitLines | None:
        """Reads only the odd lines one by one. Returns None at a new header, which changes the rest."""
        places, columns = usual_rows(
            lines, self._separator, self._header, self._positions, in_open_row=bool(self._open_row)
        )
        if not len(places):
            return None
        odd = lines.filled_except(places)
        trial, lost = copy(self), Rejections()
        trial._totals, trial._open_row = copy(self._totals), list(self._open_row)
        split, ends = trial._placed_rows(list(odd.values()), lost, at_end=False)
        if trial._headers_seen != self._headers_seen:
            return None
        self._totals, self._open_row = trial._totals, trial._open_row
        rejections.merge(lost)
        odd_places = list(odd)
        texts, *cells = interleaved(
            [lines.take(places), *columns],
            places,
            [split.lines, *split.columns],
            [odd_places[end] if end >= 0 else end for end in ends],
        )
        return SplitLines(texts or (), cells)

    def _placed_rows(
        self, lines: list[str], rejections: Rejections, *, at_end: bool
    ) -> tuple[SplitLines, Sequence[int]]:
        """Returns the rows, and the index of each one's last line, which is negative if it was held back."""
        ends: Sequence[int] = range(len(lines))
        try:
            rows = [] if self._open_row else list(_reader(lines, self._separator))
        except csv.Error:
            rows = []
        if len(rows) != len(lines) or at_end:
            lines, rows, ends = self._rows_across_lines(lines, rejections, at_end=at_end)
        if set(map(len, rows)) == {len(self._header)}:
            columns = [None if at is None else list(map(itemgetter(at), rows)) for at in self._positions]
            may_hold_header = (
                _LINE_OF_TEXT.search("\n".join(["", *(columns[0] or ())])) or self._header in rows
            )
            if not may_hold_header and not may_hold_totals(lines):
                self._totals.note_ordinary(rows)
                return SplitLines(lines, columns), ends
        kept = self._row_by_row(lines, rows, rejections)
        split = SplitLines([lines[at] for at in kept], list(zip(*kept.values(), strict=True)))
        return split, [ends[at] for at in kept]

    def state(self) -> ParserState:
        return ParserState(self._header_line, tuple(self._open_row))

    def _adopt(self, header: list[str], separator: str) -> bool:
        positions = [find_field(names, header) for names in self._wanted]
        if positions[0] is not None:
            self._header, self._separator, self._positions = header, separator, positions
            self._headers_seen += 1
        return positions[0] is not None

    def _adopt_line(self, line: str) -> bool:
        # A title can hold the column's name as one of its words, so spaces separate only when told to.
        separators = [each for each in self._separators if each != " " or len(self._separators) == 1]
        adopted = any(self._adopt(cells_of(line, separator) or [], separator) for separator in separators)
        if adopted:
            self._header_line = line
        return adopted

    def _after_header(self, lines: list[str], rejections: Rejections) -> list[str]:
        for index, line in enumerate(lines):
            if self._adopt_line(line):
                return lines[index + 1 :]
            self._title_lines += 1
            if self._title_lines > _MOST_TITLE_LINES or index == len(lines) - 1 > 0:
                rejections.note(Reason.NO_MATCH, f"no header names the column {self._wanted[0][0]!r}", line)
        return []

    def _rows_across_lines(
        self, lines: list[str], rejections: Rejections, *, at_end: bool
    ) -> tuple[list[str], list[list[str]], list[int]]:
        """Join lines while a quote is open. If it never closes, only its own line is lost."""
        waiting, texts, rows, ends = deque(lines), [], [], []
        while waiting or (at_end and self._open_row):
            exhausted = not waiting
            if waiting:
                self._open_row.append(waiting.popleft())
            text = "\n".join(self._open_row)
            cells = cells_of(text, self._separator)
            if cells is not None and (len(self._open_row) == 1 or len(cells) == len(self._header)):
                texts.append(text)
                rows.append(cells)
                ends.append(len(lines) - len(waiting) - 1)
                self._open_row = []
            elif exhausted or text.count('"') % 2 == 0 or len(self._open_row) >= MOST_LINES_A_ROW:
                if text.count('"') % 2 == 0 and _has_too_long_a_cell(text, self._separator):
                    why = f"a cell is longer than {csv.field_size_limit():,} characters; leave its column out"
                    rejections.note(Reason.LINE_LIMIT, why, self._open_row[0])
                else:
                    rejections.note(Reason.MALFORMED, "its quotes do not pair up", self._open_row[0])
                    waiting.extendleft(reversed(self._open_row[1:]))
                self._open_row = []
        return texts, rows, ends

    def _row_by_row(
        self, lines: list[str], rows: list[list[str]], rejections: Rejections
    ) -> dict[int, list[str]]:
        """Returns the wanted cells of the rows that are kept, by their indexes."""
        kept, separator = {}, self._separator
        totals = self._totals.among(rows, self._positions[0] or 0) if rows else set()
        for index, (line, as_split) in enumerate(zip(lines, rows, strict=True)):
            row = as_split if separator == self._separator else cells_of(line, self._separator) or []
            width = len(self._header)
            if row == self._header or not "".join(row).strip() or self._is_new_header(line, row):
                continue
            if index in totals:
                rejections.note(
                    Reason.NO_MATCH, "a total or an average is no sample, so it is left out", line
                )
            elif any(row[width:]) or len(row) <= (self._positions[0] or 0):
                rejections.note(
                    Reason.MALFORMED, f"it has {len(row)} cells where the header has {width}", line
                )
            else:
                kept[index] = [row[at] if at is not None and at < len(row) else "" for at in self._positions]
        return kept

    def _is_new_header(self, line: str, row: list[str]) -> bool:
        """A writer that starts again may have other columns."""
        if self._is_named or not all(row[:1]) or any(cell[:1].isdigit() for cell in row):
            return False
        is_title = len(row) < 2 <= len(self._header) and not any(each in line for each in ",;\t|")
        return not is_title and not any(map(is_number_like, row)) and self._adopt_line(line)
