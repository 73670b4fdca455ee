"""How often the 95% intervals of `compare` hold the true ratio, on simulated requests."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

import qadstream
from qadstream.columns import Floats

FIGURES = ("sthdme", "median", "sqad", "oqad", "p90", "p99")
_SLOWER = 1.3

# Each turns standard normal scores into latencies, for a build that is so many times as slow.
SHAPES: dict[str, Callable[[Floats, float], Floats]] = {
    "lognormal": lambda z, slower: slower * 50 * np.exp(z / 2),
    "ties: whole ms around 3": lambda z, slower: np.round(slower * 3 * np.exp(z / 2)),
    "two modes, with the gap at SQAD": lambda z, slower: slower * np.exp(z / 5) * np.where(z > 0.475, 100, 5),
    "two modes, with the gap by the median": lambda z, slower: (
        slower * np.exp(z / 5) * np.where(z > 0.02, 100, 5)
    ),
    "a heavy tail: Pareto(1)": lambda z, slower: slower / ndtr(-z),
}


def _scores(random: np.random.Generator, count: int, *, in_spells: bool) -> Floats:
    """In spells, half of the variance is shared with the neighbouring 20 requests or so."""
    if not in_spells:
        return random.normal(size=count)
    memory = 0.95
    slow: Floats = lfilter([(1 - memory**2) ** 0.5], [1, -memory], random.normal(size=count + 200))[200:]
    return (slow + random.normal(size=count)) / math.sqrt(2)


@cache
def _true_ratios(shape: str) -> list[float]:
    scores = _scores(np.random.default_rng(0), 2_000_000, in_spells=False)
    whole = qadstream.compare(SHAPES[shape](scores, 1), SHAPES[shape](scores, _SLOWER))
    return [getattr(whole, "median" if name == "sthdme" else name).ratio for name in FIGURES]


def coverage(shape: str, count: int, runs: int, *, in_spells: bool) -> list[float]:
    """Returns the share of runs in which each figure's interval holds the truth."""
    random, held = np.random.default_rng(count), []
    for _ in range(runs):
        sides = (SHAPES[shape](_scores(random, count, in_spells=in_spells), each) for each in (1, _SLOWER))
        found = qadstream.compare(*sides)
        intervals = (getattr(found, name) for name in FIGURES)
        held.append(
            [
                x.low - 1e-9 <= truth <= x.high + 1e-9
                for x, truth in zip(intervals, _true_ratios(shape), strict=True)
            ]
        )
    return list(np.mean(held, axis=0))
