"""What every envelope declares."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qadstream.columns.cells import Cells

Part = tuple[str, str, str, bool]
"""A part has a time, a stream, some text, and whether that text ends its line."""


class Envelope(ABC):
    name: ClassVar[str]
    """Users write this under the key `envelope`."""
    docs: ClassVar[str]
    """This says who writes it, for the table in docs/logs.md."""

    @abstractmethod
    def unwrap(self, line: str) -> Part | None:
        """Returns None if the line is not in this envelope."""

    def unwrap_whole(self, lines: Cells) -> tuple[Cells, Cells]:
        """Returns the times and the texts, with no newline, of all the parts that are exactly one line.

        Any other line, or any in doubt, gets an empty text, and then goes to `unwrap`.
        """
        return Cells.blank(len(lines)), Cells.blank(len(lines))
