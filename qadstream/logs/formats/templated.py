"""The base of the formats that are read through the template from the server's own config."""

import re
from collections.abc import Sequence
from itertools import compress

from qadstream.logs.fields import FieldNames
from qadstream.logs.formats.patterns import RAW_PATHS, PatternFormat, PatternSplitter
from qadstream.logs.formats.template import Template, capturing_only, without_escapes
from qadstream.logs.option import Option
from qadstream.logs.splitter import SplitLines, Splitter
from qadstream.samples.rejections import Reason, Rejections

LOG_FORMAT = Option("log_format", "the server's log_format or LogFormat, bare or as the whole directive.")
REQUEST_MARK = re.compile(r'\[[0-9]{2}/\w{3}/[0-9]{4}:[^\]]{8,20}\] \\?"?[A-Z]+ [^ ]+ HTTP/')


def unescaped(text: str) -> str:
    """What stands between the quotes of a directive, as nginx and Apache both read it."""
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
        self.fields = tuple(field for field in self.fields if field != "_well_formed")
        self.template = template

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
    """Matches many lines in one search where it can, with a pattern that captures only the wanted fields."""

    def __init__(self, line_format: TemplatedFormat, wanted: Sequence[FieldNames]) -> None:
        super().__init__(line_format, wanted)
        template = line_format.template
        culprits = template.culprits(self.groups, even_forged=True)
        self._rightmost = re.compile(template.rightmost()) if culprits else None
        self._why_ambiguous = f"the line fits log_format in two ways; {line_format.cure(culprits)}"
        # A line that fits this needs no second look.
        sure = template.tight(self.groups)
        self._lean = re.compile(without_escapes(capturing_only(self.groups, sure)), re.M) if sure else None
        self._all_fitted = False

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        # Only after a chunk that fitted, since a search through lines that do not can be quadratic.
        if self._lean and self._all_fitted and (split := self._all_at_once(self._lean, lines)):
            return split
        split = super().split(lines, rejections)
        self._all_fitted = len(split.lines) == len(lines)
        return self._unambiguous(split, self._rightmost, rejections) if self._rightmost else split

    def _all_at_once(self, lean: re.Pattern[str], lines: list[str]) -> SplitLines | None:
        """None unless every line fits, with no escaped quote. A match across two lines lowers the count."""
        if '\\"' in (text := "\n".join(lines)):
            return None
        found = lean.findall(text)
        if len(found) != len(lines) or not lines:
            return None
        cells = zip(*found, strict=True) if lean.groups > 1 else [found]
        columns = dict(zip(lean.groupindex, cells, strict=True))
        return SplitLines(lines, [columns[name] if name else None for name in self.groups])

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
