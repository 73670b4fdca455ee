"""A format's splitter inside an envelope, which adds its time and the fields in the file's name."""

from collections.abc import Sequence

from qadstream.logs.envelopes.unwrapper import Unwrapped, Unwrapper
from qadstream.logs.splitter import NO_LINES, Memory, SplitLines, Splitter
from qadstream.samples.rejections import Rejections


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
        unwrapped = self._unwrapper.unwrap(lines, rejections)
        if not lines:
            self._unwrapper.finish(rejections)
        elif not unwrapped.lines:
            return NO_LINES  # Lines that were all partial must not pass for the end of the file.
        split = self._inner.split(unwrapped.lines, rejections)
        if not split.lines:
            return split
        columns = list(split.columns)
        for index, cell in self._constants.items():
            columns[index] = [cell] * len(split.lines)
        if self._time_column is not None:
            own = columns[self._time_column] or [""] * len(split.lines)
            if "" in own:
                times = _times_of(split.lines, unwrapped)
                columns[self._time_column] = [cell or time for cell, time in zip(own, times, strict=True)]
        return split._replace(columns=columns)

    def memory(self) -> Memory:
        return self._inner.memory()._replace(parts=tuple(self._unwrapper.held.items()))

    def recall(self, memory: Memory) -> None:
        self._inner.recall(memory)
        self._unwrapper.held = dict(memory.parts)


def _times_of(kept: Sequence[str], unwrapped: Unwrapped) -> list[str]:
    """The times of some of the lines. A record of several lines has its last one's."""
    times, at = [], 0
    for record in kept:
        try:
            at = unwrapped.lines.index(record.rpartition("\n")[2], at) + 1
            times.append(unwrapped.times[at - 1])
        except ValueError:  # It was held back behind a quote that never closed.
            times.append("")
    return times
