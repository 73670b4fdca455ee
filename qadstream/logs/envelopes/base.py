"""What every envelope declares."""

from abc import ABC, abstractmethod
from typing import ClassVar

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
