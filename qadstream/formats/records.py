"""From the lines of a file to a batch, a column at a time."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Literal

import numpy as np

from qadstream.arrays import Floats
from qadstream.cache import BoundedCache
from qadstream.config.layout import Layout
from qadstream.formats.cells import Value, value_reader
from qadstream.formats.delimited import CsvSplitter
from qadstream.formats.json_lines import JsonSplitter
from qadstream.formats.patterns import PatternSplitter
from qadstream.formats.routes import Routes
from qadstream.formats.rows import Column, Rows, Splitter
from qadstream.formats.times import parse_time
from qadstream.samples.batch import Batch
from qadstream.samples.clues import Clues, clue_column
from qadstream.samples.keys import Key
from qadstream.samples.labels import check_text, status_class
from qadstream.samples.rejections import RejectedError, Rejections

SPLITTERS: dict[str, Callable[[Layout, Sequence[Column]], Splitter]] = {
    "csv": CsvSplitter,
    "json": JsonSplitter,
    "regex": PatternSplitter,
    "nginx": PatternSplitter,
    "haproxy": PatternSplitter,
}

# The usual names of fields, best first.
NAME_FIELDS = ("metric_name", "metric", "name")
TIME_FIELDS = ("msec", "time_iso8601", "time_local", "timestamp", "@timestamp", "time", "ts", "StartUTC")
PATH_FIELDS = ("path", "request_uri", "uri", "url", "RequestPath", "request")
STATUS_FIELDS = ("status", "status_code", "DownstreamStatus", "responseCode", "code")

_PLAIN_NUMBERS = re.compile("[0-9.]*")

Times = Literal["unused", "optional", "required"]


class RecordParser:
    """Reads the lines of one file, in order. Of their fields it keeps the `wanted` labels and the `clues`."""

    def __init__(
        self, layout: Layout, wanted: Iterable[str], clues: Iterable[str] = (), zone: tzinfo | None = UTC
    ) -> None:
        self._labels = sorted(wanted)
        self._clues = sorted(set(clues).difference(self._labels))
        self._default_name = layout.value_field
        self._routes = Routes(layout.routes) if layout.routes else None
        self._point_is_decimal = layout.decimal != "comma"
        columns = [
            (layout.value_field,),
            _column(layout.time, TIME_FIELDS),
            _column(layout.name, NAME_FIELDS),
            *(_label_column(label, layout) for label in (*self._labels, *self._clues)),
        ]
        self._splitter = SPLITTERS[layout.format](layout, columns)
        self._read_value = value_reader(layout)
        self._read_time: Callable[[str], float] = lambda text: parse_time(text, layout.time_format, zone)
        self._counts_a_second = {"s": 1, "ms": 1000}.get(layout.time_format or "")
        self._times = BoundedCache(self._read_time, len, 256 << 10)

    def parse(self, text: str, times: Times = "unused") -> Batch:
        """Read whole lines; no text at all marks the end. An optional time that is missing is NaN."""
        lines = list(filter(str.strip, (text.replace("\r\n", "\n") if "\r" in text else text).split("\n")))
        rejections = Rejections()
        rows = self._splitter.split(lines, rejections) if lines or not text else Rows((), ())
        if not rows.lines:
            return Batch(rejections=rejections)
        problems: dict[int, RejectedError] = {}
        values, explicit = self._values(rows.columns[0] or (), problems)
        texts = self._texts(rows)
        keys, codes = self._keys(texts[: 1 + len(self._labels)], explicit, problems)
        clues = map(_clue_column, self._clues, texts[1 + len(self._labels) :])
        batch = Batch(keys, codes, values, clues=dict(zip(self._clues, clues, strict=True)))
        if times != "unused":
            cells = rows.columns[1] or [""] * len(values)
            batch.times = self._own_times(cells, problems if times == "required" else {})

        ignored = 0
        if problems or np.isnan(values).any():
            for index in sorted(problems):
                rejections.note(problems[index].reason, str(problems[index]), rows.lines[index])
            values[list(problems)] = math.nan
            batch = batch.pick(~np.isnan(values))
            ignored = len(values) - len(batch) - len(problems)
        batch.rejections, batch.ignored = rejections, ignored
        return batch

    def _values(self, cells: Sequence[str], problems: dict[int, RejectedError]) -> tuple[Floats, list[bool]]:
        """Each cell's number, NaN where it has none, and whether it named its unit if any did."""
        if self._point_is_decimal and (values := _plain_numbers(cells)) is not None:
            return values, []
        read, nothing = {}, Value(math.nan)
        for index, cell in enumerate(cells):
            try:
                if cell not in read:
                    read[cell] = self._read_value(cell) or nothing
            except RejectedError as error:
                problems[index] = error
        numbers, explicit = zip(*(read.get(cell, nothing) for cell in cells), strict=True)
        return np.array(numbers), list(explicit)

    def _own_times(self, cells: Sequence[str], problems: dict[int, RejectedError]) -> Floats:
        # Few counts repeat, so the cache would not help. Past 1e11 seconds, parse_time has more to say.
        per_second = self._counts_a_second
        if per_second and (counts := _plain_numbers(cells)) is not None and counts.max() < 1e11 * per_second:
            return counts / per_second
        times = []
        for index, cell in enumerate(cells):
            try:
                times.append(self._times[cell])
            except RejectedError as error:
                times.append(math.nan)
                problems.setdefault(index, error)
        return np.array(times)

    def _texts(self, rows: Rows) -> list[Sequence[str]]:
        """The columns of the name, the labels and the clues."""
        blank = [""] * len(rows.lines)
        return [
            self._routes.of(cells) if cells and self._routes and label == "route" else cells or blank
            for label, cells in zip(["", *self._labels, *self._clues], rows.columns[2:], strict=True)
        ]

    def _keys(
        self, columns: list[Sequence[str]], explicit: list[bool], problems: dict[int, RejectedError]
    ) -> tuple[list[Key], np.ndarray]:
        blank = [""] * len(columns[0])
        combinations = list(zip(explicit or blank, *columns, strict=True))
        code_of = {combination: code for code, combination in enumerate(dict.fromkeys(combinations))}
        codes = np.fromiter(map(code_of.__getitem__, combinations), np.intp, len(blank))
        keys = []
        for (nanoseconds, name, *cells), code in code_of.items():
            try:
                check_text(name, *cells)
            except RejectedError as error:
                problems.update(dict.fromkeys(np.flatnonzero(codes == code).tolist(), error))
            labels = tuple(
                (label, status_class(cell.strip()) if label == "status_class" else cell.strip())
                for label, cell in zip(self._labels, cells, strict=True)
            )
            keys.append(Key(name.strip() or self._default_name, labels, nanoseconds=bool(nanoseconds)))
        return keys, codes


def _clue_column(label: str, cells: Sequence[str]) -> Clues:
    return clue_column(cells, status_class) if label == "status_class" else clue_column(cells)


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    """The cells' numbers, if each is only digits and a point."""
    if _PLAIN_NUMBERS.fullmatch("".join(cells)):
        with suppress(ValueError):
            numbers = np.fromiter(map(float, cells), np.float64, len(cells))
            return numbers if numbers.max() < math.inf else None
    return None


def _column(given: str | None, usual: Column) -> Column:
    return (given,) if given else usual


def _label_column(label: str, layout: Layout) -> Column:
    if label == "route" and layout.routes:
        return _column(layout.path_field, PATH_FIELDS)
    return _column(layout.status_field, STATUS_FIELDS) if label == "status_class" else (label,)
