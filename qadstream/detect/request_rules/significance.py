"""Whether a ring's counts are significant enough to fire, or low enough to resolve.

Counts are indexed by series, then by bucket from the oldest. A bucket has the count of all its requests,
and then of those over each limit. A ring may have only the first few of the limits.
"""

from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Mask
from qadstream.detect.request_rules.buckets import BUCKETS
from qadstream.detect.request_rules.slow_limits import ON_A_SUBTLE_TAIL
from qadstream.stats.diagnostics import wilson_lower_bound

PARTS = 6
RECENT_BUCKETS = 12
RATIO_TO_FIRE = 9.0  # Chance gives a log-likelihood ratio this high about once in 100,000 tries.
LEAST_EXCESS = 1.2  # With much traffic any excess is sure, but a small one is no incident.
# A small slowdown of all requests pushes the tail over its subtle limits, so those are ignored when this
# share of requests exceeds the usual median.
_ALL_SLOWED = 0.65


class Tally(NamedTuple):
    """Some series' rings. A share is too high above `usual + margin`, by series or for all, and by limit."""

    counts: np.ndarray
    usual: Floats
    margin: Floats

    def allowed(self, part_of_margin: float = 1) -> Floats:
        return self.usual + part_of_margin * self.margin

    def pick(self, which: np.ndarray) -> "Tally":
        return Tally(*(each[which] if len(each) > 1 else each for each in self))

    def shares(self, summed: np.ndarray) -> Floats:
        shares: Floats = summed[..., 1 : 1 + self.margin.shape[1]] / np.maximum(summed[..., :1], 1)
        return shares

    @property
    def on_a_subtle_tail(self) -> Mask:
        return ON_A_SUBTLE_TAIL[: self.margin.shape[1]]


class Lookback(NamedTuple):
    """A stretch of the newest buckets in which an incident can show."""

    buckets: int
    slow_parts: int
    """So many of its six parts must be slow themselves. This is why a stall never fires."""
    fewest_samples: tuple[float, ...]
    """Each limit counts only with so many requests in the lookback."""


_GROSS_ONLY = (0, 0, 0, 0, np.inf, np.inf, np.inf, np.inf)
LOOKBACKS = (
    Lookback(6, slow_parts=6, fewest_samples=_GROSS_ONLY),
    Lookback(18, slow_parts=5, fewest_samples=_GROSS_ONLY),
    # The last limit is far out in the tail, which a quiet series has too few samples to locate.
    Lookback(BUCKETS, slow_parts=5, fewest_samples=(0, 0, 0, 0, 0, 0, 0, 300)),
)
_FEWEST_SLOW = min(lookback.slow_parts for lookback in LOOKBACKS)
_IN_LOOKBACK = np.array(
    [np.arange(BUCKETS) >= BUCKETS - lookback.buckets for lookback in LOOKBACKS], np.float32
)


class Breach(NamedTuple):
    """Which limit too many requests exceed. It has a row for each series."""

    buckets: np.ndarray
    """This is the length of the shortest lookback in which the excess is significant, or else 0."""
    limit_index: np.ndarray
    """This is the index of the limit whose excess is most significant in that lookback."""
    share: Floats
    """The share over that limit is estimated low, since a significant one is often high by luck."""


def find_breaches(tally: Tally) -> Breach:
    series, allowed = len(tally.counts), tally.allowed()[:, np.newaxis]
    breach = Breach(np.zeros(series, np.intp), np.zeros(series, np.intp), np.zeros(series))
    totals = _IN_LOOKBACK @ tally.counts
    is_high = may_be_significant(totals[..., 1 : 1 + allowed.shape[2]], totals[..., :1], allowed)
    (candidates,) = np.nonzero(is_high.any(axis=(1, 2)))
    for lookback in reversed(LOOKBACKS) if len(candidates) else ():
        significance = _significance(tally.pick(candidates), lookback)
        is_sure = significance.any(axis=1)
        at, limit = candidates[is_sure], significance[is_sure].argmax(axis=1)
        summed = tally.counts[at, -lookback.buckets :].sum(axis=1)
        breach.buckets[at], breach.limit_index[at] = lookback.buckets, limit
        breach.share[at] = wilson_lower_bound(summed[np.arange(len(at)), 1 + limit], summed[:, 0])
    return breach


