"""Units of samples, and durations as people write them."""

import re
from decimal import Decimal
from enum import StrEnum


class Unit(StrEnum):
    """The unit in which values arrive."""

    S = "s"
    MS = "ms"
    US = "us"
    NS = "ns"
    BYTES = "bytes"
    NONE = "none"

    @property
    def is_time(self) -> bool:
        return self in _PER_SECOND

    @property
    def per_base(self) -> float:
        """How many of this unit make the exported one. Dividing by it rounds once; 0.001 would twice."""
        return _PER_SECOND.get(self, 1.0)

    @property
    def base(self) -> "Unit":
        """The unit in which results are exported."""
        return Unit.S if self.is_time else self

    @property
    def suffix(self) -> str:
        """The ending of a metric's name."""
        return "_seconds" if self.is_time else "_bytes" if self is Unit.BYTES else ""


_PER_SECOND = {Unit.S: 1.0, Unit.MS: 1e3, Unit.US: 1e6, Unit.NS: 1e9}

_NANOSECONDS = {
    "ns": 1,
    "us": 10**3,
    "\N{MICRO SIGN}s": 10**3,
    "\N{GREEK SMALL LETTER MU}s": 10**3,
    "ms": 10**6,
    "s": 10**9,
    "m": 60 * 10**9,
    "h": 3600 * 10**9,
    "d": 86400 * 10**9,
}
_PART = rf"([0-9]{{1,30}}(?:\.[0-9]{{0,30}})?|\.[0-9]{{1,30}})\s?({'|'.join(_NANOSECONDS)})\s?"
_PARTS = re.compile(_PART)
_DURATION = re.compile(f"(?:{_PART}){{1,7}}")


def parse_nanoseconds(text: str) -> float | None:
    """Read a duration, or return None. Sums are decimal, so equal durations are equal floats.

    >>> parse_nanoseconds("2.5ms"), parse_nanoseconds("1m3s"), parse_nanoseconds("12")
    (2500000.0, 63000000000.0, None)
    """
    text = text.strip().lower()
    if not _DURATION.fullmatch(text):
        return None
    return float(sum(Decimal(number) * _NANOSECONDS[unit] for number, unit in _PARTS.findall(text)))


def format_value(value: float, unit: Unit, digits: int = 4) -> str:
    """Write an exported value for people.

    >>> format_value(0.0125, Unit.MS), format_value(2, Unit.S), format_value(1500, Unit.BYTES)
    ('12.5 ms', '2 s', '1500 bytes')
    >>> format_value(0.9999, Unit.S, digits=3)
    '1 s'
    """
    if not unit.is_time:
        return f"{value:.{digits + 2}g}" + (" bytes" if unit is Unit.BYTES else "")
    if value == 0:
        return "0 ms"
    if value < 1e3:
        value = float(f"{value:.{digits}g}")  # Unrounded, 999.9 ms could be written as 1e+03 ms.
    shown = next((each for each in _PER_SECOND if abs(value) * each.per_base >= 1), Unit.NS)
    return f"{value * shown.per_base:.{digits + (value >= 999) * 3}g} {shown}"


def format_duration(seconds: float) -> str:
    """Write a duration as a config would.

    >>> format_duration(5400), format_duration(0.25)
    ('1h30m', '250ms')
    """
    rest, parts = round(seconds * 1e9), []
    for unit in ("d", "h", "m", "s", "ms", "us", "ns"):
        count, rest = divmod(rest, _NANOSECONDS[unit])
        if count:
            parts.append(f"{count}{unit}")
    return "".join(parts) or "0s"


def order_label(p: float) -> str:
    """Returns an order as a label's value.

    >>> order_label(0.99), order_label(1.0)
    ('0.99', '1')
    """
    return repr(p).removesuffix(".0")
