"""The estimators as functions of any numbers, in any order.

NaN is left out and infinity is refused. No values gives NaN. Each call sorts a copy, so it costs
O(n log n); a `Window` answers repeated questions about changing data far faster.
"""

import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from qadstream.stats import ordered
from qadstream.stats.constants import MAD_P, OQAD_P, SQAD_P
from qadstream.stats.ordered import Deviations, Ordered


def quantile(x: Iterable[float], p: float) -> float:
    """The Type 7 quantile of order `p`, from 0 to 1: the default of R and NumPy.

    >>> quantile([1, 2, 3, 4, 5], 0.875)
    4.5
    """
    return ordered.quantile(_sorted(x), p)


def median(x: Iterable[float]) -> float:
    """The middle value, or the mean of the two middle ones."""
    return ordered.median(_sorted(x))


def qad(x: Iterable[float], p: float, constant: float = 1.0) -> float:
    """The distance from the median within which a share `p` of the values lie, times `constant`.

    >>> qad([10, 11, 12, 13, 900], 0.75)
    2.0
    """
    return constant * Deviations(_sorted(x)).qad(p)


def mad(x: Iterable[float]) -> float:
    """The median absolute deviation, scaled to estimate sigma. It bears 50% outliers, and 50% ties."""
    return Deviations(_sorted(x)).scaled_qad(MAD_P)


def sqad(x: Iterable[float]) -> float:
    """The standard QAD, which estimates sigma. It bears 31.7% outliers, and 68.3% ties."""
    return Deviations(_sorted(x)).scaled_qad(SQAD_P)


def oqad(x: Iterable[float]) -> float:
    """The most efficient QAD, which estimates sigma. It bears 13.8% outliers, and 86.2% ties."""
    return Deviations(_sorted(x)).scaled_qad(OQAD_P)


def scaled_qad(x: Iterable[float], p: float) -> float:
    """The QAD of any order from 0.5 to 0.99, scaled to estimate sigma.

    It bears a share 1 - p of outliers, and p of ties.

    >>> scaled_qad([10, 11, 12, 13, 900], 0.5) == mad([10, 11, 12, 13, 900])
    True
    """
    return Deviations(_sorted(x)).scaled_qad(p)


def thdme(x: Iterable[float], width: float) -> float:
    """The trimmed Harrell-Davis median: a weighted mean of the central share `width` of the values.

    It bears a share of (1 - width) / 2 outliers on each side.

    >>> round(thdme([1, 2, 4, 8, 1000], 0.5), 2)
    4.54
    """
    return ordered.thdme(_sorted(x), width)


def sthdme(x: Iterable[float]) -> float:
    """THDME with the width that goes with SQAD."""
    return thdme(x, SQAD_P)


def othdme(x: Iterable[float]) -> float:
    """THDME with the width that goes with OQAD."""
    return thdme(x, OQAD_P)


def finite_values(x: Iterable[float]) -> NDArray[np.float64]:
    """Returns a flat copy of `x` without NaN, and with -0.0 as 0.0."""
    if isinstance(x, str | bytes):
        raise TypeError("expected numbers, not text")
    if isinstance(x, np.ma.MaskedArray):
        x = x.compressed()
    values = as_floats(x) + 0.0
    finite = np.isfinite(values)
    if finite.all():
        return values
    if np.isinf(values).any():
        raise ValueError("values must be finite: leave infinities out, or cap them at the time-out")
    return values[finite]


def as_floats(x: Iterable[float]) -> NDArray[np.float64]:
    if not (isinstance(x, Sequence) or hasattr(x, "__array__")):
        x = list(x)
    if isinstance(x, list):
        with suppress(struct.error):  # This is by far the quickest way to read a flat list of numbers.
            return np.frombuffer(struct.pack(f"{len(x)}d", *x))
    return np.asarray(x, dtype=np.float64).ravel()


def as_ordered(values: NDArray[np.float64]) -> Ordered:
    """View a sorted array as a sequence. A memoryview yields plain floats, several times faster."""
    return values.data


def _sorted(x: Iterable[float]) -> Ordered:
    values = finite_values(x)
    values.sort()
    return as_ordered(values)
