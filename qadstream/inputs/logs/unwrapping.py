"""A format's splitter inside an envelope, which adds its time and the fields in the file's name."""

from collections.abc import Sequence

import numpy as np

from qadstream.columns.cells import Cells
from qadstream.inputs.logs.envelopes.unwrapper import Unwrapped, Unwrapper
from qadstream.inputs.logs.splitter import NO_LINES, ParserState, SplitLines, Splitter
from qadstream.inputs.samples.rejections import Rejections


class UnwrappingSplitter(Splitter):
    def __init__(
        self, unwrapper: Unwrapper, inner: Splitter, time_column: int | None, constants: dict[int, str]
    ) -> None:
        """`constants` has the cell of every line, for some of the columns."""
        self._unwrapper = unwrapper
        self._inner = inner
        self._time_column = time_column
        self._constants = constants

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        if lines:
            return self.split_text("\n".join([*lines, ""]), rejections)
        self._unwrapper.finish(rejections)
        return self._split_inner(Unwrapped([], []), rejections)

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        if not text:
            return self.split([], rejections)
        unwrapped = self._unwrapper.unwrap_text(text, rejections)
        # Lines that were all partial must not pass for the end of the file.
        return self._split_inner(unwrapped, rejections) if unwrapped.lines else NO_LINES

    def _split_inner(self, unwrapped: Unwrapped, rejections: Rejections) -> SplitLines:
        self._inner.unread = self.unread
        split = self._inner.split(unwrapped.lines, rejections)
        if not split.lines:
            return split
        columns = list(split.columns)
        for index, cell in self._constants.items():
            columns[index] = Cells.of([cell]).take(np.zeros(len(split.lines), np.intp))
        if self._time_column is not None and self._time_column not in self.unread:
            own = columns[self._time_column]
            if not own:
                columns[self._time_column] = _times_of(split.lines, unwrapped)
            elif "" in own:
                times = _times_of(split.lines, unwrapped)
                columns[self._time_column] = [cell or time for cell, time in zip(own, times, strict=True)]
        return split._replace(columns=columns)

    def state(self) -> ParserState:
        return self._inner.state()._replace(parts=tuple(self._unwrapper.held.items()))

    def restore(self, state: ParserState) -> None:
        self._inner.restore(state)
        self._unwrapper.held = dict(state.parts)


def _times_of(kept: Sequence[str], unwrapped: Unwrapped) -> Sequence[str]:
    """Returns the times of some of the lines. A record of several lines has its last one's."""
    if kept == unwrapped.lines:
        return unwrapped.times
    places, at = [], 0
    for record in kept:
        try:
            at = unwrapped.lines.index(record.rpartition("\n")[2], at) + 1
            places.append(at - 1)
        except ValueError:  # It was held back behind a quote that never closed.
            places.append(-1)
    return Cells.of(unwrapped.times).followed_by([""]).take(np.array(places, np.intp))
