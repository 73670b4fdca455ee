"""A format's splitter inside an envelope, which adds its time, its fields and those in the file's name."""

from collections.abc import Callable, Sequence

import numpy as np

from qadstream.columns.cells import Cells
from qadstream.inputs.logs.envelopes.base import Envelope
from qadstream.inputs.logs.envelopes.table import envelope_of
from qadstream.inputs.logs.envelopes.unwrapper import Unwrapped, Unwrapper
from qadstream.inputs.logs.splitter import NO_LINES, ParserState, SplitLines, Splitter, lines_of
from qadstream.inputs.samples.rejections import Rejections


class UnwrappingSplitter(Splitter):
    def __init__(
        self,
        unwrapper: Unwrapper,
        inner: Splitter,
        names: list[str],
        in_name: dict[str, str],
        fits: Callable[[list[str], ParserState], bool],
    ) -> None:
        """`names` has each column's field. `fits` says whether some lines give a value as they are."""
        self._unwrapper, self._inner = unwrapper, inner
        self._names, self._in_name, self._fits = names, in_name, fits
        self._is_settled = bool(unwrapper.envelope)

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        if lines:
            return self.split_text("\n".join([*lines, ""]), rejections)
        self._unwrapper.finish(rejections)
        return self._split_inner(Unwrapped([], []), rejections)

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        if not text:
            return self.split([], rejections)
        if not self._is_settled:
            self._unwrapper.envelope = self._envelope_for(lines_of(text))
        unwrapped = self._unwrapper.unwrap_text(text, rejections)
        # Lines that were all partial must not pass for the end of the file.
        return self._split_inner(unwrapped, rejections) if unwrapped.lines else NO_LINES

    def _envelope_for(self, lines: list[str]) -> Envelope | None:
        """Chooses for "auto". Until some line gives a value, either way may turn out to be the one."""
        found, state = envelope_of(lines), self._inner.state()
        if found and not found.cuts_lines and self._fits(lines, state):
            self._is_settled = True
            return None
        if found:
            inside = [part[2] for part in map(found.unwrap, lines) if part and part[2].strip()]
            self._is_settled = found.cuts_lines or self._fits(inside, state)
        return found

    def _split_inner(self, unwrapped: Unwrapped, rejections: Rejections) -> SplitLines:
        self._inner.unread = self.unread
        split = self._inner.split(unwrapped.lines, rejections)
        if not split.lines:
            return split
        columns, envelope = list(split.columns), self._unwrapper.envelope
        in_head = ["time", *(envelope.fields if envelope else ())]
        for at, (name, own) in enumerate(zip(self._names, split.columns, strict=True)):
            if name in self._in_name:
                columns[at] = Cells.of([self._in_name[name]]).take(np.zeros(len(split.lines), np.intp))
            elif name in in_head and at not in self.unread and (not own or "" in own):
                cells = _heads_of(split.lines, unwrapped)
                if len(in_head) > 1:
                    cells = [head and head.split("\t")[in_head.index(name)] for head in cells]
                columns[at] = (
                    [cell or other for cell, other in zip(own, cells, strict=True)] if own else cells
                )
        return split._replace(columns=columns)

    def state(self) -> ParserState:
        return self._inner.state()._replace(parts=tuple(self._unwrapper.held.items()))

    def restore(self, state: ParserState) -> None:
        self._inner.restore(state)
        self._unwrapper.held = dict(state.parts)


def _heads_of(kept: Sequence[str], unwrapped: Unwrapped) -> Sequence[str]:
    """Returns the heads of some of the lines. A record of several lines has its last one's."""
    if kept == unwrapped.lines:
        return unwrapped.heads
    places, at = [], 0
    for record in kept:
        try:
            at = unwrapped.lines.index(record.rpartition("\n")[2], at) + 1
            places.append(at - 1)
        except ValueError:  # It was held back behind a quote that never closed.
            places.append(-1)
    return Cells.of(unwrapped.heads).followed_by([""]).take(np.array(places, np.intp))
