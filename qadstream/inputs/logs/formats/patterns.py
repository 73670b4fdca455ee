"""The base of the formats whose line is a regular expression, with a named group for each field."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import ClassVar

from qadstream.base.text import suggest
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import FieldNames, find_field
from qadstream.inputs.logs.formats.base import Format
from qadstream.inputs.logs.splitter import SplitLines, Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

RAW_PATHS = ("path", "request", "request_uri", "uri")


class PatternFormat(Format):
    no_match_message: str
    other_lines: ClassVar[re.Pattern[str] | None] = None
    """Lines that match belong in such a log but are not requests, so they are ignored and not rejected."""
    request_mark: ClassVar[re.Pattern[str] | None] = None
    """Any request's line holds this, even one that does not fit."""
    conversions: ClassVar[Mapping[str, Callable[[str], str]]] = {}
    """Each works out a field that no line spells out, from the text of its group."""

    def __init__(self, regex: re.Pattern[str]) -> None:
        self.regex = regex
        self.fields = tuple(regex.groupindex)

    def field_problem(self, field: str) -> str | None:
        if find_field((field,), self.fields) is not None:
            return None
        cure = suggest(field, self.fields) if self.fields else f"add (?P<{field}>...)"
        return f"a line has no field {field!r}; {cure}"

    def requests_lost(self, text: str, fitted: int, rejections: Rejections) -> int:
        if not (self.request_mark and rejections):
            return 0
        marked = sum(map(bool, map(self.request_mark.search, text.split("\n"))))
        return min(max(marked - fitted, 0), rejections.total)

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return PatternSplitter(self, wanted)

    def groups_of(self, wanted: Sequence[FieldNames]) -> list[str | None]:
        """Returns each wanted field's group, or None if the pattern has none."""
        return [
            None if (at := find_field(names, self.fields)) is None else self.fields[at] for names in wanted
        ]


class FixedFormat(PatternFormat):
    """Its maker has fixed the layout, so one line that fits shows the format."""

    line: ClassVar[re.Pattern[str]]
    unit: ClassVar[Unit] = Unit.NONE
    numbers_follow_locale = False

    def __init__(self) -> None:
        super().__init__(self.line)

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return any(map(cls.line.match, lines))

    def unit_of(self, field: str) -> Unit:
        return Unit.NONE if "bytes" in field.lower() else self.unit


class PatternSplitter(Splitter):
    def __init__(self, line_format: PatternFormat, wanted: Sequence[FieldNames]) -> None:
        self.groups = line_format.groups_of(wanted)
        self._format = line_format

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        attempts = list(map(self._format.regex.search, lines))
        matches = list(filter(None, attempts))
        ignored = 0
        if len(matches) < len(lines):
            misfits = [line for line, found in zip(lines, attempts, strict=True) if not found]
            if others := self._format.other_lines:
                misfits = [line for line in misfits if not others.search(line)]
            if misfits:
                rejections.note(Reason.NO_MATCH, self._format.no_match_message, misfits[0], len(misfits))
            ignored = len(lines) - len(matches) - len(misfits)
            lines = list(compress(lines, attempts))
        return SplitLines(
            lines, [self._cells(matches, name) if name else None for name in self.groups], ignored
        )

    def _cells(self, matches: list[re.Match[str]], group: str) -> list[str]:
        cells = [found[group] or "" for found in matches]
        convert = self._format.conversions.get(group)
        return list(map(convert, cells)) if convert else cells
