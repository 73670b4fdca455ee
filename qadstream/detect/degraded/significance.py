"""Whether the counts of slow requests are significant enough to fire, or low enough to resolve.

Counts are indexed by series, then by bucket from the oldest. A bucket has the count of all its requests,
and then of those over each limit.
"""

from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats
from qadstream.detect.degraded.slow_counts import BUCKETS
from qadstream.detect.degraded.slow_limits import LIMIT_SHARES, ON_A_SUBTLE_TAIL
from qadstream.stats.diagnostics import wilson_lower_bound

_PARTS = 6
_RECENT_BUCKETS = 12
_RATIO_TO_FIRE = 9.0  # Chance gives a log-likelihood ratio this high about once in 100,000 tries.
_RATIO_TO_RESOLVE = 3.0
LEAST_EXCESS = 1.2  # With much traffic any excess is sure, but a small one is no incident.
# A small slowdown of all requests pushes the tail over its subtle limits, so those are ignored when this
# share of requests exceeds the usual median: the first when firing, and the second when resolving.
_SLOWED_TO_HOLD_BACK, _SLOWED_TO_END = 0.65, 0.72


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


def find_breaches(counts: np.ndarray) -> Breach:
    breach = Breach(np.zeros(len(counts), np.intp), np.zeros(len(counts), np.intp), np.zeros(len(counts)))
    totals = _IN_LOOKBACK @ counts
    # This cheap test rules out nearly all series, since the ratio is never above the chi-square.
    slow, usual = totals[..., 1:-1], LIMIT_SHARES * totals[..., :1]
    least = usual + np.sqrt(0.99 * _RATIO_TO_FIRE * (1 - LIMIT_SHARES) * usual)
    (candidates,) = (slow > np.maximum(least, _FEWEST_SLOW - 1)).any(axis=(1, 2)).nonzero()
    for lookback in reversed(LOOKBACKS) if len(candidates) else ():
        significance = _significance(counts[candidates], lookback)
        is_sure = significance.any(axis=1)
        at, limit = candidates[is_sure], significance[is_sure].argmax(axis=1)
        summed = counts[at, -lookback.buckets :].sum(axis=1)
        breach.buckets[at], breach.limit_index[at] = lookback.buckets, limit
        breach.share[at] = wilson_lower_bound(summed[np.arange(len(at)), 1 + limit], summed[:, 0])
    return breach


def looks_recovered(counts: np.ndarray) -> np.ndarray:
    """Whether the recent buckets are clean and surely better than before, or all buckets are nearly clean."""
    recent, earlier = counts[:, -_RECENT_BUCKETS:].sum(axis=1), counts[:, :-_RECENT_BUCKETS].sum(axis=1)
    now, before = _shares(recent), _shares(earlier)
    ignored = _ignored_limits(recent, _SLOWED_TO_END)
    clean = ((now <= 0.5 * LIMIT_SHARES) | ignored).all(axis=1)
    better = (before > now) & (_log_likelihood_ratio(recent[:, :1], now, before) >= _RATIO_TO_RESOLVE)
    nearly_clean = ((_shares(recent + earlier) < 0.8 * LIMIT_SHARES) | ignored).all(axis=1)
    is_full = counts[:, 0, 0] > 0
    recovered: np.ndarray = (clean & better.any(axis=1)) | (nearly_clean & is_full)
    return recovered


def most_significant(counts: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Returns the limit that each series' recent requests exceed most clearly, and the share that does."""
    recent = counts[:, -_RECENT_BUCKETS:].sum(axis=1)
    shares = _shares(recent)
    significance = _log_likelihood_ratio(recent[:, :1], shares, LIMIT_SHARES) * (shares > LIMIT_SHARES)
    limit = significance.argmax(axis=1)
    return limit, shares[np.arange(len(counts)), limit]


def _significance(counts: np.ndarray, lookback: Lookback) -> Floats:
    """Returns, for each series and limit, the log-likelihood ratio if that suffices to fire, and else 0."""
    buckets = counts[:, -lookback.buckets :]
    parts = buckets.reshape(len(counts), _PARTS, lookback.buckets // _PARTS, -1).sum(axis=2)
    summed, usual = parts.sum(axis=1), LIMIT_SHARES
    samples, share = summed[:, :1], _shares(summed)
    slow = _shares(parts) > np.maximum(usual, share / 3)[:, np.newaxis]
    ratio = _log_likelihood_ratio(samples, share, usual)
    sure = (share >= LEAST_EXCESS * usual) & (ratio >= _RATIO_TO_FIRE)
    lasting = (slow.sum(axis=1) >= lookback.slow_parts) & slow[:, -1] & (samples >= lookback.fewest_samples)
    significance: Floats = ratio * (sure & lasting & ~_ignored_limits(summed, _SLOWED_TO_HOLD_BACK))
    return significance


def _ignored_limits(counts: np.ndarray, slowed: float) -> np.ndarray:
    """Marks, for each series, the limits that are ignored because all of its requests have slowed."""
    ignored: np.ndarray = ON_A_SUBTLE_TAIL & (counts[:, -1:] > slowed * counts[:, :1])
    return ignored


def _shares(counts: np.ndarray) -> Floats:
    shares: Floats = counts[..., 1:-1] / np.maximum(counts[..., :1], 1)
    return shares


def _log_likelihood_ratio(samples: np.ndarray, seen: Floats, expected: Floats) -> Floats:
    """Compares a binomial share that was seen with the one that was expected."""
    p, q = seen.clip(1e-9, 1 - 1e-9), expected.clip(1e-9, 1 - 1e-9)
    ratio: Floats = samples * (p * np.log(p / q) + (1 - p) * np.log((1 - p) / (1 - q)))
    return ratio
