"""Works out what the flags leave open. Where a file could mean two things, it asks instead of guessing."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic import ValidationError

from qadstream.config.layout import Layout, fold
from qadstream.config.load import explain
from qadstream.errors import InputError
from qadstream.formats.records import PATH_FIELDS, SPLITTERS, STATUS_FIELDS, TIME_FIELDS
from qadstream.formats.rows import find_field
from qadstream.formats.times import NUMERIC, date_order, epoch_unit
from qadstream.recordings import preview
from qadstream.recordings.preview import Columns, is_date, is_number_like
from qadstream.recordings.recording import Recording
from qadstream.samples.rejections import Rejections
from qadstream.suggestions import suggest
from qadstream.units import Unit


class _Tool(NamedTuple):
    marks: set[str]
    value: str
    time: str
    unit: Unit


_TOOLS = {
    "JMeter": _Tool({"timestamp", "elapsed", "latency"}, "elapsed", "timeStamp", Unit.MS),
    "JMeter without Latency": _Tool(
        {"timestamp", "elapsed", "responsecode"}, "elapsed", "timeStamp", Unit.MS
    ),
    "k6": _Tool({"metric_name", "metric_value"}, "metric_value", "timestamp", Unit.MS),
    "k6 JSON": _Tool({"metric", "data_value", "data_time"}, "data.value", "data.time", Unit.MS),
    "Traefik": _Tool({"duration", "startutc"}, "Duration", "StartUTC", Unit.NS),
    "Caddy": _Tool({"duration", "ts", "request_uri"}, "duration", "ts", Unit.S),
}
_LATENCY_WORDS = re.compile(
    r"latenc|duration|elapsed|rtt|took|(?:request|response)_?time|^value$|^rt$|^ms$|_ms_?$"
)
_TIME_WORDS = re.compile(r"^_?(?:time|timestamp|ts|t|date|datetime|epoch)(?:_(?:s|ms|us|ns|utc))?_?$")
_UNIT_WORDS = {
    Unit.MS: "ms|msec|millis|milliseconds",
    Unit.US: "us|\N{GREEK SMALL LETTER MU}s|usec|micros|microseconds",
    Unit.NS: "ns|nanos|nanoseconds",
    Unit.S: "s|sec|secs|seconds",
    Unit.BYTES: "bytes",
}


class Findings(NamedTuple):
    layout: Layout
    unit: Unit | None
    """What the file says of its unit."""
    has_units: bool
    """Its values name their own units."""
    series_field: str | None
    """A field whose values are different quantities, which must not be pooled."""
    choices: str


def detect(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Findings:
    """Complete the layout's `given` keys. Raises InputError with the flag that would settle a doubt."""
    try:
        return _Detective(recording, given).conclude(labels, timed=timed)
    except ValidationError as error:
        problem = explain(error)[0]
        flag = f"--{problem.path[0]}: ".replace("_", "-").replace("routes", "route") if problem.path else ""
        raise InputError(f"{recording.name}: {flag}{problem.message}") from None
    except InputError as error:
        raise InputError(f"{recording.name}: {str(error).removeprefix(recording.name + ': ')}") from None


