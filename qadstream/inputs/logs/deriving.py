"""A format's splitter with the cells that take two fields, and without the lines that are no requests."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from qadstream.columns.cells import Cells
from qadstream.columns.distinct import distinct_rows
from qadstream.inputs.logs.fields import FieldNames
from qadstream.inputs.logs.splitter import ParserState, SplitLines, Splitter
from qadstream.inputs.logs.tools import tools_with_value
from qadstream.inputs.samples.rejections import RejectedError, Rejections

CLOCK = re.compile(r"\d\d?:\d\d")
DATE_FIELDS = "date", "day"


class DerivingSplitter(Splitter):
    def __init__(
        self,
        splitter_for: Callable[[Sequence[FieldNames]], Splitter],
        wanted: Sequence[FieldNames],
        time_column: int | None,
        start: str | None,
        between: Callable[[str, str], str],
    ) -> None:
        tools = tools_with_value(wanted[0][0])
        self._width, self._time_column = len(wanted), time_column
        self._start, self._between = start, between
        self._zone = "".join(tool.zone for tool in tools)
        # Whoever chooses lines by the same fields has the last word.
        marks = (dict(tool.other_lines) for tool in tools)
        self._marks = [each for each in marks if not all((field,) in wanted for field in each)]
        marked = [(field, field.upper()) for each in self._marks for field in each]  # These are never exact.
        self._inner = splitter_for([*wanted, DATE_FIELDS, (start,) if start else (), *marked])

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        return self._derived(self._ready_inner().split(lines, rejections), rejections)

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        return self._derived(self._ready_inner().split_text(text, rejections), rejections)

    def state(self) -> ParserState:
        return self._inner.state()

    def restore(self, state: ParserState) -> None:
        self._inner.restore(state)

    def _ready_inner(self) -> Splitter:
        self._inner.unread = self.unread
        return self._inner

    def _derived(self, split: SplitLines, rejections: Rejections) -> SplitLines:
        if not (lines := split.lines):
            return split
        columns, (dates, starts, *marked) = list(split.columns[: self._width]), split.columns[self._width :]
        blank, is_kept = Cells.blank(len(lines)), np.ones(len(lines), np.bool_)
        for marks in self._marks:
            own, marked = [cells or blank for cells in marked[: len(marks)]], marked[len(marks) :]
            if Cells.of(own[0]).lengths.any():
                distinct, codes = distinct_rows(own)
                is_kept &= ~np.array([all(map(re.fullmatch, marks.values(), row)) for row in distinct])[codes]
        ignored = split.ignored + len(lines) - int(np.count_nonzero(is_kept))
        if (at := self._time_column) is not None and at not in self.unread and dates and any(dates):
            pairs = zip(dates, columns[at] or blank, strict=True)
            columns[at] = [
                f"{date} {time}{self._zone}" if CLOCK.match(time) else time for date, time in pairs
            ]
        if self._start:
            ends, columns[0] = columns[0] or blank, (values := [""] * len(lines))
            for index, (start, end) in enumerate(zip(starts or blank, ends, strict=True)):
                try:
                    if end.strip("- "):
                        values[index] = self._between(start.strip(), end.strip())
                except RejectedError as error:
                    rejections.note(error.reason, f"for 'start' and 'value', {error}", lines[index])
                    is_kept[index] = False
        if is_kept.all():
            return SplitLines(lines, columns, ignored)
        kept = [cells and Cells.of(cells).take(is_kept) for cells in columns]
        return SplitLines(Cells.of(lines).take(is_kept), kept, ignored)
