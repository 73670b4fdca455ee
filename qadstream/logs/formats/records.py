"""The preview of a format in which each line names its own fields."""

from collections.abc import Iterable
from typing import Any

from qadstream.logs.fields import fold
from qadstream.logs.formats.base import CellsByField, Preview

_MESSAGE_FIELDS = {"msg", "message", "level", "lvl", "severity", "log", "logger", "log_level"}


def preview_of(records: Iterable[Iterable[tuple[str, str]]], given: dict[str, Any]) -> Preview:
    """Each record is its fields' names and texts."""
    cells: CellsByField = {}
    spelling: dict[str, str] = {}
    for record in records:
        for name, text in record:
            cells.setdefault(spelling.setdefault(fold(name), name), []).append(text)
    return Preview(given, cells, is_table=_MESSAGE_FIELDS.isdisjoint(spelling))
