"""One JSON object a line. A nested field is named by its path, as in `request.uri`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from qadstream.cache import BoundedCache
from qadstream.config.layout import Layout, fold
from qadstream.formats.rows import Column, Rows
from qadstream.samples.rejections import Reason, Rejections

# Numbers stay as they were written, so a label keeps its spelling and nanoseconds keep their digits.
loads_as_text = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode

# For each key of an object that may lead to a field: that key, and the names to look for inside it.
_Plan = list[tuple[str, Column]]


class JsonSplitter:
    def __init__(self, layout: Layout, columns: Sequence[Column]) -> None:
        self._columns = tuple(columns)
        # A log's objects come in few shapes, so each shape is searched once.
        self._plans = BoundedCache(_plans, lambda key: 80 * len(key[1]) + sum(map(len, key[1])), 1 << 20)

    def split(self, lines: list[str], rejections: Rejections) -> Rows:
        kept, rows = [], []
        for line in lines:
            try:
                record = loads_as_text(line)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                rejections.note(Reason.MALFORMED, "not a JSON object", line)
                continue
            cells = self._cells(record, self._columns)
            if cells[0] is None:
                rejections.note(Reason.NO_MATCH, f"the line has no field {self._columns[0][0]!r}", line)
            else:
                kept.append(line)
                rows.append(cells)
        return Rows(kept, [[cell or "" for cell in cells] for cells in zip(*rows, strict=True)])

    def _cells(self, record: dict[str, Any], columns: tuple[Column, ...]) -> list[str | None]:
        cells = []
        for plan in self._plans[columns, tuple(record)]:
            cell = None
            for key, inner in plan:
                value = record[key]
                if not inner:
                    cell = value if type(value) is str else _as_text(value)
                elif isinstance(value, dict):
                    (cell,) = self._cells(value, (inner,))
                if cell is not None:
                    break
            cells.append(cell)
        return cells


def flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Every field of an object, with its text."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.") if prefix.count(".") < 8 else ()
        elif (text := _as_text(value)) is not None:
            yield prefix + key, text


def _as_text(value: Any) -> str | None:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        return value[0]  # Such as a header in Caddy's log.
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if isinstance(value, dict | list) else value or ""


def _plans(wanted: tuple[tuple[Column, ...], tuple[str, ...]]) -> list[_Plan]:
    columns, keys = wanted
    folded = [(key, fold(key)) for key in keys]
    plans = []
    for column in columns:
        plan: _Plan = []
        for name, plain in zip(column, map(fold, column), strict=True):
            plan += [
                (key, ()) for key in sorted((key for key, own in folded if own == plain), key=name.__ne__)
            ]
            plan += [(key, (plain[len(own) + 1 :],)) for key, own in folded if plain.startswith(own + "_")]
        plans.append(plan)
    return plans
