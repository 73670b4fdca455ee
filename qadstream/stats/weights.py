"""Weights of the trimmed Harrell-Davis median."""

import math

import numpy as np
from numpy.typing import NDArray

from qadstream.base.cache import BoundedCache

Weights = NDArray[np.float64]

# The weights follow a bell with a deviation of sqrt(n)/2 ranks. Past 8.5 deviations their sum is below 1e-16.
_REACH = 4.25

# These are the nodes and weights of five-point Gauss-Legendre quadrature, from 0 to 1.
_INNER, _OUTER = (math.sqrt(5 + sign * 2 * math.sqrt(10 / 7)) / 6 for sign in (-1, 1))
_NODES = 0.5 + np.array([-_OUTER, -_INNER, 0, _INNER, _OUTER])
_SHARES = np.array([322, 322, 512, 322, 322]) + 13 * math.sqrt(70) * np.array([-1, 1, 0, 1, -1])


def central_weights(n: int, width: float) -> Weights:
    """Returns the weights that count among `n` sorted values. They are symmetric and sum to 1."""
    # Any width beyond the bell's reach trims nothing, so all such widths share one entry.
    return _cache[n, min(width / 2, _REACH / math.sqrt(n))]


def _compute(key: tuple[int, float]) -> Weights:
    n, half_width = key
    first = min(math.floor(n * (0.5 - half_width)), (n - 1) // 2)
    if n - 2 * first <= 2:
        return np.full(n - 2 * first, 1 / (n - 2 * first))
    # Only the lower half is computed.
    edges = np.clip(np.arange(first, (n + 1) // 2 + 1) / n - 0.5, -half_width, 0)
    lower = _beta_masses(n, edges)
    if n % 2:
        lower[-1] *= 2  # The middle value's cell straddles one half.
    weights: Weights = np.concatenate((lower, lower[: len(lower) - n % 2][::-1]))
    weights /= weights.sum()
    return weights


def _beta_masses(n: int, edges: Weights) -> Weights:
    """The masses of Beta((n+1)/2, (n+1)/2) between edges that count from one half, up to a common factor.

    With edge = sin(angle) / 2 the density is cos(angle)^n, which is smooth enough for a few nodes to give
    every digit. SciPy's betainc would do too, but is slower and would add a quarter to the agent's memory.
    """
    angles = np.arcsin(2 * edges)
    pieces = 1 + 200 // n  # Few values make wide cells.
    nodes = ((np.arange(pieces)[:, None] + _NODES) / pieces).ravel()
    widths = np.diff(angles)
    sines = np.sin(angles[:-1, None] + widths[:, None] * nodes)
    masses: Weights = np.exp(n / 2 * np.log1p(-sines * sines)) @ np.tile(_SHARES, pieces) * widths
    return masses


_cache = BoundedCache(_compute, lambda key: int(16 * key[0] * key[1]), budget=8 << 20)
