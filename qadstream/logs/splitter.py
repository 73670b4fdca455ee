"""How a format hands lines to the parser: as a column of cells for each field that is asked for."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from qadstream.samples.rejections import Rejections


class SplitLines(NamedTuple):
    lines: Sequence[str]
    """The lines that fit the format."""
    columns: Sequence[Sequence[str] | None]
    """For each field asked for, a cell of each line. None if no line can have one."""


NO_LINES = SplitLines((), ())


class Splitter(Protocol):
    """Serves one file, so it may remember a header or an unfinished record."""

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        """Lines that do not fit are noted in `rejections`. An empty list marks the end of the file."""


def without_blanks(lines: list[str]) -> list[str]:
    """No envelope or format is shown a blank line."""
    return list(filter(str.strip, lines))
