"""The table of kinds. A kind's name is its key in a config, its label, and what it is saved under."""

from collections.abc import Callable
from typing import NamedTuple

from qadstream.base.units import Unit
from qadstream.detect import degraded, dispersion_up, median_up
from qadstream.detect.verdict import Verdict
from qadstream.stats.results import Statistics


class Kind(NamedTuple):
    describe: Callable[[Verdict, Statistics | None, Unit], str]
    """A sentence for people, while it fires."""
    needs_min_samples: bool
    """If so, a series with fewer says nothing of this kind, unless it was firing already."""


KINDS = {
    degraded.NAME: Kind(degraded.describe, needs_min_samples=False),
    dispersion_up.NAME: Kind(dispersion_up.describe, needs_min_samples=True),
    median_up.NAME: Kind(median_up.describe, needs_min_samples=True),
}
