"""What a cell looks like. That is enough to guess a file's layout, never to read a value."""

import re
from collections.abc import Callable
from contextlib import suppress

from qadstream.base.units import Unit
from qadstream.inputs.logs.times import NUMERIC, parse_time
from qadstream.inputs.logs.values import DURATION, is_null_word

_LEAST, _MOST = 0.00025, 10.0
_NUMBER_LIKE = re.compile(rf"[-+]?(?:[0-9][0-9.,'\s]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|-?[.,]?{DURATION}", re.I)


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    for order in () if NUMERIC.fullmatch(cell.strip()) else ("day-first", "month-first"):
        with suppress(ValueError):
            parse_time(cell, order)
            return True
    return False


def plausible_units(median: float) -> list[Unit]:
    """Returns the units in which web requests could have this median.

    >>> [" ".join(plausible_units(each)) for each in (120, 5, 0.00002)]
    ['ms', 'ms s', '']
    """
    return [each for each in (Unit.MS, Unit.US, Unit.S, Unit.NS) if _LEAST <= median / each.per_base < _MOST]


def most_cells(cells: list[str], fit: Callable[[str], object]) -> bool:
    """Whether more than half of the first cells that are filled fit."""
    filled = [cell for cell in cells[:200] if cell.strip() not in ("", "-") and not is_null_word(cell)]
    return 2 * sum(bool(fit(cell)) for cell in filled) > len(filled)


def most_lines(lines: list[str], fit: Callable[[str], object]) -> bool:
    """Whether at least half of the first lines fit, or of all, since a log may start with a banner."""
    return any(2 * sum(bool(fit(line)) for line in some) >= len(some) for some in (lines[:100], lines))
