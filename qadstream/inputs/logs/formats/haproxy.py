"""HAProxy's httplog and tcplog, behind any syslog prefix."""

import re

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import RAW_PATHS, FixedFormat

_TIMER = r"\+?-?[0-9]+"
_LINE = re.compile(
    r"\[(?P<time>[0-9]{2}/\w{3}/[0-9]{4}:[0-9:.]+)\] "
    r"(?P<frontend>[^ ]+) (?P<backend>[^ /]+)/(?P<server>[^ ]+) "
    # The TCP format has three of the HTTP format's five timers, and no status.
    rf"(?:(?P<TR>{_TIMER})/)?(?P<Tw>{_TIMER})/(?P<Tc>{_TIMER})/(?(TR)(?P<Tr>{_TIMER})/)(?P<total>{_TIMER}) "
    r"(?(TR)(?P<status>-?[0-9]+) )\+?(?P<bytes>[0-9]+) (?(TR)[^ ]+ [^ ]+ )(?P<termination_state>[^ ]+) "
    r'[^"]*(?:"(?P<method>[A-Z]+) (?P<path>[^ "]*))?'
)
_ALIASES = {"Tq": "TR", "Ta": "total", "Tt": "total"}


class Haproxy(FixedFormat):
    name = "haproxy"
    docs = Docs(
        needs="`option httplog` or `tcplog`, with or without a syslog prefix",
        sample="The total time. Also `TR`, `Tw`, `Tc`, `Tr`. `-1` is no sample.",
    )
    line = _LINE
    no_value = ("-1",)
    raw_paths = RAW_PATHS
    unit = Unit.MS
    no_match_message = "the line is in neither of HAProxy's formats, httplog and tcplog"

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return any(map(_LINE.search, lines[:100]))  # A syslog file may be mostly other programs' lines.

    def value_field(self, chosen: str | None) -> str:
        return _ALIASES.get(chosen, chosen) if chosen else "total"
