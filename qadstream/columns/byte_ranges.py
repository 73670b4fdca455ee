"""Many short ranges of one buffer, read a column at a time instead of a line at a time."""

from collections.abc import Callable, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Floats, Indices

WIDEST = 256

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

EXACT_DIGITS = 15  # Such an integer and a power of ten are exact doubles, so their quotient rounds right.
_LONGEST_DECIMAL = 24
_POWERS = 10.0 ** np.arange(_LONGEST_DECIMAL + 1)
_COLUMNS = np.arange(_LONGEST_DECIMAL, dtype=np.uint8)[:, None]
_KEEP_FIRST = np.tri(WIDEST + 1, WIDEST, -1, np.uint8) * np.uint8(0xFF)


def padded(data: bytes) -> Bytes:
    """Returns a buffer from which a row of any width can be read at any of the data's positions."""
    return np.frombuffer(data + bytes(WIDEST), np.uint8)


class ByteRanges:
    def __init__(self, buffer: Bytes, starts: Indices, lengths: Indices) -> None:
        self.buffer, self.starts, self.lengths = buffer, starts, lengths

    def rows(self, width: int) -> Bytes:
        """Returns a row for each range, cut or filled with zeros to the width."""
        everywhere = np.ndarray(len(self.buffer) - width + 1, f"V{width}", self.buffer, strides=(1,))
        rows: Bytes = everywhere[self.starts].view(np.uint8).reshape(-1, width)
        rows &= _KEEP_FIRST[: width + 1, :width].take(self.lengths, axis=0, mode="clip")
        return rows

    def decimals(self, exponents: Indices | None = None) -> Floats:
        """Returns what `float` gives for each range of digits with at most one point, and else NaN.

        `exponents` scale the numbers by powers of ten, with no second rounding, up to EXACT_DIGITS digits.

        >>> ByteRanges(padded(b"12.5 1e3"), np.array([0, 5]), np.array([4, 3])).decimals().tolist()
        [12.5, nan]
        """
        width = min(max(int(self.lengths.max(initial=0)), 1), _LONGEST_DECIMAL)
        rows = self.rows(width)
        columns = np.ascontiguousarray(rows.T)
        numerals = columns - np.uint8(ord("0"))
        is_digit, is_point = (numerals < 10).view(np.uint8), (columns == ord(".")).view(np.uint8)
        whole = np.zeros(len(rows))
        for factor, digit in zip(is_digit * np.uint8(9) + np.uint8(1), numerals * is_digit, strict=True):
            whole *= factor
            whole += digit
        digits, points = is_digit.sum(0, np.uint8), is_point.sum(0, np.uint8)
        places = digits * points - (is_point * _COLUMNS[:width]).sum(0, np.uint8)
        if exponents is not None:
            whole *= _POWERS.take(exponents - places, mode="clip")
        values: Floats = whole / _POWERS.take(
            places if exponents is None else places - exponents, mode="clip"
        )
        valid = (digits + points == self.lengths) & (points <= 1) & (digits > 0)
        if (long := valid & (digits > EXACT_DIGITS)).any():
            values[long] = np.fromiter(map(float, rows[long].view(f"S{width}").ravel().tolist()), np.float64)
        values[~valid] = np.nan
        return values


class RangeMemo:
    """Calls a function once for each distinct tuple of texts, however many rows repeat it.

    A hash only proposes an entry; the bytes are then compared in full. Each range must be at most WIDEST
    long, and must not end in a zero byte, which could not be told from the filling.
    """

    _SLOT_BITS = 18

    def __init__(self, compute: Callable[..., int], parts: int) -> None:
        self._compute = compute
        self._entries: dict[tuple[bytes, ...], int] = {}
        self._results = np.zeros(1, np.intp)  # Entry 0 is all zeros, so it equals no text.
        self._texts: list[Words] = [np.zeros((1, 1), np.uint64) for _ in range(parts)]
        self._slots = np.zeros(1 << self._SLOT_BITS, np.int32)
        self._factors = [odd_numbers(part) for part in range(parts)]

    @property
    def size(self) -> int:
        """This is a rough estimate, in bytes."""
        return len(self._entries) * (250 + 24 * sum(texts.shape[1] for texts in self._texts))

    def results(self, parts: Sequence[ByteRanges]) -> Indices:
        rows = [self._words(index, ranges) for index, ranges in enumerate(parts)]
        hashes = np.zeros(len(rows[0]), np.uint64)
        for words, factors in zip(rows, self._factors, strict=True):
            for column, factor in zip(words.T, factors, strict=False):
                hashes += (column ^ (column >> np.uint64(29))) * factor
        slots = (hashes >> np.uint64(64 - self._SLOT_BITS)).astype(np.intp)
        entries = self._slots.take(slots).astype(np.intp)
        wrong = np.zeros(len(entries), np.bool_)
        for words, texts in zip(rows, self._texts, strict=True):
            wrong[np.flatnonzero(words != texts.take(entries, axis=0)) // words.shape[1]] = True
        if len(missed := np.flatnonzero(wrong)):
            entries[missed] = self._slots[slots[missed]] = self._learn([words[missed] for words in rows])
        return self._results.take(entries)

    def _words(self, part: int, ranges: ByteRanges) -> Words:
        texts, needed = self._texts[part], -(-int(ranges.lengths.max(initial=0)) // 8)
        if needed > texts.shape[1]:
            self._texts[part] = texts = np.pad(texts, ((0, 0), (0, needed - texts.shape[1])))
        return ranges.rows(8 * texts.shape[1]).view(np.uint64)

    def _learn(self, rows: list[Words]) -> Indices:
        """Returns the entries of rows that are new, or that share their slot with another."""
        texts = list(
            zip(*(words.view(f"S{8 * words.shape[1]}").ravel().tolist() for words in rows), strict=True)
        )
        first, known = len(self._entries) + 1, self._entries
        if new := {text: row for row, text in enumerate(texts) if text not in known}:
            end = first + len(new)
            if end > len(self._results):
                self._results = np.resize(self._results, 2 * end)
                self._texts = [np.resize(each, (2 * end, each.shape[1])) for each in self._texts]
            self._results[first:end] = [self._compute(*text) for text in new]
            for stored, words in zip(self._texts, rows, strict=True):
                stored[first:end] = words[list(new.values())]
            known.update(zip(new, range(first, end), strict=True))
        return np.fromiter(map(known.__getitem__, texts), np.intp, len(texts))


def odd_numbers(seed: int) -> Words:
    return np.frombuffer(Random(seed).randbytes(WIDEST), np.uint64) | np.uint64(1)
