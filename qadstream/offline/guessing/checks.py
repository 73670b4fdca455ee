"""Stops a guess whose result is implausible: a wrong number is worse than a question."""

from dataclasses import dataclass

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import means_latency
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.plausibility import UnitDoubt
from qadstream.inputs.samples.batch import Batch

_STATUSES = (101, 200, 201, 202, 204, 206, *range(301, 305), 307, 308, *range(400, 430), *range(499, 505))
_MOST_SKIPPED = 0.25


@dataclass(frozen=True)
class GuessChecks:
    """Checks one file whose value no flag has settled."""

    layout: Layout
    unit: Unit | None
    unit_is_guessed: bool
    value_is_guessed: bool
    tool_is_known: bool

    def check_values(self, batch: Batch, doubt: UnitDoubt | None) -> None:
        """Raises InputError. Only bare numbers can be mistaken: one with a unit is plainly a duration."""
        if self.value_is_guessed and (kind := mistaken_for(batch, self.layout.value, self.unit)):
            raise InputError(
                f"the numbers in {self.layout.value!r} look like {kind}, not latencies; "
                "name the right field with --value, or this one to read it all the same"
            )
        if self.unit_is_guessed and doubt and doubt.is_grave:
            message = f"{doubt.message}; give the unit of {self.layout.value!r} with --unit"
            raise InputError(message).cured_by(*({"unit": each} for each in doubt.likelier))

    def check_losses(self, samples: int, skipped: int, example: str) -> None:
        if not self.tool_is_known and skipped > 1 and skipped > _MOST_SKIPPED * (samples + skipped):
            has_template = any(option.name == "log_format" for option in self.layout.format.options)
            cure = "the server's format with --log-format" if has_template else "the right field with --value"
            raise InputError(
                f"this guess would skip {skipped:,} of {samples + skipped:,} rows; give {cure}, or confirm "
                f"it with --value {self.layout.value!r}",
                details=[f"the first: {example}"],
            ).cured_by({"value": self.layout.value})


def mistaken_for(batch: Batch, field: str, unit: Unit | None) -> str | None:
    """Returns what else the bare numbers plainly are."""
    if not len(values := batch.values[~batch.has_unit() & (batch.values >= 0)]):
        return None
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9])
    # These are the years 2001 to 2036, in any unit. Latencies in ns reach that size, but spread more.
    if any(1e9 <= median / per_second < 2.1e9 for per_second in (1, 1e3, 1e6, 1e9)) and high < 1.02 * low:
        return "times since 1970"
    is_named = unit or (means_latency(field) and field != "value")
    if not is_named and len(values) >= 5 and np.isin(values, _STATUSES).mean() >= 0.95:
        return "HTTP statuses" if (values == 200).mean() >= 0.25 else None
    return None
