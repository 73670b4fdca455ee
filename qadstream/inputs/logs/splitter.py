"""How a format hands lines to the parser: as a column of cells for each field that is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from typing import NamedTuple

from qadstream.columns.cells import Columns
from qadstream.inputs.samples.rejections import Rejections


class SplitLines(NamedTuple):
    lines: Sequence[str]
    """These lines fit the format."""
    columns: Columns
    """Each field that was asked for has a cell for each line, or None if no line can have one."""
    ignored: int = 0
    """So many lines belong in such a log, but are not requests."""


NO_LINES = SplitLines((), ())


class ParserState(NamedTuple):
    """What a file's earlier lines mean for its later ones. It is saved with the file's bookmark."""

    header: str = ""
    """This names the fields, as the file spells them."""
    open_row: tuple[str, ...] = ()
    """These lines begin a record that has not ended."""
    parts: tuple[tuple[str, str | None], ...] = ()
    """Each stream of an envelope has its unfinished line here, or None once that is too long to keep."""

    @property
    def unfinished_lines(self) -> int:
        return len(self.open_row) + sum(text is not None for _, text in self.parts)


class Splitter(ABC):
    """Serves one file."""

    unread: Container[int] = ()
    """The caller will not look at these columns for now, so they may be left blank."""

    @abstractmethod
    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        """Lines that do not fit are noted in `rejections`. An empty list marks the end of the file."""

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        """Does what `split` does, for whole lines in one text, which a format may read without cutting up."""
        lines = lines_of(text)
        return self.split(lines, rejections) if lines or not text else NO_LINES

    def state(self) -> ParserState:
        return ParserState()

    def restore(self, state: ParserState) -> None:
        """Go on where another splitter stopped."""
        if lines := [*lines_of(state.header), *without_blanks(list(state.open_row))]:
            self.split(lines, Rejections())


def lines_of(text: str) -> list[str]:
    return without_blanks(text.split("\n"))


def without_blanks(lines: list[str]) -> list[str]:
    """No envelope or format is shown a blank line."""
    return list(filter(str.strip, lines))