class _Detective:
    def __init__(self, recording: Recording, given: dict[str, Any]) -> None:
        self._recording = recording
        self._given = given
        self._keys = dict(given)
        text = next((text for text in recording.look_ahead() if text.strip()), "")
        self._lines = [line for line in text.split("\n") if line.strip()][:1000]
        if not self._lines:
            raise InputError("it is empty")

    def conclude(self, labels: Iterable[str], *, timed: bool) -> Findings:
        keys = self._keys
        if "format" not in keys:
            implied = "regex" if "pattern" in keys else "nginx" if "log_format" in keys else None
            keys["format"] = implied or preview.guess_format(self._lines)
        if keys["format"] == "nginx" and "log_format" not in keys:
            keys["log_format"] = keys.pop("pattern", None) or preview.guess_log_format(self._lines)
        tool = None
        if keys["format"] in ("csv", "json"):
            tool = self._choose_fields(labels, timed=timed)
        layout = Layout.model_validate(keys)
        for label in labels:
            if problem := layout.label_problem(label):
                raise InputError(problem.replace("list them, and use 'route'", "give --route and --by route"))
        values = next(iter(self._cells(layout, (layout.value_field,))), [])
        if "decimal" not in keys and layout.format not in ("nginx", "haproxy"):
            keys["decimal"] = _decimal_mark(values, layout.separator)
        if timed and "time_format" not in keys:
            keys["time_format"] = self._time_format(layout)
        unit = _unit(layout, _TOOLS.get(tool or ""))
        has_units = _mostly(values, lambda cell: is_number_like(cell) and cell[-1].isalpha())
        series_field = {"k6": "metric_name", "k6 JSON": "metric"}.get(tool or "")
        chosen = {key: value for key, value in keys.items() if value and key not in (*self._given, "columns")}
        choices = [tool, *(f"--{key.replace('_', '-')} {value!r}" for key, value in chosen.items())]
        return Findings(
            Layout.model_validate(keys), unit, has_units, series_field, " ".join(filter(None, choices))
        )

    def _choose_fields(self, labels: Iterable[str], *, timed: bool) -> str | None:
        """Settle the value's and the time's columns. Returns the tool that wrote the file, if it is known."""
        keys = self._keys
        if keys["format"] == "json":
            columns, found = preview.preview_json(self._lines)
        else:
            separator = Layout(format="csv", separator=keys.get("separator")).separator
            columns, found = preview.preview_csv(self._lines, separator, keys.get("decimal"))
        repeated = found.pop("repeated", ())
        keys.update(found | keys)
        if keys.get("columns") and "columns" in self._given:
            columns = dict(zip(keys["columns"], columns.values(), strict=False))
        tool = next((name for name, each in _TOOLS.items() if each.marks <= set(map(fold, columns))), None)
        times = [
            name for name, cells in columns.items() if _holds_times(name, cells) and name != keys.get("value")
        ]
        if "value" not in keys:
            others = {
                name: cells for name, cells in columns.items() if name not in (*times, keys.get("time"))
            }
            keys["value"] = _TOOLS[tool].value if tool else _value_column(others or columns)
        if timed and "time" not in keys:
            keys["time"] = _TOOLS[tool].time if tool else _time_column(columns, times, keys["value"])
        for name in (keys["value"], *filter(None, map(keys.get, ("time", "name"))), *labels):
            _check_column(name, columns, repeated, keys)
        return tool if tool and fold(keys["value"]) == fold(_TOOLS[tool].value) else None

    def _cells(self, layout: Layout, column: tuple[str, ...]) -> Iterable[list[str]]:
        """One column of each chunk that can be looked at."""
        splitter = SPLITTERS[layout.format](layout, [(layout.value_field,), column])
        for text in self._recording.look_ahead():
            rows = splitter.split([line for line in text.split("\n") if line.strip()], Rejections())
            if rows.lines:
                yield [cell.strip() for cell in rows.columns[1] or () if cell.strip()]

    def _time_format(self, layout: Layout) -> str | None:
        cells: list[str] = []
        for cells in self._cells(layout, (layout.time,) if layout.time else TIME_FIELDS):
            if not cells:
                raise InputError("no field holds a time; give --time, or use 'qadstream stats'")
            if counts := sorted(float(cell.replace(",", ".")) for cell in cells if NUMERIC.fullmatch(cell)):
                return _count_unit(counts, cells, layout.time or "") if 2 * len(counts) > len(cells) else None
            orders = set(filter(None, map(date_order, set(cells))))
            if {"day-first", "month-first"} <= orders:
                raise InputError("some dates have the day first and some the month; give --time-format")
            if orders != {"ambiguous"}:
                return next(iter(orders - {"ambiguous"}), None)
        if not cells:
            return None
        raise InputError(f"the date {cells[0]!r} is ambiguous; give --time-format day-first or month-first")


def _mostly(cells: list[str], fit: Any) -> bool:
    filled = [cell for cell in cells[:200] if cell.strip() not in ("", "-")]
    return 2 * sum(map(fit, filled)) > len(filled)


def _holds_times(name: str, cells: list[str]) -> bool:
    def is_epoch(cell: str) -> bool:
        return re.fullmatch(r"[12][0-9]{9}(?:[0-9]{3}){0,3}(?:[.,][0-9]*)?", cell.strip()) is not None

    named = bool(_TIME_WORDS.match(fold(name)) or "time" in fold(name)) and not _LATENCY_WORDS.search(
        fold(name)
    )
    return _mostly(cells, is_date) or ((named or name.isdigit()) and _mostly(cells, is_epoch))


