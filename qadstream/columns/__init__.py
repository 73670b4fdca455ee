"""A small columnar library on NumPy, so that one operation serves many series or many lines.

`samples` declares the columns of a sample, and `tables` keeps state with a row for each series. `cells` is a
column of texts in one buffer, which `byte_ranges` reads and `distinct` groups.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

T = TypeVar("T", bound=tuple[Any, ...])


def spans(starts: Indices, lengths: Indices) -> Indices:
    """Returns the indices of several stretches, end to end.

    >>> spans(np.array([7, 2]), np.array([3, 2])).tolist()
    [7, 8, 9, 2, 3]
    """
    indices: Indices = (starts + lengths - lengths.cumsum()).repeat(lengths)
    indices += np.arange(len(indices))
    return indices


def records(kind: type[T], *columns: Iterable[Any]) -> Iterator[T]:
    """Makes a named tuple of each row, in a third of the time that calling its class takes."""
    return map(partial(tuple.__new__, kind), zip(*columns, strict=False))


def count_texts(column: Texts) -> Mapping[str, int]:
    """Returns how often each text occurs. It is quickest where all are the same, as a release's name is.

    >>> count_texts(np.array(["v1", "v1"], object)), dict(count_texts(np.array(["v1", "v2"], object)))
    ({'v1': 2}, {'v1': 1, 'v2': 1})
    """
    texts = column.tolist()
    return {texts[0]: len(texts)} if texts.count(texts[0]) == len(texts) else Counter(texts)


def even_fractions(count: int) -> Floats:
    """Returns numbers from 0 to 1 that fall in step with no period: multiples of the golden ratio.

    >>> even_fractions(3).round(2).tolist()
    [0.0, 0.62, 0.24]
    """
    fractions: Floats = np.arange(count, dtype=np.float64) * ((1 + 5**0.5) / 2) % 1
    return fractions


def scrambled(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Makes even consecutive numbers look random, much as SplitMix64 does."""
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(factor)
    return numbers


def runs(numbers: np.ndarray) -> list[tuple[int, int]]:
    """Returns the start and end of each stretch of equal numbers.

    >>> runs(np.array([5, 5, 8]))
    [(0, 2), (2, 3)]
    """
    changes = [at + 1 for at in (numbers[1:] != numbers[:-1]).nonzero()[0].tolist()]
    return list(zip([0, *changes], [*changes, len(numbers)], strict=True)) if len(numbers) else []
