"""StatsD lines by the thousand.

Only the values are read here. The rest of a line is looked up in a memo of what the plain parser made of it,
and any odd line goes to that parser whole, so the grammar is written once and the results are the same.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.columns.byte_ranges import WIDEST, ByteRanges, Bytes, RangeMemo, padded
from qadstream.inputs.protocols.statsd import StatsdParser
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import KeyTable

_FEWEST_BYTES = 1024  # Below this, NumPy's fixed costs outweigh the loop's.
_BUDGET = 64 << 20
_ODD = -1


class _Samples(NamedTuple):
    lines: Indices
    codes: Indices
    values: Floats


class BulkStatsdParser:
    def __init__(self, most_labels: int) -> None:
        self._most_labels = most_labels
        self._start_afresh()

    def parse(self, data: bytes) -> Batch:
        if len(data) < _FEWEST_BYTES:
            return self._plain.parse(data)
        if self._table.size + self._memo.size > _BUDGET:
            self._start_afresh()
        buffer = padded(data + b"\n")
        marks = np.flatnonzero((buffer == ord("\n")) | (buffer == ord(":")) | (buffer == ord("|")))
        kinds = buffer.take(marks)
        last_marks = np.flatnonzero(kinds == ord("\n"))
        ends = marks.take(last_marks)
        starts = np.concatenate(([0], ends[:-1] + 1))
        samples = self._read_usual(buffer, marks, kinds, last_marks, starts, ends)

        odd = starts < ends
        odd[samples.lines] = False
        builder = BatchBuilder()
        if len(numbers := np.flatnonzero(odd)):
            texts = [
                data[start:end] for start, end in zip(starts[odd].tolist(), ends[odd].tolist(), strict=True)
            ]
            samples = _in_line_order(samples, self._read_odd(numbers, texts, builder))
        table, rejections, ignored = self._table, builder.rejections, builder.ignored
        return Batch(table.keys, samples.codes, rejections, ignored, table, values=samples.values)

    def _read_usual(
        self, buffer: Bytes, marks: Indices, kinds: Bytes, last_marks: Indices, starts: Indices, ends: Indices
    ) -> _Samples:
        """Reads the lines like `name:1[:2...]|rest`. `colons` and `bars` are indices into `marks`."""
        colons = np.concatenate(([0], last_marks[:-1] + 1))
        stops = np.flatnonzero(kinds != ord(":"))
        # A line's first stop follows the newline of the line before.
        bars = stops.take(np.concatenate(([0], np.flatnonzero(kinds.take(stops) == ord("\n"))[:-1] + 1)))
        name_lengths, rest_starts = marks.take(colons) + 1 - starts, marks.take(bars)
        rest_lengths = ends + 1 - rest_starts
        shaped = (colons < bars) & (bars < last_marks) & (name_lengths <= WIDEST) & (rest_lengths <= WIDEST)
        lines = np.flatnonzero(shaped)
        names = ByteRanges(buffer, starts.take(lines), name_lengths.take(lines))
        codes = self._memo.results(
            [names, ByteRanges(buffer, rest_starts.take(lines), rest_lengths.take(lines))]
        )

        openers = colons.take(lines)
        counts = bars.take(lines) - openers
        if counts.max(initial=0) > 1:
            openers = (openers - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())
            lines, codes = lines.repeat(counts), codes.repeat(counts)
        value_starts = marks.take(openers) + 1
        values = ByteRanges(buffer, value_starts, marks.take(openers + 1) - value_starts).decimals()

        if (spoilt := np.isnan(values) | (codes == _ODD)).any():
            shaped[lines[spoilt]] = False
            good = shaped.take(lines)
            return _Samples(lines[good], codes[good], values[good])
        return _Samples(lines, codes, values)

    def _read_odd(self, numbers: Indices, texts: list[bytes], builder: BatchBuilder) -> _Samples:
        totals = []
        for text in texts:
            self._plain.add_line(text, builder)
            totals.append(len(builder))
        batch = builder.build()
        codes = np.array([self._table.code(key) for key in batch.keys], np.intp)[batch.codes]
        return _Samples(numbers.repeat(np.diff(totals, prepend=0)), codes, batch.values)

    def _start_afresh(self) -> None:
        self._plain = StatsdParser(self._most_labels)  # The old one's cache would keep the old keys alive.
        self._table = KeyTable()
        self._memo = RangeMemo(partial(_code, self._plain, self._table), parts=2)


def _code(plain: StatsdParser, table: KeyTable, name: bytes, rest: bytes) -> int:
    """Returns the code of a line's key, given the bytes before and after its value."""
    builder = BatchBuilder()
    plain.add_line(name + b"0" + rest[:-1], builder)
    if len(builder) != 1 or builder.ignored or builder.rejections:
        return _ODD
    return table.code(builder.keys[0])


def _in_line_order(*parts: _Samples) -> _Samples:
    lines, codes, values = map(np.concatenate, zip(*parts, strict=True))
    order = lines.argsort(kind="stable")
    return _Samples(lines[order], codes[order], values[order])
