"""The base of the formats whose line is a regular expression, with a named group for each field."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import ClassVar

from qadstream.logs.fields import FieldNames, find_field
from qadstream.logs.formats.base import Format
from qadstream.logs.splitter import SplitLines, Splitter
from qadstream.samples.rejections import Reason, Rejections
from qadstream.suggestions import suggest

RAW_PATHS = ("path", "request", "request_uri", "uri")


class PatternFormat(Format):
    no_match_message: ClassVar[str]

    def __init__(self, regex: re.Pattern[str]) -> None:
        self.regex = regex
        self.fields = tuple(regex.groupindex)

    def field_problem(self, field: str) -> str | None:
        if find_field((field,), self.fields) is not None:
            return None
        cure = suggest(field, self.fields) if self.fields else f"add (?P<{field}>...)"
        return f"a line has no field {field!r}; {cure}"

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return PatternSplitter(self, wanted)


class PatternSplitter:
    def __init__(self, line_format: PatternFormat, wanted: Sequence[FieldNames]) -> None:
        fields = line_format.fields
        self.groups = [None if (at := find_field(names, fields)) is None else fields[at] for names in wanted]
        """For each wanted field, its group, if the pattern has one."""
        self._regex = line_format.regex
        self._no_match_message = line_format.no_match_message

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        attempts = list(map(self._regex.search, lines))
        matches = list(filter(None, attempts))
        if len(matches) < len(lines):
            rejections.note(
                Reason.NO_MATCH,
                self._no_match_message,
                lines[attempts.index(None)],
                len(lines) - len(matches),
            )
            lines = list(compress(lines, attempts))
        return SplitLines(
            lines, [[found[name] or "" for found in matches] if name else None for name in self.groups]
        )
