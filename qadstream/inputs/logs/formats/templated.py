"""The base of the formats that are read through the template from the server's own config."""

import re
from collections.abc import Sequence
from itertools import compress, repeat

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.cells import Cells, Columns, interleaved, is_bulk, lines_in_bulk
from qadstream.inputs.logs.fields import FieldNames
from qadstream.inputs.logs.formats.base import Option
from qadstream.inputs.logs.formats.patterns import RAW_PATHS, PatternFormat, PatternSplitter
from qadstream.inputs.logs.formats.template import WELL_FORMED, Template, capturing_only, without_escapes
from qadstream.inputs.logs.formats.template_bulk import QuotedLines
from qadstream.inputs.logs.splitter import SplitLines, Splitter
from qadstream.inputs.samples.rejections import Reason, Rejections

LOG_FORMAT = Option("log_format", "the server's log_format or LogFormat, bare or as the whole directive.")
REQUEST_MARK = re.compile(r'\[[0-9]{2}/\w{3}/[0-9]{4}:[^\]]{8,20}\] \\?"?[A-Z]+ [^ ]+ HTTP/')
_CHUNKS_BETWEEN_TRIES = 50
_LINE_BREAK = "no line can fit a log_format with a line break; make it one line, in the server's config too"


def unescaped(text: str) -> str:
    """Returns what stands between the quotes of a directive, as nginx and Apache both read it."""
    return re.sub(r"""\\(["'\\t])""", lambda escape: escape[1].replace("t", "\t"), text)


class TemplatedFormat(PatternFormat):
    raw_paths = RAW_PATHS
    numbers_follow_locale = False
    no_match_message = "the line does not fit log_format"
    request_mark = REQUEST_MARK

    def __init__(self, template: Template) -> None:
        try:
            super().__init__(re.compile(template.leftmost()))
        except re.error:
            raise ValueError("$method and $path clash with the parts of $request; rename them") from None
        self.fields = tuple(field for field in self.fields if field != WELL_FORMED)
        self.template = template
        if template.has_line_break:
            self.flaw = self.no_match_message = _LINE_BREAK

    def ambiguity(self, wanted: Sequence[FieldNames]) -> str | None:
        culprits = self.template.culprits(self.groups_of(wanted), even_forged=False)
        return (
            f"a line that fits it in two ways will be rejected; {self.cure(culprits)}" if culprits else None
        )

    def cure(self, culprits: list[str]) -> str:
        if not self.template.escapes:
            return f"remove escape=none, and have double quotes around {' and '.join(culprits)}"
        return f"put double quotes around {' and '.join(culprits)}, in the server's config too"

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        return _TemplateSplitter(self, wanted)


class _TemplateSplitter(PatternSplitter):
    """Cuts many lines at their quotes where it can, or else finds only their wanted fields in one search."""

    def __init__(self, line_format: TemplatedFormat, wanted: Sequence[FieldNames]) -> None:
        super().__init__(line_format, wanted)
        template = line_format.template
        culprits = template.culprits(self.groups, even_forged=True)
        self._rightmost = re.compile(template.rightmost()) if culprits else None
        self._why_ambiguous = f"the line fits log_format in two ways; {line_format.cure(culprits)}"
        # A line that fits this needs no second look.
        sure = template.tight(self.groups)
        self._lean = (
            re.compile(without_escapes(capturing_only(self.groups, sure.leftmost())), re.M) if sure else None
        )
        stretches = sure and sure.stretches()
        self._quoted = QuotedLines(stretches, self.groups) if stretches else None
        self._chunks_to_wait = 0
        self._most_fitted = False

    def split_text(self, text: str, rejections: Rejections) -> SplitLines:
        self._chunks_to_wait -= 1
        if self._quoted and self._chunks_to_wait < 0 and (lines := lines_in_bulk(text, overhead=10)):
            places, columns = self._quoted.read(lines)
            if len(places) < len(lines) / 2 + self._quoted.shapes:  # Random ids make many shapes.
                self._chunks_to_wait = _CHUNKS_BETWEEN_TRIES
            return self._with_the_rest(lines, places, columns, rejections)
        return super().split_text(text, rejections)

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        # A search through lines that do not fit can be quadratic, so the last chunk must mostly have fitted.
        split = self._all_at_once(self._lean, lines, rejections) if self._lean and self._most_fitted else None
        split = split or self._one_by_one(lines, rejections)
        self._most_fitted = 2 * len(split.lines) > len(lines)
        return split

    def _one_by_one(self, lines: list[str], rejections: Rejections) -> SplitLines:
        split = super().split(lines, rejections)
        return self._unambiguous(split, self._rightmost, rejections) if self._rightmost else split

    def _all_at_once(
        self, lean: re.Pattern[str], lines: list[str], rejections: Rejections
    ) -> SplitLines | None:
        """Reads lines that do not fit, or escape a quote, one by one. Returns None if a match spans two."""
        if not is_bulk(len(lines)):
            return None
        text, places = "\n".join(lines), np.arange(len(lines))
        if "\\" in text:
            places = places[['\\"' not in line for line in lines]]
            text = "\n".join([lines[at] for at in places.tolist()])
        pieces, step = lean.split(text), lean.groups + 1
        gaps, found = pieces[::step], {name: pieces[at::step] for name, at in lean.groupindex.items()}
        columns = [[cell or "" for cell in found[name]] if name else None for name in self.groups]
        if len(gaps) > len(lines):
            return SplitLines(lines, columns)

        newlines = np.cumsum(list(map(str.count, gaps, repeat("\n"))))
        if newlines[-1] != len(places) - 1:
            return None
        return self._with_the_rest(Cells.of(lines), places[newlines[:-1]], columns, rejections)

    def _with_the_rest(
        self, lines: Cells, places: Indices, columns: Columns, rejections: Rejections
    ) -> SplitLines:
        """Returns the rows at these places, and those of the other lines that fit when read one by one."""
        others = lines.filled_except(places)
        if not others:
            return SplitLines(lines.take(places), columns)
        odd = self._one_by_one(list(others.values()), rejections)
        fitting = set(odd.lines)
        odd_places = [at for at, line in others.items() if line in fitting]
        kept, *merged = interleaved(
            [lines.take(places), *columns], places, [odd.lines, *odd.columns], odd_places
        )
        return SplitLines(kept or (), merged, odd.ignored)

    def _unambiguous(
        self, split: SplitLines, rightmost: re.Pattern[str], rejections: Rejections
    ) -> SplitLines:
        names = [name for name in self.groups if name]

        def has_one_place(line: str) -> bool:
            if self._lean and '\\"' not in line and self._lean.match(line):
                return True
            # Equal texts would not do: a third way, between these two, could still differ.
            left, right = self._format.regex.match(line), rightmost.match(line)
            return bool(left and right and all(left.span(name) == right.span(name) for name in names))

        agree = list(map(has_one_place, split.lines))
        if all(agree):
            return split
        rejections.note(
            Reason.MALFORMED, self._why_ambiguous, split.lines[agree.index(False)], agree.count(False)
        )
        columns = [cells and list(compress(cells, agree)) for cells in split.columns]
        return split._replace(lines=list(compress(split.lines, agree)), columns=columns)
