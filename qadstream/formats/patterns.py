"""Lines that a regular expression describes: nginx, HAProxy, and the user's own."""

from collections.abc import Sequence
from itertools import compress

from qadstream.config.layout import Layout
from qadstream.config.log_patterns import leaner
from qadstream.formats.rows import Column, Rows, find_field
from qadstream.samples.rejections import Reason, Rejections

_WHY = {
    "nginx": "the line does not fit log_format",
    "haproxy": "the line is in neither of HAProxy's formats, httplog and tcplog",
    "regex": "the pattern is not found in the line",
}


class PatternSplitter:
    def __init__(self, layout: Layout, columns: Sequence[Column]) -> None:
        regex = layout.regex
        assert regex
        names = list(regex.groupindex)
        self._fields = [
            None if (at := find_field(column, names)) is None else names[at] for column in columns
        ]
        self._regex = regex
        self._lean = leaner(regex, self._fields) if layout.format == "nginx" else None
        self._all_fitted = False
        self._why = _WHY[layout.format]

    def split(self, lines: list[str], rejections: Rejections) -> Rows:
        # Only after a chunk that fitted, since a search through lines that do not can be quadratic.
        if self._all_fitted and (rows := self._all_at_once(lines)):
            return rows
        attempts = list(map(self._regex.search, lines))
        self._all_fitted = all(attempts)
        matches = list(filter(None, attempts))
        if len(matches) < len(lines):
            rejections.note(
                Reason.NO_MATCH, self._why, lines[attempts.index(None)], len(lines) - len(matches)
            )
            lines = list(compress(lines, attempts))
        return Rows(
            lines, [[found[name] or "" for found in matches] if name else None for name in self._fields]
        )

    def _all_at_once(self, lines: list[str]) -> Rows | None:
        """The rows, if the lean pattern fits every line. A match across two would lower the count."""
        if not self._lean or '\\"' in (text := "\n".join(lines)):
            return None
        found = self._lean.findall(text)
        if len(found) != len(lines) or not lines:
            return None
        columns = dict(
            zip(
                self._lean.groupindex,
                zip(*found, strict=True) if self._lean.groups > 1 else [found],
                strict=True,
            )
        )
        return Rows(lines, [columns[name] if name else None for name in self._fields])
