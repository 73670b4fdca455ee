"""How a file writes its numbers and its times: 1,500 and 03/04/2025 can each mean two things."""

import re
from collections.abc import Iterable

from qadstream.base.errors import InputError
from qadstream.inputs.logs.fields import unit_in_name
from qadstream.inputs.logs.heuristics import is_number_like
from qadstream.inputs.logs.times import NUMERIC, date_order, epoch_unit


def guess_decimal_mark(cells: list[str], separator: str | None) -> str | None:
    """Returns the key `decimal`, or None for plain numbers. Raises InputError if either could be meant."""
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
    ).cured_by(*[{"decimal": "point"}, {"decimal": "comma"}][:: 1 if commas else -1])


_ROUNDED = re.compile(r"\d[.,]\d{1,6}[eE]\+?\d\d")
_DATE_IN_DIGITS = re.compile(r"20\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d[0-5]\d)?")
_EXCEL_1970, _EXCEL_2100 = 25_569, 73_051


def guess_time_format(chunks: Iterable[list[str]], field: str) -> str | None:
    """Returns the key `time_format`, or None if none is needed. It reads on while dates are ambiguous."""
    cells: list[str] = []
    for cells in chunks:
        if not cells:
            cure = "give --time, or a --pattern with a group (?P<time>...)"
            raise InputError(f"no field holds a time; {cure}", alternative="qadstream stats")
        if counts := sorted(float(cell.replace(",", ".")) for cell in cells if NUMERIC.fullmatch(cell)):
            return _count_unit(counts, cells, field) if 2 * len(counts) > len(cells) else None
        orders = set(filter(None, map(date_order, set(cells))))
        if {"day-first", "month-first"} <= orders:
            raise InputError("some dates have the day first and some the month; give --time-format")
        if orders != {"ambiguous"}:
            return next(iter(orders - {"ambiguous"}), None)
    if not cells:
        return None
    raise _unsure(f"the date {cells[0]!r} is ambiguous", "day-first", "month-first")


def _unsure(why: str, *choices: str) -> InputError:
    message = f"{why}; give --time-format {' or '.join(choices)}"
    return InputError(message).cured_by(*({"time_format": each} for each in choices))


def _count_unit(counts: list[float], cells: list[str], field: str) -> str:
    rounded = [cell for cell in cells if _ROUNDED.fullmatch(cell)]
    if len(rounded) > len(cells) // 2:
        example = rounded[len(cells) // 2]
        raise InputError(f"a spreadsheet has rounded the times to the like of {example!r}; export them whole")
    if _EXCEL_1970 < counts[0] <= counts[-1] < _EXCEL_2100 and any(count % 1 for count in counts):
        raise _unsure(f"the time {cells[0]!r} may be a spreadsheet's day", "excel", "s")
    if _DATE_IN_DIGITS.fullmatch(cells[0]):
        raise _unsure(f"the time {cells[0]!r} may be a date", "%Y%m%d%H%M%S"[: len(cells[0]) - 2], "s")
    # A count this small is since some start, not since 1970, so its size does not tell its unit.
    middle, named = counts[len(counts) // 2], unit_in_name(field)
    return named.value if middle < 1e9 and named and named.is_time else epoch_unit(middle)
