"""A CSV's separator and header, from its first lines, and whether it is a table at all."""

import re
from collections import Counter
from collections.abc import Iterable

from qadstream.base.errors import InputError
from qadstream.inputs.logs.fields import means_latency
from qadstream.inputs.logs.formats.base import CellsByField
from qadstream.inputs.logs.formats.csv_rows import cells_of
from qadstream.inputs.logs.heuristics import is_date, is_number_like, most_cells

Table = tuple[list[str] | None, list[list[str]]]

_LEVEL = re.compile(r"\W*(?:trace|debug|info|notice|warn|warning|fatal)\W*", re.IGNORECASE)
_DATA = re.compile(r"GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|(?:https?:)?/.*|[-+\[]?\d[^a-z]*|-")
_PLAIN_WORD = re.compile(r"\W?[^\W\d_]+\W?")


def cells_by_field(names: list[str], rows: list[list[str]]) -> CellsByField:
    """Of two columns with one name, the first is kept, in the place of the last."""
    rows = [row + [""] * (len(names) - len(row)) for row in rows]
    cells = {name: [row[index] for row in rows] for index, name in reversed(list(enumerate(names))) if name}
    return dict(reversed(cells.items()))


def table_in(lines: list[str], separator: str) -> Table:
    """Returns the header, if there is one, and the rows that have the usual number of cells."""
    split = [cells for line in lines if (cells := cells_of(line, separator)) and "".join(cells).strip()]
    is_data = [any(is_number_like(cell) or is_date(cell) for cell in cells) for cells in split[:200]]
    if not any(is_data):
        return (split[0] if split else None), []
    widths = Counter(len(cells) for cells, data in zip(split, is_data, strict=False) if data)
    ((width, _),) = widths.most_common(1)
    # A title may hold a date or a number too, but it leaves most of its row empty.
    full_rows = (index for index, data in enumerate(is_data) if data and len(split[index]) == width)
    first = next((index for index in full_rows if _is_no_title(split, index)), is_data.index(True))
    above = [cells for cells in split[:first] if len(cells) == width or not any(split[first][len(cells) :])]
    header = max(reversed(above), key=lambda cells: sum(map(bool, cells)), default=None)
    return header, [cells for cells in split[first:] if len(cells) == width and cells != header]


def is_only_a_header(lines: list[str], separators: Iterable[str]) -> bool:
    """Whether the last line names columns, with at most a title above it, and no line holds data."""
    for separator in separators if len(lines) < 10 else ():
        rows = [list(filter(str.strip, cells_of(line, separator) or [line])) for line in lines]
        *titles, names = [row for row in rows if row] or [[]]
        if any(is_number_like(cell) or is_date(cell) for row in rows for cell in row):
            return False
        # People write a space after a comma, and between words.
        is_table = len(names) > 1 and not any(f"{separator} " in line for line in lines)
        names_a_latency = any(means_latency(name) and " " not in name.strip() for name in names)
        if separator != " " and (is_table or names_a_latency) and all(len(row) == 1 for row in titles):
            return not titles or len(names) > 1
    return False


def _is_no_title(rows: list[list[str]], index: int) -> bool:
    following = rows[index + 1 : index + 4]
    has_header_below = any(
        not any(map(is_number_like, cells)) and all(cells) and len(cells) > 1 for cells in following
    )
    return all(rows[index]) or not has_header_below


def best_separator(tables: dict[str, Table], lines: list[str], decimal: str | None) -> str:
    def merit(separator: str) -> tuple[bool, bool, bool, int]:
        """Ranks by even widths, then a header, then splitting at no comma or space, then any splitting."""
        header, rows = tables[separator]
        several = len(rows[0]) > 1 if rows else False
        return 2 * len(rows) >= len(lines) - 8, header is not None, several and separator not in ", ", several

    candidates = [
        each for each in tables if tables[each][1] and (each != "," or decimal != "comma" or tables[each][0])
    ]
    best = max(candidates, key=merit, default=",")
    is_bare = best == "," and tables[best][0] is None
    if is_bare and all(re.fullmatch(r"\d+,\d+", line.strip()) for line in lines):
        raise InputError(
            f"{lines[0]!r} is one number or two; give --decimal comma, or --separator , with --value"
        ).cured_by({"decimal": "comma"}, {"separator": ","})
    return best


def plain_tables(lines: list[str]) -> list[Table]:
    """Returns the ways in which the first lines are plainly a table, with a column of numbers."""
    first = lines[:50]
    tables = {separator: table_in(first, separator) for separator in ",;\t|"}
    return [
        (header, rows)
        for separator, (header, rows) in tables.items()
        if 10 * len(rows) >= 8 * (len(first) - 3)
        and any(most_cells(list(cells), is_number_like) for cells in zip(*rows, strict=True))
        and len(rows[0]) > 1
        and is_plainly_a_table((header, rows), first, separator)
    ]


def is_plainly_a_table(table: Table, lines: list[str], separator: str) -> bool:
    """Tells a table from messages that happen to split into equally many pieces."""
    header, rows = table
    if 2 * len(rows) < len(lines) - 8:
        return False
    columns = [list(cells) for cells in zip(*rows, strict=True)]
    if header is None and any(most_cells(cells, _is_from_a_logger) for cells in columns):
        return False
    # People write these three between words, and programs the others between cells.
    if not (separator in " |" or 2 * sum(f"{separator} " in line for line in lines) > len(lines)):
        return True
    if header is not None and separator != " ":
        return True
    words = sum(_words_in(cells, separator) for cells in columns if header is None or len(set(cells)) == 1)
    return words < 2 and (separator != " " or 10 * len(rows) >= 9 * (len(lines) - 8))


def _is_from_a_logger(cell: str) -> bool:
    """Whether it is a log's level, or a time of day with a word such as "[GIN]" or "INFO" beside it."""
    has_clock = re.search(r"\d:\d\d:\d\d", cell) and re.search(r"(?:^|\s)\[?[A-Za-z]{3}", cell)
    return bool(_LEVEL.fullmatch(cell) or (has_clock and not is_date(cell.strip("[] "))))


def _words_in(cells: list[str], separator: str) -> int:
    """Returns the median count of words. Lines of equally many prove nothing, so there any name is one."""

    def is_word(text: str) -> bool:
        return not _DATA.fullmatch(text) and (separator == " " or bool(_PLAIN_WORD.fullmatch(text)))

    counts = [0 if is_number_like(cell) else sum(map(is_word, cell.split())) for cell in cells]
    return 0 if is_date(cells[0]) else sorted(counts)[len(counts) // 2]
