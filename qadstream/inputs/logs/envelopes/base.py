"""What every envelope declares."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qadstream.columns.cells import Cells

Part = tuple[str, str, str, bool]
"""A part has a head, a stream, some text, and whether that text ends its line.

The head is a time, and then each of the envelope's `fields` after a tab.
"""

NOT_A_LEVEL = r"(?!(?i:trace|debug|info|notice|warn|warning|error|fatal|critical) )"
"""A program's own logger writes its level where an envelope has a name."""


class Envelope(ABC):
    name: ClassVar[str]
    """Users write this under the key `envelope`."""
    docs: ClassVar[str]
    """This says who writes it, for the table in docs/logs.md."""
    fields: ClassVar[tuple[str, ...]] = ()
    """It gives these to a line that has none of that name."""
    cuts_lines: ClassVar[bool] = True
    """It must come off for a line to be whole. Any other stays on where the raw line fits the format."""

    @abstractmethod
    def unwrap(self, line: str) -> Part | None:
        """Returns None if the line is not in this envelope."""

    def unwrap_whole(self, lines: Cells) -> tuple[Cells, Cells]:
        """Returns the heads and the texts, with no newline, of all the parts that are exactly one line.

        Any other line, or any in doubt, gets an empty text, and then goes to `unwrap`.
        """
        return Cells.blank(len(lines)), Cells.blank(len(lines))
