"""What the line formats have in common: each splits lines into the cells that it is asked for."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from qadstream.config.layout import fold
from qadstream.samples.rejections import Rejections

Column = tuple[str, ...]
"""A field, as the names that it may go by, best first. The first column is always the value."""


class Rows(NamedTuple):
    lines: Sequence[str]
    """The lines that fit the format."""
    columns: Sequence[Sequence[str] | None]
    """For each column asked for, a cell of each line. None if no line can have one."""


class Splitter(Protocol):
    def split(self, lines: list[str], rejections: Rejections) -> Rows: ...


def find_field(column: Column, fields: Sequence[str]) -> int | None:
    """Which field a column means. An exact name beats one in another letter case."""
    folded = [fold(field) for field in fields]
    for name in column:
        if name in fields:
            return fields.index(name)
        if fold(name) in folded:
            return folded.index(fold(name))
    return None
