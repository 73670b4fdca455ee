"""The usual values of a column at once. Any other is left as NaN, for `values.read_value`."""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.byte_ranges import EXACT_DIGITS
from qadstream.columns.cells import Cells

# Each unit is this power of ten in nanoseconds. "s" is first, so that the longer endings overrule it.
_EXPONENTS = {"s": 9, "ms": 6, "us": 3, "\N{MICRO SIGN}s": 3, "ns": 0}


def read_usual_values(cells: Cells) -> tuple[Floats, np.ndarray]:
    """Returns numbers of digits and a point, bare or with one short unit, and whether each had the unit.

    >>> [each.tolist() for each in read_usual_values(Cells.of(["1.5", "2.5ms", "1m3s"]))]
    [[1.5, 2500000.0, nan], [False, True, True]]
    """
    has_unit = (cells.byte_at(cells.lengths - 1) == ord("s")) & (cells.lengths <= EXACT_DIGITS)
    if not has_unit.any():
        return cells.decimals(), has_unit
    unit_lengths, exponents = np.zeros((2, len(cells)), np.intp)
    for unit, exponent in _EXPONENTS.items():
        ending = unit.encode()
        fits = has_unit & (cells.lengths > len(ending))
        for back, byte in enumerate(reversed(ending), 1):
            fits &= cells.byte_at(cells.lengths - back) == byte
        unit_lengths[fits], exponents[fits] = len(ending), exponent
    return cells.trimmed(0, unit_lengths).decimals(exponents), has_unit
