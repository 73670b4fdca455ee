"""From the lines of a file to a batch, a column at a time."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import compress, islice
from typing import Literal

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.columns import Floats, Indices, Texts
from qadstream.columns.cells import Cells, is_bulk
from qadstream.columns.distinct import distinct_rows
from qadstream.columns.samples import Outcome
from qadstream.inputs.logs.envelopes.table import LINES_TO_JUDGE, envelope_of
from qadstream.inputs.logs.example import Example
from qadstream.inputs.logs.layout import LONGEST_LINE, Layout
from qadstream.inputs.logs.routes import Routes
from qadstream.inputs.logs.splitter import NO_LINES, SplitLines, lines_of
from qadstream.inputs.logs.times import parse_time, precedes_a_fall_back
from qadstream.inputs.logs.times_bulk import read_usual_times
from qadstream.inputs.logs.tools import TIMINGS, tool_with
from qadstream.inputs.logs.values import Value, is_null_word, read_value
from qadstream.inputs.logs.values_bulk import read_usual_values
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, check_text, status_class
from qadstream.inputs.samples.outcomes import FailureRule
from qadstream.inputs.samples.rejections import Reason, RejectedError, Rejections
from qadstream.inputs.samples.request_ids import ID_FIELDS, id_column
from qadstream.inputs.samples.suspect_labels import as_suspect_value, suspect_column

_PLAIN_NUMBERS = re.compile("[0-9.]*")
_TIME_COLUMN = 1
_LINES_TO_CURE = 20
_MOST_DISORDER = 300.0
_MARKS_OF_UNITS = Cells.of(["", "ns"])

Times = Literal["unused", "optional", "required"]


class LogParser:
    """Reads the lines of one file, in order. It keeps only the fields behind the labels that are wanted."""

    def __init__(
        self,
        layout: Layout,
        wanted: Iterable[str],
        suspect_labels: Iterable[str] = (),
        zone: tzinfo | None = UTC,
        path: str = "",
        longest: int = LONGEST_LINE,
        failure_rules: Sequence[FailureRule] = (),
    ) -> None:
        """A line with no value is kept if it has failed by one of the `failure_rules`."""
        self.null_words = 0
        """So many of the rejected values only said that there is none, as NaN does."""
        self.example: Example | None = None
        """This is one of the first samples that fit `example_where`, with its line."""
        self.example_where: dict[str, list[str]] = {}
        self._layout = layout
        self._failure_rules, self._wanted = failure_rules, frozenset(wanted)
        self._labels = sorted(self._wanted.union(*(each.labels for each in failure_rules)))
        self._suspect_labels = sorted(set(suspect_labels).difference(self._labels))
        self._routes = Routes(layout.routes) if layout.routes else None
        self._decimal = layout.decimal
        self._no_value = layout.format.no_value + layout.writers_marks
        self._digits_are_values = layout.decimal != "comma" and not any(
            map(_PLAIN_NUMBERS.fullmatch, self._no_value)
        )
        self.splitter = layout.splitter(
            [*layout.fields_in_use([*self._labels, *self._suspect_labels]), ID_FIELDS], path, longest
        )
        self._time_format, self._zone = layout.time_format, zone
        self._times: BoundedCache[str, float] = BoundedCache(
            lambda text: parse_time(text, layout.time_format, zone), len, 256 << 10
        )
        self._last_time = -math.inf

    def parse(self, text: str, times: Times = "unused") -> Batch:
        """Read whole lines; no text at all marks the end. An optional time that is missing is NaN."""
        text = text.replace("\r\n", "\n") if "\r" in text else text
        self.splitter.unread = [_TIME_COLUMN] if times == "unused" else []
        rejections = Rejections()
        is_at_risk = self._layout.format.takes_any_prefix and not self._layout.envelope
        if is_at_risk and (found := envelope_of(_first_lines(text, LINES_TO_JUDGE))) and found.cuts_lines:
            lines = lines_of(text)
            rejections.note(Reason.NO_MATCH, "the line is in an envelope", lines[0], len(lines))
            rows = NO_LINES
        else:
            rows = self.splitter.split_text(text, rejections)
        batch = self._batch_of(rows, rejections, times) if rows.lines else Batch()
        batch.rejections, batch.ignored = rejections, batch.ignored + rows.ignored
        if rejections and not len(batch) and (cure := self._cure(_first_lines(text, _LINES_TO_CURE))):
            for rejection in rejections.values():
                rejection.why += f"; {cure}"
        return batch

    def _cure(self, lines: list[str]) -> str | None:
        """Returns the key that would get samples out of lines that gave none."""
        layout = self._layout
        if not layout.envelope and (found := envelope_of(lines)):
            if found.cuts_lines or replace(layout, envelope=found.name).fits(lines, self.splitter.state()):
                return f"each line is wrapped, so add 'envelope: {found.name}'"
        elif layout.value == layout.format.default_value:
            for tool in filter(None, map(tool_with, map(layout.format.fields_of, lines))):
                return f"for {tool.name}, set 'value: {tool.value}', and the monitor's 'unit: {tool.unit}'"
        return None

    def _batch_of(self, rows: SplitLines, rejections: Rejections, times: Times) -> Batch:
        problems: dict[int, RejectedError] = {}
        values, has_unit = self._values(rows.columns[0] or (), problems)
        texts = self._texts(rows)
        keys, codes = self._keys(texts[: 1 + len(self._labels)], has_unit, problems)
        batch = Batch(keys, codes, values=values)
        for label, column in zip(self._suspect_labels, texts[1 + len(self._labels) :], strict=True):
            batch.suspect_labels[label] = _suspect_column(label, column)
        if ids := rows.columns[-1]:
            batch.request_ids = id_column(ids)
        if times != "unused":
            cells = rows.columns[_TIME_COLUMN] or Cells.blank(len(values))
            batch.times = self._own_times(cells, problems if times == "required" else {})
            if self._zone is None:
                self._settle_repeated_hour(cells, batch.times)
        if self.example is None:
            self.example = self._example(rows, batch, problems)

        if problems or np.isnan(values).any():
            for index in sorted(problems):
                rejections.note(problems[index].reason, str(problems[index]), rows.lines[index])
            is_kept, values[list(problems)] = ~np.isnan(values), math.nan
            if self._failure_rules and not is_kept.all():
                is_kept[~is_kept] = batch.per_sample(~is_kept, self._has_failed)
            is_kept[list(problems)] = False
            batch = batch.pick(is_kept)
            batch.ignored = int(np.count_nonzero(np.isnan(values))) - len(problems)
        return batch

    def _example(self, rows: SplitLines, batch: Batch, problems: dict[int, RejectedError]) -> Example | None:
        """A zero would hide a wrong unit, and a load tool's counts have none."""
        is_timing = np.array([key.name in TIMINGS for key in batch.keys])[batch.codes]
        merit = (
            batch.where(self.example_where) * (batch.values >= 0) * (1 + (batch.values > 0) + 2 * is_timing)
        )
        merit[list(problems)] = 0
        if not merit[at := int(merit.argmax())]:
            return None
        cell, key = (rows.columns[0] or ())[at], batch.keys[batch.codes[at]]
        time = batch.times.item(at) if len(batch.times) else math.nan
        return Example(rows.lines[at], self._layout.value, cell, batch.values.item(at), key.nanoseconds, time)

    def _has_failed(self, key: Key) -> bool:
        return any(each.outcome(dict(key.labels)) == Outcome.FAILED for each in self._failure_rules)

    def _values(self, cells: Sequence[str], problems: dict[int, RejectedError]) -> tuple[Floats, np.ndarray]:
        """Returns each cell's number or NaN, and whether each named its unit."""
        if self._digits_are_values and is_bulk(len(cells)):
            values, has_unit = read_usual_values(cells := Cells.of(cells))
            cells = cells.take(np.isnan(values))
        else:
            values, has_unit = np.full(len(cells), np.nan), np.zeros(len(cells), np.bool_)
        if not cells:
            return values, has_unit
        rest, nothing = np.isnan(values).nonzero()[0], Value(math.nan)
        read, texts = dict.fromkeys(self._no_value, nothing), list(cells)
        for index, cell in zip(rest.tolist(), texts, strict=True):
            try:
                if cell not in read:
                    read[cell] = read_value(cell, self._decimal) or nothing
            except RejectedError as error:
                problems[index] = error
                self.null_words += is_null_word(cell)
        values[rest], has_unit[rest] = zip(*(read.get(cell, nothing) for cell in texts), strict=True)
        return values, has_unit

    def _own_times(self, cells: Sequence[str], problems: dict[int, RejectedError]) -> Floats:
        if is_bulk(len(cells), overhead=3):
            times = read_usual_times(cells := Cells.of(cells), self._time_format, self._zone)
            cells = cells.take(np.isnan(times))
        else:
            times = np.full(len(cells), np.nan)
        if not cells:
            return times
        rest, (distinct, codes) = np.isnan(times).nonzero()[0], distinct_rows([cells])
        read, errors = np.full(len(distinct), np.nan), {}
        for code, (cell,) in enumerate(distinct):
            try:
                read[code] = self._times[cell]
            except RejectedError as error:
                errors[code] = error
        times[rest] = read[codes]
        for at in np.isnan(times[rest]).nonzero()[0].tolist():
            problems.setdefault(rest.item(at), errors[codes.item(at)])
        return times

    def _settle_repeated_hour(self, cells: Sequence[str], times: Floats) -> None:
        """A local time is the later of its two meanings if the earlier would turn the log's clock back."""
        rows = (~np.isnan(times)).nonzero()[0]
        if any(map(precedes_a_fall_back, np.unique(times[rows] // 3600 * 3600).tolist())):
            for at in rows.tolist():
                if times[at] < self._last_time - _MOST_DISORDER:
                    times[at] = max(times[at], parse_time(cells[at], self._time_format, None, fold=1))
                self._last_time = times.item(at)

    def _texts(self, rows: SplitLines) -> list[Sequence[str]]:
        """Returns the columns of the name, the labels and the suspect labels."""
        blank, labels = Cells.blank(len(rows.lines)), ["", *self._labels, *self._suspect_labels]
        return [
            self._routes.of(cells) if cells and self._routes and label == "route" else cells or blank
            for label, cells in zip(labels, rows.columns[2:-1], strict=True)
        ]

    def _keys(
        self, columns: list[Sequence[str]], has_unit: np.ndarray, problems: dict[int, RejectedError]
    ) -> tuple[list[Key], Indices]:
        combinations, codes = distinct_rows([_MARKS_OF_UNITS.take(has_unit.astype(np.intp)), *columns])
        keys, is_wanted = [], [label in self._wanted for label in self._labels]
        for code, (unit_mark, name, *cells) in enumerate(combinations):
            try:
                check_text(name, *compress(cells, is_wanted))
            except RejectedError as error:
                problems.update(dict.fromkeys(np.flatnonzero(codes == code).tolist(), error))
            labels = tuple(
                (label, status_class(cell.strip()) if label == "status_class" else cell.strip())
                for label, cell, wanted in zip(self._labels, cells, is_wanted, strict=True)
                if wanted or cell
            )
            keys.append(Key(name.strip() or self._layout.value, labels, nanoseconds=bool(unit_mark)))
        return keys, codes


def _first_lines(text: str, count: int) -> list[str]:
    return list(islice(filter(str.strip, (found[0] for found in re.finditer(".+", text))), count))


def _first_upstream(addresses: str) -> str:
    """Of the back ends that nginx tried in turn, the first is the one that failed."""
    return as_suspect_value(addresses.partition(", ")[0])


def _suspect_column(label: str, cells: Sequence[str]) -> Texts:
    if isinstance(cells, Cells):
        distinct, codes = distinct_rows([cells])
        return _suspect_column(label, [text for (text,) in distinct]).take(codes)
    if label == "upstream_addr" and ", " in "".join(cells):
        return suspect_column(cells, _first_upstream)
    return suspect_column(cells, status_class if label == "status_class" else as_suspect_value)
