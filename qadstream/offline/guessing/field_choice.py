"""Which fields hold the value and the time, in a file that names its own."""

import re
from collections.abc import Container, Iterable
from typing import Any

from qadstream.base.errors import InputError
from qadstream.base.text import suggest
from qadstream.inputs.logs.fields import (
    PATH_FIELDS,
    find_field,
    fold,
    fold_words,
    means_latency,
    unit_in_name,
)
from qadstream.inputs.logs.formats.base import CellsByField, Preview
from qadstream.inputs.logs.heuristics import is_date, is_number_like, most_cells
from qadstream.inputs.logs.tools import Tool, names_of_columns, tool_with
from qadstream.inputs.samples.outcomes import STATUS_FIELDS

TIME_WORDS = re.compile(r"^_?(?:time|timestamp|ts|t|date|datetime|epoch)(?:_(?:s|ms|us|ns|utc))?_?$")
_OTHER_NUMBERS = re.compile(r"(?:^|_)(?:port|status|code|[ptu]?id|level|seq|version|line|index|zip)_?$")
_AGGREGATE = re.compile(
    r"(?:^|_)(?:avg|average|mean|median|min|max|std_?dev|percentile|p\d\d+)(?:_|$)|^_\d\d.*_$"
)


class NoEvidenceError(InputError):
    """Nothing shows that any field is a latency."""


def choose_value(columns: CellsByField, *, is_table: bool) -> str:
    numeric = [name for name, cells in columns.items() if most_cells(cells, is_number_like)]
    likely = [name for name in numeric if means_latency(name) and not TIME_WORDS.match(fold(name))]
    aggregates = [name for name in numeric if _AGGREGATE.search(fold_words(name))]
    if len(aggregates) > 2 and set(likely).issubset(aggregates):
        raise InputError(
            f"it holds only aggregates, such as {(likely or aggregates)[0]!r}, and no single request's time; "
            "have the tool write a row for each request"
        )
    if len(numeric) == 1 and (unit := unit_in_name(numeric[0])) and unit.is_time:
        likely = numeric
    elif not numeric:  # Too many of its cells are words, which the count of skipped rows will show.
        likely = [name for name in columns if means_latency(name) and any(map(is_number_like, columns[name]))]
    if not likely and not (numeric and is_table):
        raise NoEvidenceError("no field is plainly a latency" if numeric else "no field holds numbers")
    if len(choices := likely or numeric) > 1:
        raise InputError(f"several columns could be the value: {', '.join(choices)}; choose one with --value")
    if not likely and _OTHER_NUMBERS.search(fold_words(choices[0])):
        raise InputError(
            f"its only numbers are in {choices[0]!r}, which is no latency; to read them, give --value"
        )
    return choices[0]


_CLOCK = re.compile(r"\d\d?:\d\d")


def choose_fields(
    preview: Preview, labels: Iterable[str], *, timed: bool
) -> tuple[dict[str, Any], Tool | None]:
    """Returns the keys with `value` and `time` settled, and the tool, if the value is a known tool's."""
    keys, columns = dict(preview.keys), preview.cells
    if columns is None:
        return keys, None
    if names := _known_header(columns, keys, labels):
        keys["columns"], columns = names, dict(zip(names, columns.values(), strict=True))
    tool = tool_with(columns)
    times = [
        name for name, cells in columns.items() if _holds_times(name, cells) and name != keys.get("value")
    ]
    if "value" not in keys:
        others = {name: cells for name, cells in columns.items() if name not in (*times, keys.get("time"))}
        keys["value"] = tool.value if tool else choose_value(others or columns, is_table=preview.is_table)
    has_envelope = keys.get("envelope", "none") != "none"
    # An envelope has a time for lines that have none.
    if timed and "time" not in keys and (times or not has_envelope):
        keys["time"] = tool.time if tool else _time_column(columns, times, keys["value"])
    for name in (keys["value"], *filter(None, map(keys.get, ("time", "name"))), *labels):
        _check_column(name, columns, preview.repeated, keys)
    return keys, tool if tool and fold(keys["value"]) == fold(tool.value) else None


def _known_header(columns: CellsByField, keys: dict[str, Any], labels: Iterable[str]) -> list[str] | None:
    """Returns a tool's names for columns that have only numbers, unless a flag calls one by its number."""
    named = [keys.get("value", ""), keys.get("time", ""), *labels]
    if not all(map(str.isdecimal, columns)) or any(name.lstrip("_").isdecimal() for name in named):
        return None
    return names_of_columns([cells[0] for cells in columns.values() if cells])


def _holds_times(name: str, cells: list[str]) -> bool:
    def is_epoch(cell: str) -> bool:
        return re.fullmatch(r"[12][0-9]{9}(?:[0-9]{3}){0,3}(?:[.,][0-9]*)?", cell.strip()) is not None

    named = bool(TIME_WORDS.match(fold(name)) or "time" in fold(name)) and not means_latency(name)
    return most_cells(cells, is_date) or ((named or name.isdigit()) and most_cells(cells, is_epoch))


def _time_column(columns: CellsByField, times: list[str], value: str) -> str:
    named = [name for name in columns if TIME_WORDS.match(fold(name)) and fold(name) != fold(value)]
    choices = [name for name in times if name in named] or times or named
    clocks = [name for name, cells in columns.items() if most_cells(cells, _CLOCK.match)]
    if choices and clocks and not any(":" in cell for cell in columns[choices[0]]):
        raise InputError(
            f"the date is in {choices[0]!r} and the time in {clocks[0]!r}; join them into one column"
        )
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(
            f"none of {', '.join(columns)} holds times; give --time", alternative="qadstream stats"
        )
    raise InputError(f"several columns could be the time: {', '.join(choices)}; choose one with --time")


def _check_column(name: str, columns: CellsByField, repeated: Container[str], keys: dict[str, Any]) -> None:
    derived = {
        "route": [keys.get("path_field", ""), *PATH_FIELDS] if keys.get("routes") else [],
        "status_class": [keys.get("status_field", ""), *STATUS_FIELDS],
    }
    if re.search("[\udc80-\udcff]", name):
        raise InputError(f"the column {name!r} is not UTF-8; give --encoding, such as cp1252")
    if find_field(tuple(derived.get(name) or [name]), list(columns)) is None:
        raise InputError(f"it has no column {name!r}; {suggest(name, columns)}")
    if fold(name) in repeated:
        raise InputError(f"two columns are named {name!r}; rename one")