def _value_column(columns: Columns) -> str:
    numeric = [name for name, cells in columns.items() if _mostly(cells, is_number_like)]
    likely = [
        name for name in numeric if _LATENCY_WORDS.search(fold(name)) and not _TIME_WORDS.match(fold(name))
    ]
    if len(choices := likely or numeric) == 1:
        return choices[0]
    if not choices:
        raise InputError(
            r"no column holds numbers; for free text, give --pattern, such as 'took (?P<value>\S+)'"
        )
    raise InputError(f"several columns could be the value: {', '.join(choices)}; choose one with --value")


def _time_column(columns: Columns, times: list[str], value: str) -> str:
    named = [name for name in columns if _TIME_WORDS.match(fold(name)) and fold(name) != fold(value)]
    choices = [name for name in times if name in named] or times or named
    clocks = [
        name for name, cells in columns.items() if _mostly(cells, lambda c: bool(re.match(r"\d\d?:\d\d", c)))
    ]
    if choices and clocks and not any(":" in cell for cell in columns[choices[0]]):
        raise InputError(
            f"the date is in {choices[0]!r} and the time in {clocks[0]!r}; join them into one column"
        )
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(f"none of {', '.join(columns)} holds times; give --time, or use 'qadstream stats'")
    raise InputError(f"several columns could be the time: {', '.join(choices)}; choose one with --time")


def _check_column(name: str, columns: Columns, repeated: Iterable[str], keys: dict[str, Any]) -> None:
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


def _decimal_mark(cells: list[str], separator: str | None) -> str | None:
    numbers = [
        re.sub(r"^[-+]|\s?[^0-9]+$", "", cell) for cell in cells if is_number_like(cell) and ", " not in cell
    ]

    def could_group(cell: str, mark: str) -> bool:
        return (
            re.fullmatch(rf"[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:[^0-9{mark}][0-9]+)?", cell) is not None
        )

    commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
    comma_is_decimal = sum(not could_group(cell, ",") for cell in commas)
    point_is_decimal = sum(not could_group(cell, ".") for cell in points)
    if comma_is_decimal and point_is_decimal:
        doubtful = commas[0]
    elif comma_is_decimal or any(cell.count(".") > 1 for cell in points if could_group(cell, ".")):
        return "comma"
    elif commas and (point_is_decimal or any(cell.count(",") > 1 for cell in commas)):
        return "point"
    elif commas or (
        points and not point_is_decimal and separator == ";" and 4 * len(points) < 3 * len(numbers)
    ):
        doubtful = (commas or points)[0]
    else:
        return "point" if any(re.search(r"[0-9]['\s][0-9]", cell) for cell in numbers) else None
    raise InputError(
        f"the value {doubtful!r} can be read in two ways; give --decimal comma or --decimal point"
    )


def _count_unit(counts: list[float], cells: list[str], column: str) -> str:
    middle = counts[len(counts) // 2]
    if rounded := [cell for cell in cells if re.fullmatch(r"\d[.,]\d{1,6}[eE]\+?\d\d", cell)][
        len(cells) // 2 :
    ]:
        raise InputError(
            f"a spreadsheet has rounded the times to the like of {rounded[0]!r}; export them whole"
        )
    if 25_569 < counts[0] <= counts[-1] < 73_051 and any(count % 1 for count in counts):
        raise InputError(f"the time {cells[0]!r} may be a spreadsheet's day; give --time-format excel or s")
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d[0-5]\d)?", cells[0]):
        raise InputError(
            f"the time {cells[0]!r} may be a date; give --time-format, such as '%Y%m%d%H%M%S' or s"
        )
    named = _unit_in_name(column)
    return named.value if middle < 1e9 and named and named.is_time else epoch_unit(middle)


def _unit_in_name(name: str) -> Unit | None:
    words = fold(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))
    return next(
        (unit for unit, names in _UNIT_WORDS.items() if re.search(f"(?:^|_)(?:{names})_*$", words)), None
    )


def _unit(layout: Layout, tool: _Tool | None) -> Unit | None:
    if tool or layout.native_unit is not Unit.NONE:
        return tool.unit if tool else layout.native_unit
    return _unit_in_name(layout.value_field)
