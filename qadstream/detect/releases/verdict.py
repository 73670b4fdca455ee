"""Whether a release is surely slower or wider than the one before it, and is itself the cause."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from qadstream.base.units import format_value
from qadstream.columns import Floats
from qadstream.detect.releases.history import Release
from qadstream.detect.settings import Settings
from qadstream.stats.comparison import (
    RISK,
    SPREAD,
    TAIL,
    TOLERANCE,
    TYPICAL,
    Comparison,
    Pair,
    Ratio,
    tolerances,
)
from qadstream.stats.constants import spelled
from qadstream.stats.intervals import Stretch

FEWEST = 60

_FIGURES = "median", *SPREAD, *TAIL
_LIMITS = tolerances(TOLERANCE)
_FEWEST_BESIDE = 150
_OTHER_TRAFFIC = 1.5
# So many samples show how things were at the change of release. They are few, so less proof is asked of them.
_EDGE, _EDGE_RISK = 60, 0.3
# These are parts of the logarithm of a rise.
_STILL_THERE, _EXPLAINED = 0.7, 0.8

Habit = Callable[[], Mapping[float, float]]
"""Gives the quantiles that are usual at this time of the hour, day or week, by their orders."""


def regression(old: Release, new: Release, settings: Settings, habit: Habit) -> str | None:
    """Returns a regression's figures in words, "" if the release is not to blame, or None to look again."""
    before, whole, beside = old.values(), new.values(), old.drawn - new.other_drawn
    if is_canary := beside >= _FEWEST_BESIDE and not old.has_gone:
        before = before[-2 * beside // 3 :]
    elif not 1 / _OTHER_TRAFFIC < new.rate / (old.rate or math.inf) < _OTHER_TRAFFIC:
        return None
    if min(len(before), len(whole)) < FEWEST:
        return None
    after = whole[len(whole) // 3 :]  # The first third may be a warm-up.
    found = Pair(before, after).compare(_LIMITS)
    if not (worse := [name for name in _FIGURES if _matters(name, found, settings)]):
        return "" if found.verdict in ("same", "better") else None
    lead = getattr(found, worse[0])
    # Side by side, both have met the same conditions.
    if not is_canary and (_began_apart(worse[0], lead, before, whole) or _is_a_habit(before, after, habit())):
        return ""
    if not _lasts(worse[0], lead, whole):
        return None
    named = dict.fromkeys(["median", "sqad", worse[0]])
    return ", ".join(_change(name, getattr(found, name), settings) for name in named)


def _matters(name: str, found: Comparison, settings: Settings) -> bool:
    own, per_base = getattr(found, name), settings.unit.per_base
    slow_end = found.p90.after if name in SPREAD else own.after
    is_notable = (
        own.after - own.before > settings.floor * per_base and slow_end > settings.ignore_below * per_base
    )
    return bool(own.verdict == "worse" and is_notable)


def _lasts(name: str, rise: Ratio, whole: Floats) -> bool:
    """Whether each third has half of the rise, and it is not fading as in a long warm-up."""
    first, second, last = (Stretch(each).estimates(RISK)[name].value for each in np.array_split(whole, 3))
    is_fading = first > second and last < _part_way(rise.before, second, _STILL_THERE)
    return min(first, second, last) > _part_way(rise.before, rise.after, 0.5) and not is_fading


def _began_apart(name: str, rise: Ratio, before: Floats, whole: Floats) -> bool:
    """Whether half of the rise was in the old release's last requests, or not in the new one's first."""
    edges = Pair(before[:-_EDGE], before[-_EDGE:]), Pair(whole[:_EDGE], whole[len(whole) // 3 :])
    return any(getattr(each.compare(_LIMITS, _EDGE_RISK), name).low > rise.ratio**0.5 for each in edges)


def _is_a_habit(before: Floats, after: Floats, usual: Mapping[float, float]) -> bool:
    """Whether the lowest quantile with much of the rise is usually about that high at this time."""
    if not usual:
        return False
    old, new = (np.quantile(each, list(usual)) for each in (before, after))
    rises = new / np.maximum(old, 1e-30)
    at = (rises >= rises.max() ** 0.5).argmax()
    return bool([*usual.values()][at] >= _part_way(old[at], new[at], _EXPLAINED))


def _part_way(start: float, end: float, part: float) -> float:
    """Measures the way in logarithms."""
    return float(start ** (1 - part) * end**part)


def _change(name: str, own: Ratio, settings: Settings) -> str:
    shown = spelled(name)
    if own.ratio == math.inf:
        return f"{shown} from 0 to {format_value(own.after / settings.unit.per_base, settings.unit, 3)}"
    return (
        f"{shown} {own.ratio - 1:+.0%}"
        if name in TYPICAL
        else f"{shown} \N{MULTIPLICATION SIGN}{own.ratio:.1f}"
    )
