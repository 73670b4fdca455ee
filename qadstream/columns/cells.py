"""A column of texts that stay in one buffer, so that NumPy can read them with no Python object for each."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import overload

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.byte_ranges import ByteRanges, Bytes, padded

Columns = Sequence[Sequence[str] | None]

FEWEST_IN_BULK = 30
"""Up to this many rows, the fixed costs of even a few dozen NumPy calls outweigh a loop's."""
_SURELY_BULK = 100_000  # A text of so many characters has enough lines, without counting them.


def is_bulk(rows: int, overhead: int = 1) -> bool:
    """Whether a fast path pays, if it needs `overhead` times as many rows as the simplest does."""
    return rows > FEWEST_IN_BULK * overhead


def _encoded(text: str) -> bytes:
    """Encodes as UTF-8, and keeps the lone surrogates that stand for undecodable bytes."""
    return text.encode(errors="surrogatepass")


class Cells(ByteRanges, Sequence[str]):
    """Ranges of a `padded` buffer of UTF-8.

    >>> list(Cells.of(["a", "", "bé"]).take(np.array([2, 0])))
    ['bé', 'a']
    """

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        if isinstance(texts, Cells):
            return texts
        if len(lines := cls.of_lines(_encoded("\n".join(texts) + "\n"))) == len(texts):
            return lines
        parts = list(map(_encoded, texts))
        lengths = np.fromiter(map(len, parts), np.intp, len(parts))
        return cls(padded(b"".join(parts)), lengths.cumsum() - lengths, lengths)

    @classmethod
    def blank(cls, count: int) -> "Cells":
        return cls(padded(b""), *np.zeros((2, count), np.intp))

    @classmethod
    def of_lines(cls, data: bytes) -> "Cells":
        """Returns a cell for what stands before each newline."""
        buffer = padded(data)
        ends = (buffer == ord("\n")).nonzero()[0]
        starts = np.concatenate(([0], ends + 1))[:-1]
        return cls(buffer, starts, ends - starts)

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, which: int) -> str: ...
    @overload
    def __getitem__(self, which: slice) -> "Cells": ...
    def __getitem__(self, which: int | slice) -> "str | Cells":
        if isinstance(which, slice):
            return self.take(which)
        start = self.starts.item(which)
        return str(self.buffer.data[start : start + self.lengths.item(which)], "utf-8", "surrogatepass")

    def __iter__(self) -> Iterator[str]:
        if not self.lengths.any():
            return repeat("", len(self))
        ranges = zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True)
        # Copying the whole buffer pays only for many cells, and only in ASCII is a byte a character.
        data = self.buffer.tobytes() if 1000 * len(self) > len(self.buffer) else self.buffer.data
        if isinstance(data, bytes) and data.isascii():
            text = data.decode()
            return iter([text[start:end] for start, end in ranges])
        return iter([str(data[start:end], "utf-8", "surrogatepass") for start, end in ranges])

    def __contains__(self, text: object) -> bool:
        return not self.lengths.all() if text == "" else super().__contains__(text)

    def take(self, which: np.ndarray | slice) -> "Cells":
        return Cells(self.buffer, self.starts[which], self.lengths[which])

    def trimmed(self, front: np.ndarray | int, back: np.ndarray | int) -> "Cells":
        """Returns the cells less so many bytes at each end."""
        return Cells(self.buffer, self.starts + front, self.lengths - front - back)

    def first(self, lengths: np.ndarray | int) -> "Cells":
        """Returns at most so many bytes of each cell."""
        return Cells(self.buffer, self.starts, np.minimum(self.lengths, lengths))

    def byte_at(self, offset: np.ndarray | int) -> Bytes:
        """Returns one byte of each cell. Past a cell's end, that is whatever follows."""
        return self.buffer.take(self.starts + offset)

    def starts_visibly(self) -> np.ndarray:
        """Whether each cell starts with visible ASCII, and so is surely not blank."""
        first = self.byte_at(0)
        return (first > ord(" ")) & (first <= ord("~")) & (self.lengths > 0)

    def index_of(self, positions: Indices) -> Indices:
        """Returns the cell at each position in the buffer, for cells that are in order, as lines are."""
        return self.starts.searchsorted(positions, "right") - 1

    def holding(self, byte: int) -> Indices:
        """Returns the index of a cell for each time it holds the byte. The cells must be all the lines."""
        return self.index_of((self.buffer == byte).nonzero()[0])

    def filled_except(self, places: Indices) -> dict[int, str]:
        """Returns the cells that are not blank, except at these places, each under its index."""
        others = np.delete(np.arange(len(self)), places)
        return {at: text for at, text in zip(others.tolist(), self.take(others), strict=True) if text.strip()}

    def replaced(self, where: Indices, texts: Sequence[str]) -> "Cells":
        if not len(where):
            return self
        order = np.arange(len(self))
        order[where] = len(self) + np.arange(len(where))
        return self.followed_by(texts).take(order)

    def followed_by(self, texts: Sequence[str]) -> "Cells":
        other = Cells.of(texts)
        return Cells(
            np.concatenate((self.buffer, other.buffer)),
            np.concatenate((self.starts, other.starts + len(self.buffer))),
            np.concatenate((self.lengths, other.lengths)),
        )


def lines_in_bulk(text: str, overhead: int) -> Cells | None:
    """Returns a cell for each line, blank ones too, or None if they are too few for a fast path."""
    if not is_bulk(len(text) if len(text) > _SURELY_BULK else text.count("\n"), overhead):
        return None
    return Cells.of_lines(_encoded(text if text.endswith("\n") else text + "\n"))


def interleaved(usual: Columns, places: Indices, odd: Columns, odd_places: list[int]) -> Columns:
    """Returns the columns of a fast path's rows and of the plain path's, in the order of their places."""
    if not odd_places:
        return usual
    order = np.concatenate((places, odd_places)).argsort(kind="stable")
    blank, odd_blank = Cells.blank(len(places)), Cells.blank(len(odd_places))
    return [
        Cells.of(cells or blank).followed_by(others or odd_blank).take(order) if cells or others else None
        for cells, others in zip(usual, odd, strict=True)
    ]


def is_digit(characters: Bytes) -> np.ndarray:
    return characters - np.uint8(ord("0")) < 10
