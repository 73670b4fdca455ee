"""From the text of a value's field to a number."""

import re
from decimal import Decimal
from typing import NamedTuple

from qadstream.base.units import parse_nanoseconds
from qadstream.inputs.samples.rejections import number

_THOUSANDS = re.compile(
    "[1-9][0-9]{0,2}(?:([,. '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}])[0-9]{3})+(?![0-9])"
)
_UPSTREAM_TIME = r"(?:-|[0-9]{1,15}(?:\.[0-9]{1,15})?)"
_UPSTREAM_TIMES = re.compile(f"{_UPSTREAM_TIME}(?:(?:, | : ){_UPSTREAM_TIME})+")
_NULL_WORDS = {"nan", "null", "nil", "none", "na", "n/a", "#n/a", "<na>", "undefined", "--", "?", "*", r"\n"}

# Grafana spells units out, and lists parts as in "1 minute, 15 seconds" or "01m:15s".
_SPELLED_UNITS = {
    "ns": "nanosecond|nano|nsec",
    "us": "microsecond|microsec|micro|usec",
    "ms": "millisecond|millisec|milli|msec",
    "s": "second|sec",
    "m": "minute|min",
    "h": "hour|hr",
    "d": "day",
}
_SPELLED_UNIT = re.compile("|".join(f"(?P<{unit}>(?:{words})s?)" for unit, words in _SPELLED_UNITS.items()))
_BETWEEN_PARTS = re.compile("(?<=[a-z])[,:]")

DURATION_PART = rf"[0-9][0-9.,]*\s?(?:(?:{'|'.join(_SPELLED_UNITS.values())})s?|[nuµμm]?s|[mhd])"
DURATION = rf"(?:{DURATION_PART}[,:]?\s?)+"
"""This pattern finds what looks like a duration, in any letter case."""


class Value(NamedTuple):
    number: float
    nanoseconds: bool = False


def read_value(text: str, decimal: str | None = None) -> Value | None:
    """Read a number, a duration, or nginx's times for several upstreams. Raises RejectedError.

    >>> [read_value(text) for text in ("-, -", "0.1, 0.1 : 0.1", "2.5ms")]
    [None, Value(number=0.3, nanoseconds=False), Value(number=2500000.0, nanoseconds=True)]
    >>> read_value("1.234,5", "comma").number
    1234.5
    """
    text = text.strip()
    if text in ("", "-"):
        return None
    if _UPSTREAM_TIMES.fullmatch(text):
        # The sum is decimal, so that equal totals are equal floats.
        parts = [Decimal(part) for part in re.findall("[0-9.]+", text)]
        return Value(float(sum(parts))) if parts else None
    if decimal:
        text = _with_decimal_point(text, "," if decimal == "comma" else ".")
    if text[-1].isalpha() and (nanoseconds := _nanoseconds(text.removeprefix("-"))) is not None:
        return Value(-nanoseconds if text[0] == "-" else nanoseconds, nanoseconds=True)
    return Value(number(text))


def is_null_word(text: str) -> bool:
    return text.strip().lower() in _NULL_WORDS


def _nanoseconds(text: str) -> float | None:
    """Reads a duration, with its units short or spelled out.

    >>> _nanoseconds("1.25 mins"), _nanoseconds("1 minute, 15 seconds"), _nanoseconds("01m:15s:000ms")
    (75000000000.0, 75000000000.0, 75000000000.0)
    """
    if (nanoseconds := parse_nanoseconds(text)) is not None:
        return nanoseconds
    short = _SPELLED_UNIT.sub(lambda found: found.lastgroup or "", text.lower())
    return parse_nanoseconds(_BETWEEN_PARTS.sub("", short))


def _with_decimal_point(text: str, mark: str) -> str:
    grouped = _THOUSANDS.match(text, text[0] in "+-")
    if grouped and mark not in grouped[0]:
        text = text[: grouped.end()].replace(grouped[1], "") + text[grouped.end() :]
    # The marks are swapped, not replaced, so that a stray point among decimal commas is refused.
    return text.translate(str.maketrans(",.", ".,")) if mark == "," else text
