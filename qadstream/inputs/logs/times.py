"""A line's own time, in the spellings that logs and spreadsheets use. What is ambiguous is refused."""

import re
import time
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal

from qadstream.base.units import Unit
from qadstream.inputs.samples.rejections import Reason, RejectedError

TIME_FORMATS = ("s", "ms", "us", "ns", "excel", "day-first", "month-first")
YEAR_2000 = 946_684_800  # In a service's log, a "time" before this is some other number, such as a duration.

EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_EXCEL_EPOCH_DAY = 25_569
_LATEST = 253_402_300_799  # This is the end of the year 9999.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
}
"""Each is so many hours ahead of UTC. CST, IST and PST are left out, since they have several meanings."""

NUMERIC = re.compile(r"[0-9]+(?:[.,][0-9]*)?(?:[eE]\+?[0-9]{1,2})?")
_BARE_FRACTION = re.compile(r"\.[0-9]+")
_CLOCK = (
    r"(?:(?:,?\s+|[T:]| - )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*"
    rf"(?P<zone>{'|'.join(ZONES)}|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?(?: [a-z]+)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = [
    re.compile(date + _CLOCK, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        _WEEKDAY + r"(?P<day>\d{1,2})\.?[-/ ](?P<month>[a-z]{3})[a-z]*\.?,?[-/ ](?P<year>\d{4}|\d\d)",
        _WEEKDAY + r"(?P<month>[a-z]{3})[a-z]*\.? +(?P<day>\d{1,2}),? (?P<year>\d{4})",
        r"(?P<month>[a-z]{3}) +(?P<day>\d{1,2})(?P<year>)(?= \d\d:)",
        r"(?P<first>\d{1,2})(?P<mark>[-/.])(?P<other>\d{1,2})[-/.](?P<year>\d{4}|\d\d)",
    )
]


def epoch_unit(count: float) -> str:
    """Returns the only unit in which this is a date from 1973 to 5138. A smaller count is seconds.

    >>> epoch_unit(1.7e9), epoch_unit(1.7e12)
    ('s', 'ms')
    """
    return next((unit for unit, per_second in EPOCH_UNITS.items() if count < 1e11 * per_second), "ns")


def date_order(text: str) -> str | None:
    """Returns "day-first", "month-first" or "ambiguous" for a date such as 03/04/2025, and else None."""
    found = _DATES[-1].fullmatch(text.strip())
    if not found:
        return None
    if int(found["other"]) > 12:
        return "month-first"
    return "day-first" if int(found["first"]) > 12 or found["mark"] == "." else "ambiguous"


def parse_time(text: str, time_format: str | None = None, zone: tzinfo | None = UTC, fold: int = 0) -> float:
    """Returns seconds since the epoch. A time that names no zone is in `zone`, or in the local one for None.

    With a `fold` of 1, it is the second of two such times, in the hour that repeats in autumn.

    >>> parse_time("01/Jan/1970:01:00:05 +0100"), parse_time("1/2/1970 12:00 AM", "month-first")
    (5.0, 86400.0)
    """
    text = text.strip()
    try:
        if time_format and "%" in time_format:
            moment = datetime.strptime(text, time_format)
        elif NUMERIC.fullmatch(text) or (time_format in ("s", "ms") and _BARE_FRACTION.fullmatch(text)):
            return _from_count(text.replace(",", "."), time_format)
        else:
            moment = _from_words(text, time_format)
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=fold)).timestamp()
    except (ValueError, OverflowError, OSError, re.error):
        why = f"cannot read the time {text[:40]!r}; give its format, such as day-first or '%d.%m.%Y %H:%M'"
        raise RejectedError(Reason.BAD_TIME, why) from None


def precedes_a_fall_back(at: float) -> bool:
    """Whether the local clock is put back within three hours."""
    return 0 < at < _LATEST and time.localtime(at).tm_gmtoff > time.localtime(at + 3 * 3600).tm_gmtoff


def time_between(start: str, end: str, time_format: str | None, unit: Unit) -> str:
    """Returns a value's cell. It is a bare number for counts that a clock in `unit` could show.

    >>> time_between("1772460430000", "1772460430110", None, Unit.S), time_between("1.1", "1.3", None, Unit.S)
    ('110ms', '0.2')
    """
    are_counts = "%" not in (time_format or "") and time_format != "excel"
    if are_counts and NUMERIC.fullmatch(start) and NUMERIC.fullmatch(end):
        first, last = (Decimal(each.replace(",", ".")) for each in (start, end))
        if not (first and last) and first + last > YEAR_2000:  # It never began, or never ended.
            return ""
        is_bare = float(last) / unit.per_base < 4 * YEAR_2000
        return f"{last - first:f}{'' if is_bare else epoch_unit(float(last))}"
    return f"{parse_time(end, time_format) - parse_time(start, time_format):.6f}s"


def _from_count(text: str, time_format: str | None) -> float:
    count = int(text) if text.isdigit() else float(text)
    if time_format == "excel":
        seconds = round((count - _EXCEL_EPOCH_DAY) * 86400, 3)
    else:
        seconds = count / int(EPOCH_UNITS.get(time_format or "") or EPOCH_UNITS[epoch_unit(count)])
    if seconds > _LATEST:
        raise OverflowError
    return seconds


def _from_words(text: str, time_format: str | None) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        found = next(filter(None, (date.fullmatch(text) for date in _DATES)), None)
        if not found:
            raise
    parts = found.groupdict("")
    if "first" in parts:
        order = time_format if time_format in ("day-first", "month-first") else date_order(text)
        if order == "ambiguous":
            raise ValueError
        parts["day"], parts["month"] = (parts["first"], parts["other"])[:: 1 if order == "day-first" else -1]
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].lower()) + 1
    year = int(parts["year"] or _latest_year(month, int(parts["day"])))
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"][0] in "pP" else 0)
    moment = datetime(
        year, month, int(parts["day"]), hour, int(parts["minute"] or 0), tzinfo=_zone(parts["zone"])
    )
    return moment + timedelta(seconds=float(parts["second"].replace(",", ".") or 0))


def _latest_year(month: int, day: int) -> int:
    """Syslog writes no year, so it is the latest in which the date has come."""
    soon = datetime.now(UTC) + timedelta(days=2)
    return soon.year - ((month, day) > (soon.month, soon.day))


def _zone(text: str) -> tzinfo | None:
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", text):
        return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
    return timezone(timedelta(hours=ZONES[text.lower()])) if text else None
