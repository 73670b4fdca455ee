"""Finds the rows of a CSV that are samples whatever stands around them, and cuts out their cells at once."""

import csv
from collections.abc import Sequence

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.cells import Cells, is_digit
from qadstream.columns.distinct import distinct_rows
from qadstream.inputs.logs.formats.csv_totals import RECENT_ROWS, may_start_a_total

MOST_LINES_A_ROW = 100

_QUOTE, _NEWLINE = b'"\n'


def usual_rows(
    lines: Cells, separator: str, header: list[str], positions: Sequence[int | None], *, in_open_row: bool
) -> tuple[Indices, list[Cells | None]]:
    """Returns which lines are such rows, and their cells at the positions, the value's first.

    The last few are left out, since a total is judged by the rows that were read last.
    """
    value_at = positions[0] or 0
    if separator not in ",;\t|" or header[value_at][:1].isdigit():
        return np.empty(0, np.intp), []
    is_usual = lines.lengths < csv.field_size_limit()
    is_usual[lines.holding(ord("\r"))] = False
    ends = ((lines.buffer == ord(separator)) | (lines.buffer == _NEWLINE)).nonzero()[0]
    quotes = (lines.buffer == _QUOTE).nonzero()[0]
    if len(quotes) or in_open_row:
        quotes = _paired(quotes, lines, ord(separator), is_usual, in_open_row=in_open_row)
        ends = ends[quotes.searchsorted(ends) % 2 == 0]
    last_cells = (lines.buffer.take(ends) == _NEWLINE).nonzero()[0]
    is_usual &= np.diff(last_cells, prepend=-1) == len(header)
    rows = is_usual.nonzero()[0]
    first_cells = last_cells[rows] + 1 - len(header)

    def column(at: int) -> Cells:
        starts = ends.take(first_cells + at - 1) + 1 if at else lines.starts[rows]
        cells = Cells(lines.buffer, starts, ends.take(first_cells + at) - starts)
        while (is_space := cells.byte_at(0) == ord(" ")).any():
            cells = cells.trimmed(is_space, 0)
        return _unquoted(cells, quotes) if len(quotes) else cells

    columns = {at: column(at) for at in {0, *positions} if at is not None}
    # A digit there shows that it is no header.
    is_sample = is_digit(columns[value_at].byte_at(0)) & ~_may_be_totals(columns[0])
    is_sample[is_sample.nonzero()[0][-RECENT_ROWS - 1 :]] = False
    return rows[is_sample], [None if at is None else columns[at].take(is_sample) for at in positions]


def _paired(
    quotes: Indices, lines: Cells, separator: int, is_usual: np.ndarray, *, in_open_row: bool
) -> Indices:
    """Returns the quotes of lines with an even number. Lines with any unusual quoting are marked as odd."""
    counts = np.diff(quotes.searchsorted(lines.starts), append=len(quotes))
    is_open = counts % 2 == 1
    filled = lines.starts_visibly().nonzero()[0]  # Blank lines do not count towards a row's length.
    for opener in [-1] * in_open_row + is_open.nonzero()[0].tolist():
        beyond = filled[filled.searchsorted(opener) + MOST_LINES_A_ROW :]
        is_usual[max(opener, 0) : beyond[0] if len(beyond) else None] = False
    quotes = quotes.compress((~is_open).repeat(counts))
    neighbours = quotes + np.tile([-1, 1], len(quotes) // 2)
    beside = lines.buffer.take(neighbours)
    is_stray = (beside != separator) & (beside != _NEWLINE) & (beside != _QUOTE) & (neighbours >= 0)
    is_usual[lines.index_of(quotes[is_stray])] = False
    return quotes


def _unquoted(cells: Cells, quotes: Indices) -> Cells:
    is_quoted = (cells.byte_at(0) == _QUOTE) & (cells.lengths > 1)
    cells = cells.trimmed(is_quoted, is_quoted)
    rows = is_quoted.nonzero()[0]
    next_quotes = quotes.take(quotes.searchsorted(cells.starts[rows]), mode="clip")
    doubled = rows[next_quotes < cells.starts[rows] + cells.lengths[rows]]
    return cells.replaced(doubled, [text.replace('""', '"') for text in cells.take(doubled)])


def _may_be_totals(first_cells: Cells) -> np.ndarray:
    is_doubtful = ~is_digit(first_cells.byte_at(0))
    if is_doubtful.any():
        distinct, codes = distinct_rows([first_cells.take(is_doubtful)])
        is_doubtful[is_doubtful.copy()] = np.array([may_start_a_total(text) for (text,) in distinct])[codes]
    return is_doubtful
