"""One series' baselines and alarms as bytes, for the state file, a fleet's topic and expired series.

A line of JSON gives each section's fields, each with its type and length: {"degraded":{"counts":"u2:240"}}.
The little-endian numbers follow in that order. A reader ignores sections and fields that it does not know,
and takes a missing one as blank, so adding either needs no new format version.
"""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from qadstream.columns.tables import SavedFields

Sections = Mapping[str, SavedFields]

SHARED_SECTION = "watch"
"""It holds the fields that belong to no one kind."""

_LONGEST_HEADER = 16_384
_TYPES = {name: np.dtype("<" + name) for name in ("b1", "u1", "u2", "u4", "f4", "f8")}
_NAMES: dict[str, str] = {dtype.char: name for name, dtype in _TYPES.items()}


def pack(sections: Sections) -> bytes:
    layout = [
        (section, name, each.dtype.char, each.size)
        for section, fields in sections.items()
        for name, each in fields.items()
    ]
    arrays = [each for fields in sections.values() for each in fields.values()]
    if sys.byteorder == "big":
        arrays = [each.astype(each.dtype.newbyteorder("<")) for each in arrays]
    return b"".join([_write_header(tuple(layout)), *map(np.ndarray.tobytes, arrays)])


def unpack(data: bytes) -> Sections:
    """Raises ValueError for what `pack` cannot have written."""
    end = data.find(b"\n", 0, _LONGEST_HEADER) + 1
    sections: defaultdict[str, SavedFields] = defaultdict(dict)
    try:
        for section, name, dtype, count in _read_header(data[:end]):
            sections[section][name] = array = np.frombuffer(data, dtype, count, end)
            end += array.nbytes
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise ValueError("a series' baselines cannot be read") from None
    if end != len(data):
        raise ValueError("a series' baselines have the wrong length")
    return dict(sections)


@lru_cache(256)  # Most series share a few layouts.
def _write_header(layout: tuple[tuple[str, str, str, int], ...]) -> bytes:
    header: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for section, name, dtype, count in layout:
        header[section][name] = f"{_NAMES[dtype]}:{count}"
    return json.dumps(header, separators=(",", ":")).encode() + b"\n"


@lru_cache(256)
def _read_header(header: bytes) -> list[tuple[str, str, np.dtype, int]]:
    return [
        (section, name, _TYPES[layout[:2]], int(layout[3:]))
        for section, fields in json.loads(header).items()
        for name, layout in fields.items()
    ]


def as_fields(**values: object) -> SavedFields:
    """Takes numbers and lists of numbers, and leaves out those that are zero or empty."""
    return {name: np.array(value, np.float64) for name, value in values.items() if value}


def numbers(fields: SavedFields, name: str) -> list[float]:
    """Raises ValueError."""
    found = list(map(float, fields[name].ravel().tolist())) if name in fields else []
    if any(map(math.isnan, found)):
        raise ValueError(f"a series' {name} is not a number")
    return found


def number(fields: SavedFields, name: str) -> float:
    """Raises ValueError."""
    return next(iter(numbers(fields, name)), 0.0)
