"""One line with what was taken from it, in which a person spots a wrong guess where no rule can."""

import math
import re
from time import gmtime, strftime
from typing import NamedTuple

from qadstream.base.text import COLOUR, printable
from qadstream.base.units import Unit, format_value

_SHOWN = 160


class Example(NamedTuple):
    line: str
    field: str
    cell: str
    value: float
    nanoseconds: bool
    time: float

    def words(self, unit: Unit) -> str:
        """Takes the unit of bare numbers.

        >>> Example("GET /a 110", "rt", "110", 110, False, 60).words(Unit.MS)
        '110 ms at 1970-01-01 00:01:00 UTC, from: GET /a 110'
        """
        unit = Unit.NS if self.nanoseconds else unit
        value = format_value(self.value / unit.per_base, unit) + " in no unit" * (unit is Unit.NONE)
        if math.isnan(self.time):
            return f"{value} with no time, from: {self._shortened()}"
        return f"{value} at {strftime('%F %T', gmtime(self.time))} UTC, from: {self._shortened()}"

    def _shortened(self) -> str:
        """Keeps the start of the line, and what stands around the value."""
        line = re.sub(COLOUR, "", self.line).replace("\t", " ").strip()
        if len(line) > _SHOWN:
            name, number = re.escape(self.field.rpartition(".")[2]), re.escape(self.cell.removesuffix("s"))
            places = (
                re.search(each, line)
                for each in (rf"{name}\W+{number}", rf"{name}\W+\d", rf"(?<![\w.]){number}(?![\d.])")
            )
            end = max(next((found.end() + 25 for found in places if found), len(line)), _SHOWN)
            start = min(end, len(line)) - _SHOWN // 2
            line = (
                line[: _SHOWN // 2] + " ... " * (end > _SHOWN) + line[start:end] + " ..." * (end < len(line))
            )
        return printable(line)
