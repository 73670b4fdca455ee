"""A guess, and what stops one whose result is implausible: a wrong number is worse than a question."""

from typing import Any, NamedTuple

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import FieldNames, means_latency
from qadstream.inputs.logs.formats.base import Preview
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.plausibility import UnitDoubt, unit_doubt
from qadstream.inputs.logs.tools import Tool
from qadstream.inputs.samples.batch import Batch

_STATUSES = (101, 200, 201, 202, 204, 206, *range(301, 305), 307, 308, *range(400, 430), *range(499, 505))
_MOST_SKIPPED = 0.25


class Guess(NamedTuple):
    layout: Layout
    tool: Tool | None
    unit: Unit
    """A flag, or else the file, says that bare numbers are in this."""
    all_have_units: bool | None
    """Where nothing says so, either every value must name its unit or none may."""
    keys: dict[str, Any]
    """These are the keys that were given, and those that were worked out."""
    preview: Preview
    fields: list[str]
    request_fields: dict[str, FieldNames]
    is_settled: bool
    """A flag has settled what the value is, so no check stops it."""
    samples: Batch
    """These are the first."""
    example: str
    """This shows a line with what was taken from it, if any line gave a sample."""

    @property
    def failed(self) -> dict[str, list[str]]:
        """The key `failed`, if the file's writer has a mark of its own for a failure."""
        mark = self.tool.failed if self.tool else self.layout.format.failed
        return {"status_class": ["5xx"], mark[0]: [mark[1]]} if mark else {}

    @property
    def doubt(self) -> UnitDoubt | None:
        return None if "unit" in self.keys else unit_doubt(self.samples, self.layout, self.unit, self.tool)

    def check_values(self) -> None:
        """Raises InputError."""
        if self.is_settled:
            return
        if self.preview.cells is not None and not self.tool and (kind := self.mistaken_for()):
            raise InputError(
                f"the numbers in {self.layout.value!r} look like {kind}, not latencies; "
                "name the right field with --value, or this one to read it all the same"
            )
        is_open = self.preview.unit_is_guessed or (self.tool and self.tool.other_unit)
        if is_open and (doubt := self.doubt) and doubt.is_grave:
            message = f"{doubt.message}; give the unit of {self.layout.value!r} with --unit"
            raise InputError(message).cured_by(*({"unit": each} for each in doubt.likelier))

    def check_losses(self, samples: int, skipped: int, example: str) -> None:
        if not (self.is_settled or self.tool) and skipped > max(1, _MOST_SKIPPED * (samples + skipped)):
            cure = "format with --log-format" if "log_format" in self.keys else "field with --value"
            raise InputError(
                f"this guess would skip {skipped:,} of {samples + skipped:,} rows; give the right {cure}, or "
                f"confirm it with --value {self.layout.value!r}",
                details=[f"the first: {example}"],
            ).cured_by({"value": self.layout.value})

    def mistaken_for(self) -> str | None:
        """Returns what else the bare numbers plainly are. One with a unit is a duration."""
        batch, field = self.samples, self.layout.value
        if not len(values := batch.values[~batch.has_unit() & (batch.values >= 0)]):
            return None
        low, median, high = np.quantile(values, [0.1, 0.5, 0.9])
        # These are the years 2001 to 2036, in any unit. Latencies in ns reach that size, but spread more.
        if any(1e9 <= median / per_second < 2.1e9 for per_second in (1, 1e3, 1e6, 1e9)) and high < 1.02 * low:
            return "times since 1970"
        is_named = self.unit is not Unit.NONE or (means_latency(field) and field != "value")
        if not is_named and len(values) >= 5 and np.isin(values, _STATUSES).mean() >= 0.95:
            return "HTTP statuses" if (values == 200).mean() >= 0.25 else None
        return None
