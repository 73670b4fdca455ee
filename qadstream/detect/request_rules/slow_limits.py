"""How slow is too slow. Each limit has a share, and on a usual day fewer requests than that exceed it.

A gross limit is 2 to 4 times a usual level, and can fire the alarm quickly. A subtle one is closer to the
level, and needs a whole window of evidence.
"""

import numpy as np

from qadstream.columns import Floats

SHARES = np.array([0.5, 0.14, 0.06, 0.025])
"""A series has a usual level for each: the value that this share of its requests exceeds."""

LIMIT_SHARES = np.concatenate((SHARES, SHARES))
"""The gross limits come first, and then the subtle ones."""
ON_A_SUBTLE_TAIL = np.arange(len(LIMIT_SHARES)) > len(SHARES)
"""Marks the subtle limits other than the median's."""
LIMIT_COUNT = len(LIMIT_SHARES) + 1
"""The last is the usual median itself, which tells a longer tail from a slowdown of all requests."""

_GROSS_FACTORS = np.array([2, 2, 3, 4])
_SUBTLE_FACTORS = np.array([1.6, 1.1, 1.25, 1.25])
_SUBTLE_STRETCH = np.array([1, 1.4, 1.6, 1.3])  # Multiplies a level's distance from the median.


def limits_for(levels: Floats, floor: float, ignore_below: float) -> Floats:
    """Returns a row of limits for each row of usual levels."""
    median, size = levels[:, :1], np.abs(levels)
    gross = levels + (_GROSS_FACTORS - 1) * size
    subtle = np.maximum(levels + (_SUBTLE_FACTORS - 1) * size, median + _SUBTLE_STRETCH * (levels - median))
    least = np.maximum(levels + floor, ignore_below or -np.inf)
    return np.concatenate((np.maximum(gross, least), np.maximum(subtle, least), median), axis=1)


def far_limit(tail: Floats, floor: float, ignore_below: float) -> Floats:
    """Returns the highest gross limit for each highest level. It is under five times the usual p99."""
    limit: Floats = tail + np.maximum((_GROSS_FACTORS[-1] - 1) * np.abs(tail), floor)
    return np.maximum(limit, ignore_below or -np.inf)
