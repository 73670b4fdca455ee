"""Syslog, as in RFC 3164 and RFC 5424, and with the ISO times of rsyslog and journalctl."""

import re

from qadstream.inputs.logs.envelopes.base import NOT_A_LEVEL, Envelope, Part

_ISO = r"[0-9]{4}-[0-9-]{5}T[0-9:.,]+(?:Z|[-+][0-9:]+)?"
_RFC_3164 = re.compile(
    rf"(?:<[0-9]+>)?({_ISO}|[^\W\d]{{3,4}}\.? +[0-9]{{1,2}} [0-9:.]{{8,}}) {NOT_A_LEVEL}([\w.:-]*\w) "
    r"([^\s\[:]+)(?:\[[^\]\s]*\])?:(?: |$)"
)
_RFC_5424 = re.compile(
    rf"(?:<[0-9]+>)?1 (?:({_ISO})|-) (\S+) (\S+) \S+ \S+ (?:-|(?:\[(?:\\.|[^\]\\])*\])+)(?: +\ufeff?|$)"
)


class Syslog(Envelope):
    name = "syslog"
    docs = "rsyslog, syslog-ng and `journalctl`: RFC 3164, RFC 5424, or with ISO times"
    fields = "host", "service"
    cuts_lines = False

    def unwrap(self, line: str) -> Part | None:
        if head := _RFC_3164.match(line) or _RFC_5424.match(line):
            text = line[head.end() :].replace("#011", "\t").replace("#033", "\x1b")  # rsyslog escapes these.
            return "\t".join(head.groups("")), "", text, True
        return None
