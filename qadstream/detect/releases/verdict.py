"""Whether a release is surely slower or wider than the one before it, and is itself the cause."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from qadstream.base.units import format_value
from qadstream.columns import Floats
from qadstream.detect.releases.history import Release
from qadstream.detect.settings import Settings
from qadstream.stats.comparison import LATENCY, RISK, SPREAD, TYPICAL, Comparison, Pair, Ratio, tolerances
from qadstream.stats.constants import spelled
from qadstream.stats.intervals import Stretch

FEWEST = 60

# One release is looked at several times, in each of many series.
_RISK = 0.01
_LIMITS = tolerances(0.1, 0.25)
_FEWEST_BESIDE = 150
_OTHER_TRAFFIC = 1.5
_EDGE = (
    40  # So many samples, which is a fifth of a busy window, show how things were at the change of release.
)
# These are parts of the logarithm of a rise.
_STILL_THERE, _EXPLAINED = 0.75, 0.8

Habit = Callable[[], Mapping[float, float]]
"""Gives the quantiles that are usual at this time of the hour, day or week, by their orders."""


def regression(old: Release, new: Release, settings: Settings, habit: Habit) -> str | None:
    """Returns the figures of a regression in words, or None if there is none so far."""
    before, whole, beside = old.values(), new.values(), old.drawn - new.other_drawn
    if is_canary := beside >= _FEWEST_BESIDE and not old.has_gone:
        before = before[-2 * beside // 3 :]
    elif not 1 / _OTHER_TRAFFIC < new.rate / (old.rate or math.inf) < _OTHER_TRAFFIC:
        return None
    if min(len(before), len(whole)) < FEWEST:
        return None
    after = whole[len(whole) // 3 :]  # The first third may be a warm-up.
    found = Pair(before, after).compare(_LIMITS, _RISK)
    worse = [name for name in LATENCY if _matters(name, found, settings)]
    worse = worse and list(_lasting(worse, found, after))
    if not worse:
        return None
    # Side by side, both have met the same conditions.
    if not is_canary and (_began_apart(worse, found, before, whole) or _is_a_habit(before, after, habit())):
        return None
    named = ["median", "sqad", *([] if {*TYPICAL, "sqad"}.intersection(worse) else worse[:1])]
    return ", ".join(_change(name, getattr(found, name), settings) for name in named)


def _matters(name: str, found: Comparison, settings: Settings) -> bool:
    own, per_base = getattr(found, name), settings.unit.per_base
    slow_end = found.p90.after if name in SPREAD else own.after
    is_notable = (
        own.after - own.before > settings.floor * per_base and slow_end > settings.ignore_below * per_base
    )
    return bool(own.verdict == "worse" and is_notable)


def _lasting(names: list[str], found: Comparison, after: Floats) -> Iterator[str]:
    """Yields the figures that are raised in both halves, and not fading as in a long warm-up."""
    halves = [Stretch(each).estimates(RISK) for each in np.array_split(after, 2)]
    for name in names:
        before, (earlier, later) = getattr(found, name).before, (each[name].value for each in halves)
        is_fading = later < before ** (1 - _STILL_THERE) * earlier**_STILL_THERE
        if min(earlier, later) > _LIMITS[name] * before and not is_fading:
            yield name


def _began_apart(names: list[str], found: Comparison, before: Floats, whole: Floats) -> bool:
    """Whether the old release's last requests were surely bad already, or the new one's first still good."""
    edges = Pair(before[:-_EDGE], before[-_EDGE:]), Pair(whole[:_EDGE], whole[len(whole) // 3 :])
    steps, name = [each.compare(_LIMITS) for each in edges], names[0]
    return any(getattr(each, name).low > getattr(found, name).ratio ** 0.5 for each in steps)


def _is_a_habit(before: Floats, after: Floats, usual: Mapping[float, float]) -> bool:
    """Whether the quantile that has risen most is usually about that high at this time."""
    if not usual:
        return False
    old, new = (np.quantile(each, list(usual)) for each in (before, after))
    at = (new / np.maximum(old, 1e-30)).argmax()
    return bool([*usual.values()][at] >= old[at] ** (1 - _EXPLAINED) * new[at] ** _EXPLAINED)


def _change(name: str, own: Ratio, settings: Settings) -> str:
    shown = spelled(name)
    if own.ratio == math.inf:
        return f"{shown} from 0 to {format_value(own.after / settings.unit.per_base, settings.unit, 3)}"
    return (
        f"{shown} {own.ratio - 1:+.0%}"
        if name in TYPICAL
        else f"{shown} \N{MULTIPLICATION SIGN}{own.ratio:.1f}"
    )
