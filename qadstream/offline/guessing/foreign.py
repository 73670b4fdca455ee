"""Files that are known by their start, but not read."""

import re

from qadstream.base.errors import InputError

_AS_TEXT = "add stderr to log_destination in postgresql.conf, and give the text log that it then writes"
_KINDS = {
    r'\s*\{\s*"data"\s*:\s*\[\s*\{\s*"traceID"': (
        "a Jaeger export, one JSON document with no row for each request; export the traces as OTLP, with "
        "the Collector's file exporter"
    ),
    r'\{"timestamp":.*"session_id":.*"error_severity":': f"PostgreSQL's jsonlog; {_AS_TEXT}",
    r"[\d-]{10} [^,\n]+,.*,[0-9a-f]+\.[0-9a-f]+,\d+,.*,[A-Z]+\d?,[0-9A-Z]{5},": (
        f"PostgreSQL's csvlog; {_AS_TEXT}"
    ),
}


def refuse_if_foreign(start: str) -> None:
    for signature, kind in _KINDS.items():
        if re.match(signature, start[:1000]):
            raise InputError(f"this is {kind}")
