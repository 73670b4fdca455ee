"""Whether web requests can have a median in the unit that is assumed. Programs that share a format differ."""

from typing import NamedTuple

import numpy as np

from qadstream.base.text import counted
from qadstream.base.units import Unit, format_value
from qadstream.inputs.logs.heuristics import plausible_units
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.tools import Tool
from qadstream.inputs.samples.batch import Batch


class UnitDoubt(NamedTuple):
    message: str
    median: float
    """This is the median of the numbers as they are written."""
    likelier: list[Unit]
    is_grave: bool
    """The median is a minute or more, or the seconds have no fractions."""


def unit_doubt(batch: Batch, layout: Layout, unit: Unit, tool: Tool | None) -> UnitDoubt | None:
    """A value that names its own unit is beyond doubt. So is one that no other unit would make plausible."""
    is_of_requests = not tool.quantity if tool else bool(layout.format.raw_paths)
    has_unit = batch.has_unit()
    if layout.format.adds_units and not layout.format.given_unit and has_unit.any():
        unit, has_unit = Unit.S, ~has_unit
    values = batch.values_in(unit)[~has_unit]
    if not (is_of_requests and unit.is_time and len(values := values[values >= 0])):
        return None
    median = float(np.median(values))
    likelier = [each for each in plausible_units(median) if each is not unit]
    # A program that counts in seconds gives their fractions, unless the field is known to be whole.
    is_whole = unit is Unit.S and layout.value != "duration_s" and len(values) >= 5 and not (values % 1).any()
    if not likelier or (unit in plausible_units(median) and not is_whole):
        return None
    note = tool.other_unit if tool else (layout.format.other_unit or (None, ""))[1]
    message = (
        f"with {layout.value!r} in {unit}, {counted(len(values), 'request')} have a median of "
        f"{format_value(median / unit.per_base, unit)}{' and no fractions' * is_whole}, which is implausible"
    )
    return UnitDoubt(
        message + f" ({note})" * bool(note), median, likelier, is_whole or median >= 60 * unit.per_base
    )
