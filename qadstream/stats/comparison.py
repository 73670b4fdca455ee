"""Whether one stretch of requests is slower or more erratic than another. docs/compare.md has the method."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qadstream.columns import Floats, even_fractions
from qadstream.stats.diagnostics import ties_and_resolution
from qadstream.stats.functions import as_floats
from qadstream.stats.intervals import Estimate, Stretch, share_of

Verdict = Literal["worse", "better", "same", "unsure"]

RISK = 0.05
TOLERANCE, MORE_FOR_SPREAD = 0.1, 0.15
TYPICAL, SPREAD, TAIL = ("sthdme", "median"), ("sqad", "oqad"), ("p90", "p99")
LATENCY = (*TYPICAL, *SPREAD, *TAIL)

_UNKNOWN = Estimate(math.nan, 0, math.inf)
_FEWEST_TO_TELL = 100


class Ratio(NamedTuple):
    """One estimate on each side. The ratio is after over before, and truly lies from `low` to `high`."""

    before: float
    after: float
    ratio: float
    low: float
    high: float
    verdict: Verdict


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    sthdme: Ratio
    median: Ratio
    sqad: Ratio
    oqad: Ratio
    p90: Ratio
    p99: Ratio
    failed: Ratio
    """This compares the shares of requests that failed."""
    more_samples: int | None
    """If the verdict is `unsure`, about so many more on each side would settle it."""


def compare(
    before: Iterable[float],
    after: Iterable[float],
    *,
    tolerance: float = TOLERANCE,
    spread_tolerance: float | None = None,
) -> Comparison:
    """Whether `after` is surely slower or more erratic than `before`, by more than a tolerance.

    Give each side's latencies in the order of their requests, and NaN for a request that failed. Intervals
    are at 95%. The spread and the tail may by default move 0.15 more than the typical latency.

    >>> result = compare([10, 11, 12, 13] * 100, [20, 22, 24, 26] * 100)
    >>> result.verdict, result.median.ratio
    ('worse', 2.0)
    """
    sides = as_floats(before), as_floats(after)
    if any((each < 0).any() or np.isinf(each).any() for each in sides):
        raise ValueError("values must be finite and not negative; give NaN for a request that failed")
    return Pair(*sides).compare(tolerances(tolerance, spread_tolerance))


def tolerances(typical: float, spread: float | None = None) -> dict[str, float]:
    """Returns, for each estimate, the ratio that is still no change."""
    spread = typical + MORE_FOR_SPREAD if spread is None else spread
    if not (0 <= typical < math.inf and 0 <= spread < math.inf):
        raise ValueError("a tolerance must be a share of 0 or more, such as 0.1 for 10%")
    return {name: 1 + (typical if name in TYPICAL else spread) for name in LATENCY} | {"failed": 1.0}


class Pair:
    """Two sides' requests, which can be compared at several risks. A failed one is NaN."""

    def __init__(self, before: Floats, after: Floats) -> None:
        self.requests = len(before), len(after)
        self._failed = np.isnan(before), np.isnan(after)
        timed = before[~self._failed[0]], after[~self._failed[1]]
        self.stretches = [Stretch(each) if len(each) else None for each in timed]
        self._dithered, (old, new) = [], self.stretches
        if old and new and (step := _coarse_step(old, new)):
            # A few requests can move an estimate by a whole step of the clock, so it must also have moved
            # once the ties are spread evenly over their steps.
            self._dithered = [Stretch(np.abs(x + step * (even_fractions(len(x)) - 0.5))) for x in timed]

    def compare(self, limits: Mapping[str, float], risk: float = RISK) -> Comparison:
        sides = [
            each.estimates(risk) if each else dict.fromkeys(LATENCY, _UNKNOWN) for each in self.stretches
        ]
        for side, failed in zip(sides, self._failed, strict=True):
            side["failed"] = share_of(failed, risk) if len(failed) else _UNKNOWN
        dithered, ratios = [each.estimates(risk) for each in self._dithered], {}
        for name, limit in limits.items():
            before, after = (side[name] for side in sides)
            ratio, (low, high) = _divide(after.value, before.value), _interval(before, after)
            if dithered and name in LATENCY:
                smooth_low, smooth_high = _interval(*(each[name] for each in dithered))
                low, high = min(low, smooth_low), max(high, smooth_high)
            low, high = min(low, ratio), max(high, ratio)  # Rounding must not put it outside.
            ratios[name] = Ratio(before.value, after.value, ratio, low, high, _verdict(low, high, limit))
        verdict, more = _overall(ratios, limits), None
        if verdict == "unsure":
            more = _more_samples(ratios, limits, min(len(x.ordered) if x else 0 for x in self.stretches))
        return Comparison(verdict, **ratios, more_samples=more)


