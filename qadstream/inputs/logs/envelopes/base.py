"""What every envelope declares."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qadstream.columns.cells import Cells

Part = tuple[str, str, str, bool]
"""A time, a stream, some text, and whether that text ends its line."""


class Envelope(ABC):
    name: ClassVar[str]
    """The value of the key `envelope`."""
    docs: ClassVar[str]
    """Who writes it, for the table in docs/logs.md."""

    @abstractmethod
    def unwrap(self, line: str) -> Part | None:
        """None if the line is not in this envelope."""

    def unwrap_whole(self, lines: Cells) -> tuple[Cells, Cells]:
        """At once, the times and the texts of the parts that are exactly one line, with no newline.

        Any other line, or any in doubt, gets an empty text, and then goes to `unwrap`.
        """
        return Cells.blank(len(lines)), Cells.blank(len(lines))
