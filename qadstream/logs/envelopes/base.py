"""What every envelope declares."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qadstream.samples.rejections import Rejections


class Envelope(ABC):
    """An instance serves one file, so it may hold the parts of a line until the last one comes."""

    name: ClassVar[str]
    """The value of the key `envelope`."""
    docs: ClassVar[str]
    """Who writes it, for the table in docs/sources.md."""

    @classmethod
    @abstractmethod
    def recognises(cls, lines: list[str]) -> bool:
        """Whether a file that starts with these lines is in this envelope."""

    @abstractmethod
    def unwrap(self, lines: list[str], rejections: Rejections) -> list[str]:
        """The inner lines that these complete. Others are noted in `rejections`.

        An empty list marks the end of a finished file, where the parts that are still held are rejected too.
        """