def may_be_significant(slow: Floats, requests: Floats, allowed: Floats) -> Mask:
    """This cheap test rules out nearly all series, since the ratio is never above the chi-square."""
    expected = allowed * requests
    least = expected + np.sqrt(0.99 * RATIO_TO_FIRE * np.maximum(1 - allowed, 0) * expected)
    return slow > np.maximum(least, _FEWEST_SLOW - 1)


def looks_recovered(tally: Tally, ignores_tail: Mask, stand_ins: Floats) -> Mask:
    """Whether the recent buckets are clean, or all are nearly so. More slow requests never make it true.

    `stand_ins` are shares to add to those over each limit: of the recent buckets, and then of all.
    """
    counts, ignored = tally.counts, tally.on_a_subtle_tail & ignores_tail[:, np.newaxis]
    recent, whole = (tally.shares(counts[:, -each:].sum(axis=1)) for each in (RECENT_BUCKETS, BUCKETS))
    clean = (recent + stand_ins[:, :1] <= tally.allowed(0.5)) | ignored
    nearly_clean = (whole + stand_ins[:, 1:] < tally.allowed(0.8)) | ignored
    is_full = counts[:, 0, 0] > 0
    recovered: Mask = clean.all(axis=1) | (nearly_clean.all(axis=1) & is_full)
    return recovered


def recent_excess(tally: Tally) -> tuple[Floats, Floats]:
    """Returns the share of the recent requests over each limit, and how surely that is too high."""
    recent, allowed = tally.counts[:, -RECENT_BUCKETS:].sum(axis=1), tally.allowed()
    shares = tally.shares(recent)
    return shares, log_likelihood_ratio(recent[:, :1], shares, allowed) * (shares > allowed)


def have_all_slowed(summed: np.ndarray) -> Mask:
    slowed: Mask = summed[:, -1] > _ALL_SLOWED * summed[:, 0]
    return slowed


def lasting_excess(parts: np.ndarray, allowed: Floats, slow_parts: int) -> Floats:
    """Returns the log-likelihood ratio for each series and limit if that suffices to fire, and else 0.

    `parts` has six counts for each series, like buckets.
    """
    over, summed = parts[..., 1 : 1 + allowed.shape[1]], parts.sum(axis=1)
    share = over.sum(axis=1) / np.maximum(summed[:, :1], 1)
    slow = over > np.maximum(allowed, share / 3)[:, np.newaxis] * parts[..., :1]
    ratio = log_likelihood_ratio(summed[:, :1], share, allowed)
    sure = (share >= LEAST_EXCESS * allowed) & (ratio >= RATIO_TO_FIRE)
    excess: Floats = ratio * (sure & (slow.sum(axis=1) >= slow_parts) & slow[:, -1])
    return excess


def log_likelihood_ratio(samples: np.ndarray, seen: Floats, expected: Floats) -> Floats:
    """Compares a binomial share that was seen with the one that was expected."""
    p, q = seen.clip(1e-9, 1 - 1e-9), expected.clip(1e-9, 1 - 1e-9)
    ratio: Floats = samples * (p * np.log(p / q) + (1 - p) * np.log((1 - p) / (1 - q)))
    return ratio


def _significance(tally: Tally, lookback: Lookback) -> Floats:
    buckets, on_tail = tally.counts[:, -lookback.buckets :], tally.on_a_subtle_tail
    parts = buckets.reshape(len(buckets), PARTS, lookback.buckets // PARTS, -1).sum(axis=2)
    summed = parts.sum(axis=1)
    counts = summed[:, :1] >= lookback.fewest_samples[: len(on_tail)]
    ignored = on_tail & have_all_slowed(summed)[:, np.newaxis]
    significance: Floats = lasting_excess(parts, tally.allowed(), lookback.slow_parts) * (counts & ~ignored)
    return significance
