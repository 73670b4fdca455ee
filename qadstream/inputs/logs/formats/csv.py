"""CSV and its relatives. `csv_rows` splits them, and `csv_guess` works out what the flags leave open."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from qadstream.base.errors import InputError
from qadstream.inputs.logs.fields import FieldNames, fold
from qadstream.inputs.logs.formats.base import ONLY_A_HEADER, Docs, Format, Option, Preview
from qadstream.inputs.logs.formats.csv_guess import (
    best_separator,
    cells_by_field,
    is_only_a_header,
    is_plainly_a_table,
    plain_tables,
    table_in,
)
from qadstream.inputs.logs.formats.csv_rows import SEPARATORS, CsvSplitter
from qadstream.inputs.logs.splitter import Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

_NAME = re.compile("[^:=]{0,60}")


def _one_character(separator: str) -> str:
    separator = "\t" if separator in ("tab", r"\t") else separator
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError("give one character, such as ';', or 'tab'")
    return separator


class Csv(Format):
    name = "csv"
    docs = Docs(needs="A header, or `columns`")
    options = (
        Option("separator", "what stands between cells. By default it is found.", check=_one_character),
        Option("columns", "the columns' names, if there is no header.", is_list=True),
    )
    has_header = True
    text_follows_locale = True

    def __init__(self, separator: str | None, columns: tuple[str, ...]) -> None:
        self.fields = columns
        self._separator = separator

    @classmethod
    def is_meant_by(cls, given: dict[str, Any]) -> bool:
        return "separator" in given or "columns" in given or given.get("value", "").isdecimal()

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        """Claims only a table with a header, whose cells may then quote any other format."""
        return any(header and all(map(_NAME.fullmatch, header)) for header, _ in plain_tables(lines))

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        separators = [given["separator"]] if given.get("separator") else SEPARATORS
        if "columns" not in given and is_only_a_header(lines, separators):
            raise InputError(ONLY_A_HEADER)
        tables = {each: table_in(lines, each) for each in separators}
        separator = given.get("separator") or best_separator(tables, lines, given.get("decimal"))
        header, rows = tables[separator]
        keys = given | {"separator": separator}
        if header is None:
            width = len(rows[0]) if rows else 1
            header = ["value"] if width == 1 else [str(index + 1) for index in range(width)]
            keys.setdefault("columns", header)
        names = [name.strip() for name in header]
        cells = cells_by_field(names, rows)
        if given.get("columns"):
            cells = dict(zip(given["columns"], cells.values(), strict=False))
        repeated = {name for name, count in Counter(map(fold, names)).items() if count > 1}
        is_table = "separator" in given or is_plainly_a_table(tables[separator], lines, separator)
        return Preview(keys, cells, repeated, is_table)

    def requests_lost(self, text: str, fitted: int, rejections: Rejections) -> int:
        if Reason.MALFORMED not in rejections:
            return 0
        notes = sum(bool(line.strip()) and (self._separator or ",") not in line for line in text.split("\n"))
        return max(rejections[Reason.MALFORMED].count - notes, 0)

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return CsvSplitter(wanted, self._separator, list(self.fields))
