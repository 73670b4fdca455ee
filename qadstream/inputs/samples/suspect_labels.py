"""A sample's values of the labels that its monitor lists under `suspects`. An absent one is ""."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Texts

_LONGEST_VALUE = 200
ABSENT = 0
"""An absent value has this checksum."""


def as_suspect_value(text: str) -> str:
    r"""Makes the text short, and safe to export. A sample is never refused for the sake of such a label.

    >>> as_suspect_value("caf\udce9"), len(as_suspect_value("a" * 500))
    ('caf?', 200)
    """
    if len(text) > _LONGEST_VALUE:
        text = text[: _LONGEST_VALUE - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return text if text.isascii() else text.encode(errors="replace").decode()


def suspect_column(texts: Sequence[str], read: Callable[[str], str] = as_suspect_value) -> Texts:
    """Makes one label's column. Equal texts share one string, since samples may wait for a whole interval."""
    distinct: dict[str, str] = {}
    column: Texts = np.fromiter(map(distinct.setdefault, texts, texts), object, len(texts))
    joined = "".join(distinct)
    is_tidy = read is as_suspect_value and joined.isascii() and joined.isprintable() and " " not in joined
    if is_tidy and max(map(len, distinct), default=0) <= _LONGEST_VALUE:
        return column
    value_of = {text: read(text.strip()) for text in distinct}
    return np.fromiter(map(value_of.__getitem__, texts), object, len(texts))


def checksums(values: Texts) -> NDArray[np.uint32]:
    """Returns numbers that stand for the texts in any process, so that no table of them need be kept."""
    texts = values.ravel().tolist()
    distinct = set(texts)
    checksum_of = dict(zip(distinct, map(zlib.crc32, map(str.encode, distinct)), strict=True))
    return np.fromiter(map(checksum_of.__getitem__, texts), np.uint32, len(texts)).reshape(values.shape)
