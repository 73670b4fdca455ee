"""Pairs such as `duration=1.5s msg="all done"`, behind any prefix."""

import re
from collections.abc import Sequence
from typing import Any

from qadstream.base.cache import BoundedCache
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import FieldNames, find_field, means_latency, unit_in_name
from qadstream.inputs.logs.formats.base import Docs, Format, Preview
from qadstream.inputs.logs.formats.csv_guess import plain_tables
from qadstream.inputs.logs.formats.records import RecordSplitter, preview_of
from qadstream.inputs.logs.heuristics import most_lines
from qadstream.inputs.logs.splitter import SplitLines, Splitter
from qadstream.inputs.logs.values import DURATION_PART
from qadstream.inputs.samples.rejections import Reason, Rejections

_QUOTED = r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)"?'
_SPACED_DURATION = rf"{DURATION_PART}(?:,? ?{DURATION_PART}){{0,6}},?(?!\S)"
# Quoted text without a key is matched too, so that nothing inside it passes for a pair.
_PAIR = re.compile(rf"(?<!\S)([\w.@/-]++)=({_QUOTED}|{_SPACED_DURATION}|\S*+)|{_QUOTED}")
_LEADING_TIME = re.compile(r"(?:\S+ )??\[?([0-9]{4}[-/][0-9-/]{5}[T ][0-9:.,]+(?:Z|[-+][0-9:]+)?)")
_ESCAPE = re.compile(r'\\(["\\])')


class Logfmt(Format):
    name = "logfmt"
    docs = Docs(
        needs="`key=value` pairs, behind any prefix. For Heroku's router, set `value: service`.",
        sample="`value`, else `duration`. Set the monitor's `unit`, unless a name such as `took_ms` says it.",
    )
    takes_any_prefix = True

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        # Heroku mixes its router's lines with whatever the app prints.
        if not (most_lines(lines, _is_mostly_pairs) or any(_count_pairs(line) >= 7 for line in lines[:100])):
            return False
        names_a_latency = any(means_latency(key) for line in lines[:100] for key, _ in _pairs(line))
        return names_a_latency or not plain_tables(lines)

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        return preview_of(
            list(map(cls.fields_of, lines)), given, may_be_table=all(map(_is_only_pairs, lines))
        )

    @staticmethod
    def fields_of(line: str) -> dict[str, str]:
        pairs = _pairs(line)
        return dict(pairs) | {key: _text(value) for key, value in reversed(pairs)}

    def unit_of(self, field: str) -> Unit:
        return Unit.MS if field == "service" else unit_in_name(field) or Unit.NONE

    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        value = ("value", "duration") if wanted[0] == ("value",) else wanted[0]
        return _LogfmtSplitter([value, *wanted[1:]], self.fields_of)


class _LogfmtSplitter(RecordSplitter):
    after_key = "="

    def _look_for(self, wanted: tuple[FieldNames, ...]) -> None:
        self._wanted = wanted
        # A log's lines come in few shapes, so each shape is searched once.
        self._places = BoundedCache(self._find, lambda keys: 60 * len(keys) + sum(map(len, keys)), 1 << 20)

    def _split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        kept, rows = [], []
        for line in lines:
            keys, values = zip(*_pairs(line) or [("", "")], strict=True)
            places = self._places[keys]
            if places[0] is None:
                rejections.note(Reason.NO_MATCH, f"the line has no field {self._wanted[0][0]!r}", line)
            else:
                kept.append(line)
                rows.append(["" if at is None else _text(values[at]) for at in places])
        return SplitLines(kept, list(zip(*rows, strict=True)))

    def _find(self, keys: tuple[str, ...]) -> list[int | None]:
        return [find_field(names, keys) for names in self._wanted]


def _pairs(line: str) -> list[tuple[str, str]]:
    """A time in the prefix comes last, as `time`, so that a pair of that name outranks it."""
    pairs = [pair for pair in _PAIR.findall(line) if pair[0]]
    if pairs and not line.startswith(f"{pairs[0][0]}=") and (leading := _LEADING_TIME.match(line)):
        pairs.append(("time", leading[1]))
    return pairs


def _text(value: str) -> str:
    return _ESCAPE.sub(r"\1", value[1:].removesuffix('"')) if value.startswith('"') else value.rstrip(",")


def _count_pairs(line: str) -> int:
    return sum(bool(key) for key, _ in _PAIR.findall(line))


def _is_only_pairs(line: str) -> bool:
    return not _PAIR.sub("", line).strip()


def _is_mostly_pairs(line: str) -> bool:
    count = _count_pairs(line)
    return count >= 2 or (count == 1 and _is_only_pairs(line))
