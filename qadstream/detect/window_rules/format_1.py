"""Reads the baselines of state format 1 and of version 1 of a fleet's records, which knew no `degraded`."""

import math
from collections.abc import Sequence

from qadstream.columns.tables import SavedFields
from qadstream.detect.sections import SHARED_SECTION, Sections, as_fields
from qadstream.detect.settings import Settings
from qadstream.detect.window_rules.dispersion_up import DISPERSION_UP
from qadstream.detect.window_rules.median_up import MEDIAN_UP

_POINTS_WHEN_WARM = 16  # The default warm-up is half of a baseline's reach, which holds 30 points.


def migrate(numbers: Sequence[float], orders: Sequence[float], settings: Settings) -> Sections:
    """The numbers are the time watched, then four baselines, each after its length. Raises ValueError."""
    rest, parts = numbers[1:], list[Sequence[float]]()
    while rest and 0 <= rest[0] < len(rest) and len(parts) < 4:
        end = 1 + int(rest[0])
        parts.append(rest[1:end])
        rest = rest[end:]
    if rest or len(parts) < 4 or any(map(math.isnan, numbers)):
        raise ValueError("a series' baselines make no sense")
    dispersion, dispersion_incident, median, median_incident = parts
    usual_median = median[1] if len(median) > 1 else 0.0
    firing = bool(dispersion_incident or median_incident)
    # Readiness was not saved, and the config that it followed from may have changed since.
    warm = not settings.warm_up and len(median) // 2 - 1 >= _POINTS_WHEN_WARM
    return {
        # The clock's resolution was not saved either, but it is no larger than any reading.
        SHARED_SECTION: as_fields(watched=numbers[0], ready=firing or warm, tick=abs(usual_median)),
        DISPERSION_UP.name: _rule(dispersion, dispersion_incident)
        | as_fields(orders=orders, calm_median=usual_median),
        MEDIAN_UP.name: _rule(median, median_incident),
    }


def _rule(calm: Sequence[float], incident: Sequence[float]) -> SavedFields:
    return as_fields(baseline=calm, incident=incident, firing=bool(incident), lasted=incident and incident[0])
