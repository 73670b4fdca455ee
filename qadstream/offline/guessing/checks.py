"""Stops a guess whose result is implausible: a wrong number is worse than a question."""

from dataclasses import dataclass

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import Unit, format_value
from qadstream.columns import Floats
from qadstream.inputs.logs.fields import means_latency
from qadstream.inputs.logs.layout import Layout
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

    def check_values(self, batches: list[Batch]) -> None:
        """Raises InputError. Only bare numbers can be mistaken: one with a unit is plainly a duration."""
        bare = [
            each.values[~np.array([key.nanoseconds for key in each.keys], bool)[each.codes]]
            for each in batches
        ]
        values = np.concatenate([np.empty(0), *bare])
        if not len(values := values[values >= 0]):
            return
        median, field = float(np.median(values)), self.layout.value
        if self.value_is_guessed and (kind := self._mistaken_for(values, median)):
            raise InputError(
                f"the numbers in {field!r}, such as {median:.0f}, look like {kind}, not latencies; "
                "name the right field with --value, or this one to read it all the same"
            )
        if self.unit_is_guessed and self.unit:
            seconds = median / self.unit.per_base
            are_whole = len(values) >= 5 and seconds >= 1 and not (values % 1).any()
            if seconds >= 60 or are_whole:
                why = "is implausible" if seconds >= 60 else "with no fraction in any value is implausible"
                raise InputError(
                    f"a median of {format_value(seconds, self.unit)} {why} for web requests; "
                    f"give the unit of {field!r} with --unit, such as --unit ms"
                )

    def check_losses(self, samples: int, skipped: int, example: str) -> None:
        if not self.tool_is_known and skipped > 1 and skipped > _MOST_SKIPPED * (samples + skipped):
            has_template = any(option.name == "log_format" for option in self.layout.format.options)
            cure = "the server's format with --log-format" if has_template else "the right field with --value"
            raise InputError(
                f"this guess would skip {skipped:,} of {samples + skipped:,} rows; give {cure}, or confirm "
                f"it with --value {self.layout.value!r}",
                details=[f"the first: {example}"],
            )

    def _mistaken_for(self, values: Floats, median: float) -> str | None:
        low, high = np.quantile(values, [0.1, 0.9])
        # These are the years 2001 to 2036, in any unit. Latencies in ns reach that size, but spread more.
        if any(1e9 <= median / per_second < 2.1e9 for per_second in (1, 1e3, 1e6, 1e9)) and high < 1.02 * low:
            return "times since 1970"
        is_named = self.unit or (means_latency(self.layout.value) and self.layout.value != "value")
        if not is_named and len(values) >= 5 and np.isin(values, _STATUSES).mean() >= 0.95:
            return "HTTP statuses" if (values == 200).mean() >= 0.25 else None
        return None
