"""Which estimator suits the data in a window, and why."""

import math

from qadstream.stats.any_order import HIGHEST_ORDER
from qadstream.stats.results import Dispersion, Statistics

_FEWEST_SAMPLES = 20
_SPARE = 0.03  # The share of ties or outliers wanders, so an estimator needs room beyond it.
_LIGHT_TAIL = 0.03


def recommend(found: Statistics | None, samples: int) -> str | None:
    """One sentence: the estimator, then the ties, the gaps and the tail that led to it."""
    if found is None or not found.dispersions:
        return None
    if samples < _FEWEST_SAMPLES:
        return f"Use SQAD: {samples} samples are too few to judge ties, gaps or the tail by."
    mad, sqad, oqad = found.dispersions[:3]
    # With MAD at zero everything else is beyond three of it, which says nothing about the tail.
    far = 1 - found.coverage if mad.qad else None
    usable = [each for each in (sqad, oqad, mad) if each.p > found.ties + _SPARE and not each.unstable]
    robust = [each for each in usable if (far or 0) + _SPARE < 1 - each.p]
    if oqad in robust and far is not None and far <= _LIGHT_TAIL:
        choice = "OQAD, the most efficient"
    elif candidates := robust or usable:
        choice = candidates[0].estimator.upper()
    else:
        choice = _beyond_the_standard(found.ties)
    ties = f"{found.ties:.1%} of the samples tie at the median"
    return f"Use {choice}: {ties}, {_gaps(found.dispersions)}, and {_tail(far)}."


def _beyond_the_standard(ties: float) -> str:
    order = max(math.ceil(100 * (ties + _SPARE)) / 100, 0.95)
    return (
        f"'scaled_qad: [{order}]'" if order <= HIGHEST_ORDER else "a 'floor' and a high quantile, not a QAD"
    )


def _gaps(dispersions: tuple[Dispersion, ...]) -> str:
    names = [each.estimator.upper() for each in dispersions if each.unstable]
    return f"a gap between modes unsettles {' and '.join(names)}" if names else "no estimator sits on a gap"


def _tail(far: float | None) -> str:
    if far is None:
        return "the ties hide how heavy the tail is"
    return f"{far:.1%} lie beyond three MADs" + (", a light tail" if far <= _LIGHT_TAIL else "")
