"""How a file writes its times: the unit of an epoch, or whether the day or the month comes first."""

import re
from collections.abc import Iterable

from qadstream.errors import InputError
from qadstream.logs.times import NUMERIC, date_order, epoch_unit
from qadstream.logs.unit_names import unit_in_name

_ROUNDED = re.compile(r"\d[.,]\d{1,6}[eE]\+?\d\d")
_DATE_IN_DIGITS = re.compile(r"20\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d[0-5]\d)?")
_EXCEL_1970, _EXCEL_2100 = 25_569, 73_051


def guess_time_format(chunks: Iterable[list[str]], field: str) -> str | None:
    """The key `time_format`, or None if none is needed. It reads on while dates are ambiguous."""
    cells: list[str] = []
    for cells in chunks:
        if not cells:
            cure = "give --time, or a --pattern with a group (?P<time>...)"
            raise InputError(f"no field holds a time; {cure}, or use 'qadstream stats'")
        if counts := sorted(float(cell.replace(",", ".")) for cell in cells if NUMERIC.fullmatch(cell)):
            return _count_unit(counts, cells, field) if 2 * len(counts) > len(cells) else None
        orders = set(filter(None, map(date_order, set(cells))))
        if {"day-first", "month-first"} <= orders:
            raise InputError("some dates have the day first and some the month; give --time-format")
        if orders != {"ambiguous"}:
            return next(iter(orders - {"ambiguous"}), None)
    if not cells:
        return None
    raise InputError(f"the date {cells[0]!r} is ambiguous; give --time-format day-first or month-first")


def _count_unit(counts: list[float], cells: list[str], field: str) -> str:
    rounded = [cell for cell in cells if _ROUNDED.fullmatch(cell)]
    if len(rounded) > len(cells) // 2:
        example = rounded[len(cells) // 2]
        raise InputError(f"a spreadsheet has rounded the times to the like of {example!r}; export them whole")
    if _EXCEL_1970 < counts[0] <= counts[-1] < _EXCEL_2100 and any(count % 1 for count in counts):
        raise InputError(f"the time {cells[0]!r} may be a spreadsheet's day; give --time-format excel or s")
    if _DATE_IN_DIGITS.fullmatch(cells[0]):
        raise InputError(
            f"the time {cells[0]!r} may be a date; give --time-format, such as '%Y%m%d%H%M%S' or s"
        )
    # A count this small is since some start, not since 1970, so its size does not tell its unit.
    middle, named = counts[len(counts) // 2], unit_in_name(field)
    return named.value if middle < 1e9 and named and named.is_time else epoch_unit(middle)
