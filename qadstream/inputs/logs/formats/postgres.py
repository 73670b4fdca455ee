"""PostgreSQL's text log, behind any `log_line_prefix`."""

import re
from collections.abc import Callable, Mapping
from typing import ClassVar

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import FixedFormat
from qadstream.inputs.logs.heuristics import most_lines
from qadstream.inputs.logs.times import ZONES

_SEVERITY = (
    "(?:LOG|DEBUG|INFO|NOTICE|WARNING|ERROR|FATAL|PANIC|DETAIL|HINT|QUERY|CONTEXT|LOCATION|STATEMENT):  "
)
# A statement's further lines start with a tab, which syslog writes as #011.
_CONTINUED = r"\t|.*?\[[0-9]+-[0-9]+\] (?:\t|#011)"
_ANY_LINE = re.compile(f"^(?:{_CONTINUED}|.*?{_SEVERITY})")
# The prefix ends at the first severity, so a statement that quotes a log line gives no sample.
_LINE = re.compile(
    rf"^(?!{_CONTINUED})(?>(?P<time>(?P<user>(?P<database>.*?)))(?={_SEVERITY}))"
    r"LOG:  (?:00000: )?duration: (?P<duration>[0-9]+\.[0-9]+) ms(?: +(?P<phase>[a-z]+))?"
)
_TIME = re.compile(
    rf"[0-9]{{4}}-[0-9-]{{5}}[ T][0-9:]{{8}}(?:\.[0-9]+)?"
    rf"(?: ?(?:[-+][0-9]{{2}}(?::?[0-9]{{2}})?|(?:{'|'.join(ZONES)})\b))?"
    r"|\b[0-9]{10}\.[0-9]{3}\b",
    re.IGNORECASE,
)
# These read Debian's "%u@%d", and the "user=%u,db=%d" that pgBadger asks for.
_USER = re.compile(r"(?<=\buser=)[^\s,]+|(?<![\w.-])[\w.-]++(?=@)")
_DATABASE = re.compile(r"(?<=\bdb=)[^\s,]+|(?<=\bdatabase=)[^\s,]+|(?<=@)[\w.-]+")


def _found_by(pattern: re.Pattern[str]) -> Callable[[str], str]:
    return lambda prefix: found[0] if (found := pattern.search(prefix)) else ""


class Postgres(FixedFormat):
    name = "postgres"
    docs = Docs(
        needs="`log_min_duration_statement`, a log in English (not `csvlog`), and any `log_line_prefix`",
        sample="`duration`, in ms. `phase` is `statement`, `parse`, `bind`, `execute`, `plan` or `other`.",
    )
    line = _LINE
    default_value = "duration"
    kept_apart_by = "phase"
    if_no_values = "set log_min_duration_statement to have durations logged"
    takes_any_prefix = True
    unit = Unit.MS
    no_match_message = "the line is not from PostgreSQL"
    other_lines = _ANY_LINE
    conversions: ClassVar[Mapping[str, Callable[[str], str]]] = {
        "time": _found_by(_TIME),
        "user": _found_by(_USER),
        "database": _found_by(_DATABASE),
        "phase": lambda word: word or "other",  # log_duration alone does not say.
    }

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        # Other programs write "INFO:  " too, but hardly "LOG:  ".
        is_quiet = any("LOG:  " in line for line in lines) and most_lines(lines, _ANY_LINE.match)
        return is_quiet or super().recognises(lines)
