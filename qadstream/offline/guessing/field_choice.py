"""Which fields hold the value and the time, in a file that names its own."""

import re
from collections.abc import Container, Iterable
from typing import Any

from qadstream.base.errors import InputError
from qadstream.base.text import suggest
from qadstream.inputs.logs.deriving import CLOCK, DATE_FIELDS
from qadstream.inputs.logs.fields import find_field, fold, fold_words, means_latency, unit_in_name
from qadstream.inputs.logs.formats.base import CellsByField, NoEvidenceError, Preview
from qadstream.inputs.logs.heuristics import is_date, is_number_like, most_cells
from qadstream.inputs.logs.tools import Tool, names_of_columns, tool_with

TIME_WORDS = re.compile(r"^_?(?:time|timestamp|ts|t|date|datetime|epoch)(?:_(?:s|ms|us|ns|utc))?_?$")
_OTHER_NUMBERS = re.compile(
    r"(?:^|_)(?:port|status|code|[ptu]?id|level|seq|version|line|index|zip|timestamp"
    r"|(?:timeout|limit|ttl)(?:_m?s)?)_?$"
)
_AGGREGATE = re.compile(
    r"(?:^|_)(?:avg|average|mean|median|min|max|std_?dev|percentile|p\d\d+)(?:_|$)|^_\d\d.*_$"
)
_TIME_IN_NAME = re.compile("(?:^|_)(?:time|ttfb)(?:_|$)")
_PART = re.compile(r"(?:^|_)(?:origin|upstream|backend|client|db|queue|connect|dns|view|idle|wait)(?:_|$)")
_START = re.compile("(?:^|_)(?:start|beg[ia]n)|starttime")
_END = re.compile("(?:^|_)(?:end(?:ed)?(?:_|$)|stop|finish|complet)|endtime")


def choose_value(columns: CellsByField, times: list[str], *, is_table: bool, timed: bool) -> str:
    others = {name: cells for name, cells in columns.items() if name not in times} or columns
    numeric = [name for name, cells in others.items() if most_cells(cells, is_number_like)]
    likely = [name for name in numeric if means_latency(name) and not TIME_WORDS.match(fold(name))]
    likely = sorted(filter(_may_be_latency, likely), key=lambda name: bool(_PART.search(fold_words(name))))
    aggregates = [name for name in numeric if _AGGREGATE.search(fold_words(name))]
    if len(aggregates) > 2 and set(likely).issubset(aggregates):
        raise InputError(
            f"it holds only aggregates, such as {(likely or aggregates)[0]!r}, and no single request's time; "
            "have the tool write a row for each request"
        )
    with_unit = [name for name in numeric if (unit := unit_in_name(name)) and unit.is_time]
    if len(numeric) == 1 and with_unit and _may_be_latency(numeric[0]):
        likely = numeric
    elif not numeric:  # Too many of its cells are words, which the count of skipped rows will show.
        likely = [name for name in others if means_latency(name) and any(map(is_number_like, others[name]))]
    starts, ends = ([x for x in (*times, *numeric) if word.search(fold_words(x))] for word in (_START, _END))
    cures = [{"value": end, "start": start} for start in starts for end in ends if end != start]
    if len(likely) == 1 and not (cures and _PART.search(fold_words(likely[0]))):
        return likely[0]
    named = likely or [name for name in numeric if _TIME_IN_NAME.search(fold_words(name))] or with_unit
    if is_table and len(numeric) == 1 and not cures and _may_be_latency(numeric[0]):
        return numeric[0]
    is_a_choice = len(likely) > 1 or (is_table and len(numeric) > 1 and not (cures or named))
    ends_a_line = numeric == [str(len(columns))] and not any(" " in cells[0] for cells in columns.values())
    choices, paired = named or numeric * (is_a_choice or ends_a_line), starts + ends if cures else []
    cures += [{"value": name} for name in choices if name not in paired and _may_be_latency(name)]
    if is_a_choice:
        kind = NoEvidenceError if choices[0].isdecimal() else InputError  # With no header, it may be text.
        raise kind(_several("value", choices)).cured_by(*cures)
    why = "no field is plainly a latency; name one with --value, or" if numeric else "no field holds numbers;"
    raise NoEvidenceError(
        f"{why} for free text give --pattern, a regular expression with a group (?P<value>...)"
        + ", and for the time one named time" * timed
    ).cured_by(*cures)


def _may_be_latency(name: str) -> bool:
    return not _OTHER_NUMBERS.search(fold_words(name))


def _several(key: str, choices: list[str]) -> str:
    return f"several columns could be the {key}: {', '.join(choices)}; choose one with --{key}"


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
        known = [*times, *filter(None, [keys.get("time")])]
        keys["value"] = (
            tool.value if tool else choose_value(columns, known, is_table=preview.is_table, timed=timed)
        )
    # An envelope has a time for lines that have none.
    if (
        timed
        and not ("time" in keys or "start" in keys)
        and (times or keys.get("envelope", "none") == "none")
    ):
        keys["time"] = tool.time if tool else _time_column(columns, times, keys["value"])
    for name in (keys["value"], *filter(None, map(keys.get, ("start", "time", "name"))), *labels):
        _check_column(name, columns, preview.repeated)
    is_the_tools = tool and find_field((keys["value"],), list(columns)) == find_field(
        (tool.value,), list(columns)
    )
    return keys, tool if is_the_tools and "start" not in keys else None


def _known_header(columns: CellsByField, keys: dict[str, Any], labels: Iterable[str]) -> list[str] | None:
    """Returns a tool's names for columns that have only numbers, unless a flag calls one by its number."""
    named = [keys.get("value", ""), keys.get("time", ""), *labels]
    if not all(map(str.isdecimal, columns)) or any(name.lstrip("_").isdecimal() for name in named):
        return None
    return names_of_columns([cells[0] for cells in columns.values() if cells])


def _holds_times(name: str, cells: list[str]) -> bool:
    def is_epoch(cell: str) -> bool:
        return re.fullmatch(r"[12][0-9]{9}(?:[0-9]{3}){0,3}(?:[.,][0-9]*)?", cell.strip()) is not None

    named = bool(
        TIME_WORDS.match(fold(name)) or re.search("time|_at$", fold_words(name))
    ) and not means_latency(name)
    return most_cells(cells, is_date) or ((named or name.isdigit()) and most_cells(cells, is_epoch))


def _time_column(columns: CellsByField, times: list[str], value: str) -> str:
    named = [name for name in columns if TIME_WORDS.match(fold(name)) and fold(name) != fold(value)]
    choices = [name for name in times if name in named] or times or named
    clocks = [name for name, cells in columns.items() if most_cells(cells, CLOCK.match)]
    if choices and clocks and not any(":" in cell for cell in columns[choices[0]]):
        if fold(choices[0]) in DATE_FIELDS:
            return clocks[0]
        raise InputError(
            f"the time is in {clocks[0]!r} and the date in {choices[0]!r}; name that 'date' in a header"
        )
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(
            f"none of {', '.join(columns)} holds times; give --time", alternative="qadstream stats"
        )
    raise InputError(_several("time", choices)).cured_by(*({"time": each} for each in choices))


def _check_column(name: str, columns: CellsByField, repeated: Container[str]) -> None:
    if re.search("[\udc80-\udcff]", name):
        raise InputError(f"the column {name!r} is not UTF-8; give --encoding").cured_by(
            {"encoding": "cp1252"}
        )
    if find_field((name,), list(columns)) is None:
        raise InputError(f"it has no column {name!r}; {suggest(name, columns)}")
    if fold(name) in repeated:
        raise InputError(f"two columns are named {name!r}; rename one")
