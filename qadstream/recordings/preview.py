"""The first rows of a file as named columns, from which its layout can be judged."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from qadstream.config.layout import fold
from qadstream.config.log_patterns import HAPROXY
from qadstream.errors import InputError
from qadstream.formats.delimited import SEPARATORS, cells_of
from qadstream.formats.json_lines import flatten, loads_as_text
from qadstream.formats.times import NUMERIC, parse_time

Columns = dict[str, list[str]]

_COMBINED = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"'
)
_COMBINED_LINE = re.compile(r'\S+ - \S+ \[[^\]]+\] "[^"]*" \d{3} \S+(?: "[^"]*" "[^"]*")?(.*)')
_NGINX_SHORT_NAMES = {"rt": "request_time", "urt": "upstream_response_time"}
_NUMBER_LIKE = re.compile(
    r"[-+]?(?:[0-9][0-9.,'\s]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|-?(?:[0-9.,]+\s?[nuµμm]?[smh])+", re.I
)


class Preview(NamedTuple):
    columns: Columns
    keys: dict[str, Any]
    """The layout's keys that looking has settled."""


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    for order in () if NUMERIC.fullmatch(cell.strip()) else ("day-first", "month-first"):
        with suppress(ValueError):
            parse_time(cell, order)
            return True
    return False


def guess_format(lines: list[str]) -> str:
    def most(fit: Any) -> bool:
        return 2 * sum(bool(fit(line)) for line in lines[:100]) >= min(len(lines), 100)

    if most(lambda line: line.lstrip().startswith("{")):
        return "json"
    if any(map(HAPROXY.search, lines[:100])):
        return "haproxy"
    return "nginx" if most(_COMBINED_LINE.match) else "csv"


def guess_log_format(lines: list[str]) -> str:
    """nginx's combined format and what follows it, if that plainly holds the time taken."""
    rest = next((found[1] for found in map(_COMBINED_LINE.match, lines) if found), "")
    cells = re.findall(r' (?:(\w+)=)?(?:(")[^"]*"|(\S+))', rest)
    bare_times = [cell for cell in cells if not cell[0] and re.fullmatch(r"\d+\.\d{3}", cell[2])]
    log_format = _COMBINED
    for index, cell in enumerate(cells):
        key, quote, _ = cell
        name = (
            "request_time"
            if [cell] == bare_times
            else _NGINX_SHORT_NAMES.get(key, key or f"field{index + 1}")
        )
        log_format += f" {key and key + '='}{quote}${name}{quote}"
    if "$request_time" not in log_format:
        raise InputError("this nginx log has no field that is plainly $request_time; give --log-format")
    return log_format


def preview_json(lines: list[str]) -> Preview:
    columns: Columns = {}
    spelling: dict[str, str] = {}
    for line in lines:
        with suppress(ValueError, RecursionError, AttributeError):
            for name, text in flatten(loads_as_text(line)):
                columns.setdefault(spelling.setdefault(fold(name), name), []).append(text)
    if not columns:
        raise InputError("no line is a whole JSON object; write one object a line, as 'jq -c' does")
    return Preview(columns, {})


def preview_csv(lines: list[str], separator: str | None, decimal: str | None) -> Preview:
    tables = {each: _table(lines, each) for each in ([separator] if separator else SEPARATORS)}
    separator = separator or _best_separator(tables, lines, decimal)
    header, rows = tables[separator]
    keys: dict[str, Any] = {"separator": separator}
    if header is None:
        width = len(rows[0]) if rows else 1
        header = keys["columns"] = ["value"] if width == 1 else [str(index + 1) for index in range(width)]
    names = [name.strip() for name in header]
    rows = [row + [""] * (len(names) - len(row)) for row in rows]
    columns = {name: [row[index] for row in rows] for index, name in reversed(list(enumerate(names))) if name}
    keys["repeated"] = {name for name, count in Counter(map(fold, names)).items() if count > 1}
    return Preview(dict(reversed(columns.items())), keys)


_Table = tuple[list[str] | None, list[list[str]]]


def _table(lines: list[str], separator: str) -> _Table:
    """The header, if there is one, and the rows that have the usual number of cells."""
    split = [cells for line in lines if (cells := cells_of(line, separator)) and "".join(cells).strip()]
    is_data = [any(is_number_like(cell) or is_date(cell) for cell in cells) for cells in split[:200]]
    if not any(is_data):
        return (split[0] if split else None), []
    ((width, _),) = Counter(
        len(cells) for cells, data in zip(split, is_data, strict=False) if data
    ).most_common(1)
    # A title may hold a date or a number too, but it leaves most of its row empty.
    first = next(
        (
            index
            for index, data in enumerate(is_data)
            if data and len(split[index]) == width and _is_full(split, index)
        ),
        is_data.index(True),
    )
    above = [cells for cells in split[:first] if len(cells) == width or not any(split[first][len(cells) :])]
    header = max(reversed(above), key=lambda cells: sum(map(bool, cells)), default=None)
    return header, [cells for cells in split[first:] if len(cells) == width and cells != header]


def _is_full(rows: list[list[str]], index: int) -> bool:
    following = rows[index + 1 : index + 4]
    has_header_below = any(
        not any(map(is_number_like, cells)) and all(cells) and len(cells) > 1 for cells in following
    )
    return all(rows[index]) or not has_header_below


def _best_separator(tables: dict[str, _Table], lines: list[str], decimal: str | None) -> str:
    def merit(separator: str) -> tuple[bool, bool, bool, int]:
        header, rows = tables[separator]
        several = len(rows[0]) > 1 if rows else False
        return 2 * len(rows) >= len(lines) - 8, header is not None, several and separator not in ", ", several

    candidates = [
        each for each in tables if tables[each][1] and (each != "," or decimal != "comma" or tables[each][0])
    ]
    best = max(candidates, key=merit, default=",")
    if (
        best == ","
        and tables[best][0] is None
        and all(re.fullmatch(r"\d+,\d+", line.strip()) for line in lines)
    ):
        raise InputError(
            f"{lines[0]!r} is one number or two; give --decimal comma, or --separator , with --value"
        )
    return best