def _coarse_step(before: Stretch, after: Stretch) -> float:
    """Returns the step of the clock, or 0 unless the ties of one step could fill much of an interval."""
    steps, is_coarse = [], False
    for x in (before.ordered, after.ordered):
        ties, step = ties_and_resolution(x, x[len(x) // 2])
        steps += [step] if step else []
        is_coarse |= ties * math.sqrt(len(x)) > 1
    return min(steps, default=0.0) if is_coarse else 0.0


def _divide(above: float, below: float) -> float:
    return above / below if below else 1.0 if above == 0 else above * math.inf


def _interval(before: Estimate, after: Estimate) -> tuple[float, float]:
    return _lowest_ratio(after, before), _divide(1, _lowest_ratio(before, after))


def _lowest_ratio(above: Estimate, below: Estimate) -> float:
    """Joins two intervals of any shape by variance estimates recovery, MOVER (Donner and Zou, 2012)."""
    if below.high == math.inf or math.isnan(above.value):
        return 0.0
    scale = max(above.value, below.high) or 1  # The products must not overflow.
    a, low, b, high = (each / scale for each in (above.value, above.low, below.value, below.high))
    if not (low and high):
        return _divide(low, high)
    shrunk = low * (2 * a - low)
    return _divide(shrunk, a * b + math.sqrt(max((a * b) ** 2 - shrunk * high * (2 * b - high), 0)))


def _verdict(low: float, high: float, limit: float) -> Verdict:
    if low > limit:
        return "worse"
    if high < 1 / limit:
        return "better"
    return "same" if 1 / limit <= low and high <= limit else "unsure"


def _overall(ratios: Mapping[str, Ratio], limits: Mapping[str, float]) -> Verdict:
    """Few runs could prove a tail or the failures unchanged, so a tail need only look no worse."""
    verdicts = {each.verdict for each in ratios.values()}
    if "worse" in verdicts:
        return "worse"
    if any(ratios[name].ratio > limits[name] for name in LATENCY):
        return "unsure"
    if "better" in verdicts:
        return "better"
    return "same" if all(ratios[name].verdict == "same" for name in TYPICAL + SPREAD) else "unsure"


def _more_samples(ratios: Mapping[str, Ratio], limits: Mapping[str, float], samples: int) -> int | None:
    """Supposes that the ratios stay as they are, while their intervals shrink with the root of the count."""

    def growth(name: str, end: float, limit: float) -> float:
        """Returns the multiple of the samples at which that end of the interval would reach the limit."""
        if not 0 < (ratio := ratios[name].ratio) < math.inf:
            return math.inf
        if not 0 < end < math.inf:
            return 4
        return _divide(math.log(end / ratio), math.log(limit / ratio)) ** 2

    worse = [growth(x, ratios[x].low, limits[x]) for x in LATENCY if ratios[x].ratio > limits[x]]
    better = [growth(x, ratios[x].high, 1 / limits[x]) for x in LATENCY if ratios[x].ratio < 1 / limits[x]]
    ends = (
        (x, *end)
        for x in TYPICAL + SPREAD
        for end in ((ratios[x].low, 1 / limits[x]), (ratios[x].high, limits[x]))
    )
    needed = samples * min(worse or better or [max(growth(*each) for each in ends)]) if samples else 0
    if needed == math.inf:
        return None
    return int(float(f"{max(needed - samples, samples / 10, _FEWEST_TO_TELL - samples):.2g}"))
