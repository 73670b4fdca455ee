"""Groups a column's rows, so that whatever is asked of a text is asked once."""

from collections.abc import Sequence

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.byte_ranges import WIDEST, Bytes, odd_numbers
from qadstream.columns.cells import Cells, is_bulk

_FACTORS = odd_numbers(0)


def distinct_rows(columns: Sequence[Sequence[str]]) -> tuple[list[tuple[str, ...]], Indices]:
    """Returns the distinct rows in the order in which they first appear, and each row's index among them.

    >>> distinct_rows([["a", "b", "a"], ["x", "x", "x"]])
    ([('a', 'x'), ('b', 'x')], array([0, 1, 0]))
    """
    if not is_bulk(len(columns[0]), overhead=5):
        return _one_by_one(columns)
    cells = list(map(Cells.of, columns))
    firsts, codes = _groups(cells, list(map(_rows, cells)))
    return list(zip(*(each.take(firsts) for each in cells), strict=True)), codes


def distinct_shapes(cells: Cells) -> tuple[list[str], Indices]:
    """Returns some of the cells, and for each cell the index of one that differs from it only in its digits.

    >>> distinct_shapes(Cells.of(["1.5", "12", "3.0"]))
    (['1.5', '12'], array([0, 1, 0]))
    """
    rows = _rows(cells)
    numerals = rows - np.uint8(ord("0"))
    rows -= numerals * (numerals < 10).view(np.uint8)
    firsts, codes = _groups([cells], [rows])
    return list(cells.take(firsts)), codes


def _one_by_one(columns: Sequence[Sequence[str]]) -> tuple[list[tuple[str, ...]], Indices]:
    rows = list(zip(*columns, strict=True))
    code_of = {row: code for code, row in enumerate(dict.fromkeys(rows))}
    return list(code_of), np.fromiter(map(code_of.__getitem__, rows), np.intp, len(rows))


def _rows(cells: Cells) -> Bytes:
    """Returns the cells' bytes, in whole words of eight."""
    width = min(-(-int(cells.lengths.max()) // 8) * 8, WIDEST)
    return cells.rows(width) if width else np.empty((len(cells), 0), np.uint8)


def _groups(columns: list[Cells], rows: list[Bytes]) -> tuple[Indices, Indices]:
    """Returns each group's first row, and each row's group. Rows with equal hashes are still compared."""
    count = len(columns[0])
    filled = [
        (cells.lengths, each.view(np.uint64)) for cells, each in zip(columns, rows, strict=True) if each.size
    ]
    hashes, places = np.zeros(count, np.uint64), np.arange(count)
    for _, words in filled:
        hashes = hashes * _FACTORS[-1] + (words ^ (words >> np.uint64(29))) @ _FACTORS[: words.shape[1]]
    bits = count.bit_length() + 1
    slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
    first_in_slot = np.full(1 << bits, count)
    np.minimum.at(first_in_slot, slots, places)
    alike = first_in_slot.take(slots)

    is_unsure = np.zeros(count, np.bool_)
    for lengths, words in filled:
        is_unsure |= (lengths != lengths.take(alike)) | (lengths > WIDEST)
        is_unsure[(words != words.take(alike, axis=0)).ravel().nonzero()[0] // words.shape[1]] = True
    if len(unsure := is_unsure.nonzero()[0]):
        codes = _one_by_one([cells.take(unsure) for cells in columns])[1]
        alike[unsure] = unsure[np.unique(codes, return_index=True)[1]][codes]
    firsts = (alike == places).nonzero()[0]
    places[firsts] = np.arange(len(firsts))
    return firsts, places.take(alike)
