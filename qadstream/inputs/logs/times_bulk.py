"""The usual times of a column at once: epochs and ISO 8601. Any other is left as NaN, for `parse_time`."""

import math
import re
from contextlib import suppress
from datetime import datetime, tzinfo

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.cells import Cells, is_digit
from qadstream.columns.distinct import distinct_rows
from qadstream.inputs.logs.times import EPOCH_UNITS

_MINUTE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:")
_ZONE = re.compile("(?:Z|[-+][0-9]{2}(?::?[0-9]{2})?)?")
_SECOND_AT, _MARK_AT = 17, 19
_MOST_PLACES = 9
_EXACT = 2**53  # Every integer up to here is a double.
_PER_SECOND = np.array(list(EPOCH_UNITS.values()))


def read_usual_times(cells: Cells, time_format: str | None, zone: tzinfo | None) -> Floats:
    """Returns what `parse_time` gives, to the last bit.

    >>> cells = Cells.of(["1970-01-01T01:00:05.25+01:00", "1700000000500", "noon"])
    >>> read_usual_times(cells, None, None).tolist()
    [5.25, 1700000000.5, nan]
    """
    times = np.full(len(cells), np.nan)
    if "%" in (time_format or "") or time_format == "excel":
        return times
    # With ASCII at both cuts, neither can fall inside a character.
    is_date = (cells.lengths >= _MARK_AT) & (cells.byte_at(_SECOND_AT - 1) == ord(":"))
    is_date &= (cells.byte_at(4) == ord("-")) & is_digit(cells.byte_at(_MARK_AT - 1))
    if is_date.any():
        times[is_date] = _iso_times(cells.take(is_date), zone)
    if (is_count := ~is_date & is_digit(cells.byte_at(0))).any():
        times[is_count] = _epochs(cells.take(is_count), time_format)
    return times


def _epochs(cells: Cells, time_format: str | None) -> Floats:
    counts = cells.decimals()
    if time_format in EPOCH_UNITS:
        per_second = np.full(len(cells), EPOCH_UNITS[time_format])
    else:
        per_second = _PER_SECOND.take((1e11 * _PER_SECOND).searchsorted(counts, "right"), mode="clip")
    times: Floats = counts / per_second
    # As a double, a count of nanoseconds has been rounded once already.
    if len(long := (counts >= _EXACT).nonzero()[0]):
        pairs = zip(cells.take(long), per_second[long].astype(int).tolist(), strict=True)
        times[long] = [int(text) / units if text.isdigit() else math.nan for text, units in pairs]
    times[times >= 1e10] = np.nan  # Nearer to 1e11, rounding could change the unit.
    return times


def _iso_times(cells: Cells, zone: tzinfo | None) -> Floats:
    """Only seconds and their fractions are read here. `datetime` is asked once for each minute and zone."""
    tail = cells.trimmed(_SECOND_AT, 0).rows(3 + _MOST_PLACES)
    tens, ones, mark, *fraction = np.ascontiguousarray(tail.T)
    microseconds, places = np.zeros(len(cells)), np.zeros(len(cells), np.uint8)
    in_fraction = (mark == ord(".")) | (mark == ord(","))
    for place, characters in enumerate(fraction):
        in_fraction &= is_digit(characters)
        places += in_fraction
        if place < 6:  # datetime drops the rest.
            microseconds += (characters - ord("0")) * in_fraction * 10.0 ** (5 - place)

    suffixes = cells.trimmed(_MARK_AT + places + (places > 0), 0)
    distinct, codes = distinct_rows([cells.first(_SECOND_AT), suffixes])
    seconds = np.array([_start_of(minute, suffix, zone) for minute, suffix in distinct]).take(codes)
    seconds += (tens - ord("0")) * 10.0 + (ones - ord("0"))
    seconds[(tens < ord("0")) | (tens > ord("5"))] = np.nan
    # datetime.timestamp() rounds twice for a local time, and once for any other.
    is_local = np.array([not (suffix or zone) for _, suffix in distinct]).take(codes)
    times: Floats = np.where(is_local, seconds + microseconds / 1e6, (seconds * 1e6 + microseconds) / 1e6)
    return times


def _start_of(minute: str, suffix: str, zone: tzinfo | None) -> float:
    """Returns naN unless it is a real minute of sixty seconds, whose microseconds a double can count."""
    if _MINUTE.fullmatch(minute) and _ZONE.fullmatch(suffix):
        with suppress(ValueError, OverflowError, OSError):
            moment = datetime.fromisoformat(f"{minute}00{suffix}")
            moment = moment if suffix else moment.replace(tzinfo=zone)
            start = moment.timestamp()
            if 0 <= start < _EXACT / 1e6 - 60 and moment.replace(second=59).timestamp() == start + 59:
                return start
    return math.nan
