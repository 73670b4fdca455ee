"""Whether 1,500 is one and a half or fifteen hundred."""

import re

from qadstream.errors import InputError
from qadstream.logs.looks import is_number_like


def guess_decimal_mark(cells: list[str], separator: str | None) -> str | None:
    """The key `decimal`, or None for plain numbers. Raises InputError if both marks could be meant."""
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
