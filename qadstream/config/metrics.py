"""The key `metrics`, which chooses what each of a monitor's series exports.

A test holds these sets to the metrics that exist, and to those that the shipped alerts and dashboard read.
"""

import re
from typing import Annotated, Any

from pydantic import AfterValidator

from qadstream.base.text import suggest
from qadstream.config.fields import OneOrMore, Text

FOR_ALERTS = (
    *("samples_total", "median", "quantile", "mad", "degenerate", "anomaly"),
    *("usual_median", "slow_ratio", "slow_limit", "suspect"),
    *("failed_ratio", "usual_failed_ratio"),
)
"""These are always exported, so that no choice can cost a page, under the rules of any release."""
BY_THEIR_OWN_KEYS = "qad", "scaled_qad", "thdme", "threshold", "threshold_ratio", "regression_info"
FOR_THE_DASHBOARD = (
    *("window_samples", "sqad", "oqad", "median_ties_ratio", "unstable", "three_sigma_coverage_ratio"),
    *("dispersion_change_ratio", "baseline_ready", "failed_total"),
)
_EVERY = (*FOR_ALERTS, *BY_THEIR_OWN_KEYS, *FOR_THE_DASHBOARD, "sthdme", "othdme")
_SETS = {"all": _EVERY, "lean": FOR_THE_DASHBOARD, "alerts": ()}


def short_name(metric: str) -> str:
    """Returns a metric's name under `metrics`.

    >>> short_name("qadstream_oqad_seconds"), short_name("qadstream_oqad{unit}"), short_name("OQAD")
    ('oqad', 'oqad', 'oqad')
    """
    return re.sub(r"^qadstream_|(_seconds|_bytes|\{unit\})$", "", metric.strip().lower())


def exported(choice: tuple[str, ...]) -> set[str]:
    """Returns the short names of all that a monitor with this choice exports."""
    return {*FOR_ALERTS, *BY_THEIR_OWN_KEYS}.union(*(_SETS.get(each, [each]) for each in choice))


def _known(written: Any) -> str:
    if (name := short_name(written)) not in (*_SETS, *_EVERY):
        raise ValueError(f"{written!r} is no metric of a series; {suggest(name, [*_SETS, *_EVERY])}")
    return name


MetricChoice = OneOrMore[Annotated[Text, AfterValidator(_known)]]
