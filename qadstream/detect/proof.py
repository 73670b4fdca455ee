"""Whether the counts of slow requests prove an incident, or its end.

Counts are by series and by cell, from the oldest. Each cell has all its requests, then those over each limit.
"""

from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats
from qadstream.detect.evidence import CELLS
from qadstream.detect.slow_limits import LIMIT_SHARES, ON_A_SUBTLE_TAIL

_PARTS = 6
_RECENT_CELLS = 12
_SURE = 9.0  # A log-likelihood ratio ("surprise") that chance gives about once in 100,000 tries.
_LIKELY = 3.0
LEAST_EXCESS = 1.2  # With much traffic any excess is sure, but a small one is no incident.
# When this share of requests is over the usual median, they have all slowed a little. That alone pushes the
# tail over its subtle limits, so those are then ignored. The share that lets an incident end is the higher.
_SLOWED_TO_HOLD_BACK, _SLOWED_TO_END = 0.65, 0.72


class Span(NamedTuple):
    """A stretch of the newest cells in which an incident can show."""

    cells: int
    slow_parts: int
    """How many of its six parts must be slow themselves. This is why a stall never fires."""
    fewest_samples: tuple[float, ...]
    """For each limit."""


_GROSS_ONLY = (0, 0, 0, 0, np.inf, np.inf, np.inf, np.inf)
SPANS = (
    Span(6, slow_parts=6, fewest_samples=_GROSS_ONLY),
    Span(18, slow_parts=5, fewest_samples=_GROSS_ONLY),
    # The last limit is far out in the tail, which a quiet series has too few samples to locate.
    Span(CELLS, slow_parts=5, fewest_samples=(0, 0, 0, 0, 0, 0, 0, 300)),
)
_FEWEST_SLOW = min(span.slow_parts for span in SPANS)
_IN_SPAN = np.array([np.arange(CELLS) >= CELLS - span.cells for span in SPANS], np.float32)


class Proof(NamedTuple):
    """A row for each series."""

    cells: np.ndarray
    """Of the shortest span that proves an incident, or 0."""
    limit: np.ndarray
    """The index of the limit that proves it most surely there."""
    share: Floats
    """A low estimate of the share over that limit, since one that proves is often high by luck."""


def prove(counts: np.ndarray) -> Proof:
    proof = Proof(np.zeros(len(counts), np.intp), np.zeros(len(counts), np.intp), np.zeros(len(counts)))
    totals = _IN_SPAN @ counts
    # A cheap first test, which rules out nearly all series: the surprise is never above the chi-square.
    slow, usual = totals[..., 1:-1], LIMIT_SHARES * totals[..., :1]
    least = usual + np.sqrt(0.99 * _SURE * (1 - LIMIT_SHARES) * usual)
    (candidates,) = (slow > np.maximum(least, _FEWEST_SLOW - 1)).any(axis=(1, 2)).nonzero()
    for span in reversed(SPANS) if len(candidates) else ():
        strength = _strength(counts[candidates], span)
        proves = strength.any(axis=1)
        at, limit = candidates[proves], strength[proves].argmax(axis=1)
        whole = counts[at, -span.cells :].sum(axis=1)
        proof.cells[at], proof.limit[at] = span.cells, limit
        proof.share[at] = least_share(whole[np.arange(len(at)), 1 + limit], whole[:, 0])
    return proof


def looks_recovered(counts: np.ndarray) -> np.ndarray:
    """Whether the recent cells are clean and surely better than before, or all cells are nearly clean."""
    recent, earlier = counts[:, -_RECENT_CELLS:].sum(axis=1), counts[:, :-_RECENT_CELLS].sum(axis=1)
    now, before = _shares(recent), _shares(earlier)
    excused = _excused(recent, _SLOWED_TO_END)
    clean = ((now <= 0.5 * LIMIT_SHARES) | excused).all(axis=1)
    better = (before > now) & (_surprise(recent[:, :1], now, before) >= _LIKELY)
    nearly_clean = ((_shares(recent + earlier) < 0.8 * LIMIT_SHARES) | excused).all(axis=1)
    is_full = counts[:, 0, 0] > 0
    recovered: np.ndarray = (clean & better.any(axis=1)) | (nearly_clean & is_full)
    return recovered


def clearest(counts: np.ndarray) -> tuple[np.ndarray, Floats]:
    """For each series, the limit that the recent requests pass most clearly, and the share that does."""
    recent = counts[:, -_RECENT_CELLS:].sum(axis=1)
    shares = _shares(recent)
    limit = (_surprise(recent[:, :1], shares, LIMIT_SHARES) * (shares > LIMIT_SHARES)).argmax(axis=1)
    return limit, shares[np.arange(len(counts)), limit]


def _strength(counts: np.ndarray, span: Span) -> Floats:
    """For each series and limit: the surprise if it proves an incident, else 0."""
    parts = counts[:, -span.cells :].reshape(len(counts), _PARTS, span.cells // _PARTS, -1).sum(axis=2)
    whole, usual = parts.sum(axis=1), LIMIT_SHARES
    samples, share = whole[:, :1], _shares(whole)
    slow = _shares(parts) > np.maximum(usual, share / 3)[:, np.newaxis]
    surprise = _surprise(samples, share, usual)
    sure = (share >= LEAST_EXCESS * usual) & (surprise >= _SURE)
    lasting = (slow.sum(axis=1) >= span.slow_parts) & slow[:, -1] & (samples >= span.fewest_samples)
    strength: Floats = surprise * (sure & lasting & ~_excused(whole, _SLOWED_TO_HOLD_BACK))
    return strength


def least_share(slow: np.ndarray | int, samples: np.ndarray | int) -> Floats:
    """Wilson's lower bound, at two standard errors."""
    least: Floats = (slow + 2 - 2 * np.sqrt(slow * (1 - slow / samples) + 1)) / (samples + 4)
    return least


def _excused(counts: np.ndarray, slowed: float) -> np.ndarray:
    """For each series, the limits that are ignored because all of its requests have slowed."""
    excused: np.ndarray = ON_A_SUBTLE_TAIL & (counts[:, -1:] > slowed * counts[:, :1])
    return excused


def _shares(counts: np.ndarray) -> Floats:
    shares: Floats = counts[..., 1:-1] / np.maximum(counts[..., :1], 1)
    return shares


def _surprise(samples: np.ndarray, seen: Floats, expected: Floats) -> Floats:
    """The log-likelihood ratio of a binomial share."""
    p, q = seen.clip(1e-9, 1 - 1e-9), expected.clip(1e-9, 1 - 1e-9)
    surprise: Floats = samples * (p * np.log(p / q) + (1 - p) * np.log((1 - p) / (1 - q)))
    return surprise
