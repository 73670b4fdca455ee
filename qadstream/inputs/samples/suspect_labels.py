"""Texts: a sample's values of the labels that its monitor lists under `suspects`. An absent one is ""."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Texts = NDArray[np.object_]
"""Texts: one label's for each sample, or a row for each sample with a column for each label."""

_LONGEST_VALUE = 200
ABSENT = 0
"""The checksum of an absent clue."""


def as_suspect_value(text: str) -> str:
    r"""Text that is short, and safe to export. A sample is never refused for the sake of a clue.

    >>> as_suspect_value("caf\udce9"), len(as_suspect_value("a" * 500))
    ('caf?', 200)
    """
    if len(text) > _LONGEST_VALUE:
        text = text[: _LONGEST_VALUE - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return text if text.isascii() else text.encode(errors="replace").decode()


def suspect_column(texts: Sequence[str], read: Callable[[str], str] = as_suspect_value) -> Texts:
    """One label's clues. Equal texts share one string, since samples may wait for a whole interval."""
    distinct: dict[str, str] = {}
    column: Texts = np.fromiter(map(distinct.setdefault, texts, texts), object, len(texts))
    joined = "".join(distinct)
    is_tidy = read is as_suspect_value and joined.isascii() and joined.isprintable() and " " not in joined
    if is_tidy and max(map(len, distinct), default=0) <= _LONGEST_VALUE:
        return column
    value_of = {text: read(text.strip()) for text in distinct}
    return np.fromiter(map(value_of.__getitem__, texts), object, len(texts))


def no_clues(samples: int, labels: int) -> Texts:
    return np.full((samples, labels), "", object)


def checksums(clues: Texts) -> NDArray[np.uint32]:
    """Numbers that stand for the texts, in any process, so that no table of the texts need be kept."""
    texts = clues.ravel().tolist()
    distinct = set(texts)
    checksum_of = dict(zip(distinct, map(zlib.crc32, map(str.encode, distinct)), strict=True))
    return np.fromiter(map(checksum_of.__getitem__, texts), np.uint32, len(texts)).reshape(clues.shape)
