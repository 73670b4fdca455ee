"""Many lines of a template at once, cut at their quotes.

Text in quotes needs no check. What stands between has few shapes, apart from its digits, so its
pattern is tried once for each shape, and shows where the fields are in every line of that shape.
"""

import re
from collections.abc import Sequence

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.byte_ranges import WIDEST
from qadstream.columns.cells import Cells
from qadstream.columns.distinct import distinct_shapes
from qadstream.inputs.logs.formats.shapes import REQUEST
from qadstream.inputs.logs.formats.template import Template, capturing_only

_LONGEST_METHOD = 7
_QUOTE, _SPACE = b'" '

_CellsByField = dict[str, Cells]


class QuotedLines:
    def __init__(self, stretches: list[Template], wanted: Sequence[str | None]) -> None:
        self._stretches = stretches
        self._wanted = wanted
        self._patterns = [re.compile(capturing_only(wanted, each.leftmost())) for each in stretches]
        self.shapes = 0
        """The last `read` tried a pattern so many times."""

    def read(self, lines: Cells) -> tuple[Indices, list[Cells | None]]:
        """Returns which of a buffer's lines surely fit, and their cells."""
        quotes = (lines.buffer == _QUOTE).nonzero()[0]
        firsts = quotes.searchsorted(lines.starts)
        is_usual = np.diff(firsts, append=len(quotes)) == len(self._stretches) - 1
        is_usual &= lines.starts_visibly()
        is_usual[lines.holding(ord("\\"))] = False
        places = is_usual.nonzero()[0]
        lines, firsts, self.shapes = lines.take(places), firsts[places], 0
        if not lines:
            return places, [None] * len(self._wanted)
        cuts = [quotes.take(firsts + index) for index in range(len(self._stretches) - 1)]
        starts, ends = [lines.starts, *cuts], [*(cut + 1 for cut in cuts), lines.starts + lines.lengths]
        fits = np.ones(len(lines), np.bool_)
        fields: _CellsByField = {}
        for stretch, pattern, start, end in zip(self._stretches, self._patterns, starts, ends, strict=True):
            cells, text = Cells(lines.buffer, start, end - start), stretch.quoted_text
            found = (
                self._by_shape(cells, pattern, fits) if text is None else {text.field: cells.trimmed(1, 1)}
            )
            if text and text.shape == REQUEST and ("method" in self._wanted or "path" in self._wanted):
                found |= _method_and_path(found[text.field], fits)
            fields = found | fields
        return places[fits], [fields[name].take(fits) if name else None for name in self._wanted]

    def _by_shape(self, cells: Cells, pattern: re.Pattern[str], fits: np.ndarray) -> _CellsByField:
        shapes, codes = distinct_shapes(cells)
        self.shapes += len(shapes)
        # Only in ASCII does a match's span count bytes.
        matches = [pattern.match(shape) if shape.isascii() else None for shape in shapes]
        fits &= np.array(list(map(bool, matches))).take(codes)
        fields = {}
        for name in pattern.groupindex:
            starts, ends = np.array([found.span(name) if found else (0, 0) for found in matches]).clip(0).T
            fields[name] = Cells(cells.buffer, cells.starts + starts.take(codes), (ends - starts).take(codes))
        return fields


def _method_and_path(requests: Cells, fits: np.ndarray) -> _CellsByField:
    heads = requests.rows(_LONGEST_METHOD + 1)
    method_lengths = (heads - np.uint8(ord("A")) < 26).argmin(axis=1)
    fits &= (method_lengths > 0) & (requests.byte_at(method_lengths) == _SPACE)
    rest = requests.trimmed((method_lengths + 1) * fits, 0)
    is_space = rest.rows(min(int(rest.lengths.max()) + 1, WIDEST)) == _SPACE
    path_lengths = is_space.argmax(axis=1)
    fits &= path_lengths > 0
    return {"method": requests.first(method_lengths), "path": rest.first(path_lengths)}
