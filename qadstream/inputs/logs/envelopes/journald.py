"""systemd's journal, as `journalctl -o json` prints it."""

import json
from contextlib import suppress

from qadstream.inputs.logs.envelopes.base import Envelope, Part

_SERVICES = "CONTAINER_NAME", "SYSLOG_IDENTIFIER", "_SYSTEMD_UNIT"


class Journald(Envelope):
    name = "journald"
    docs = "`journalctl -o json --all`. Without `--all`, it leaves long messages out."
    fields = "host", "service"
    cuts_lines = False

    def unwrap(self, line: str) -> Part | None:
        with suppress(ValueError, RecursionError, KeyError, TypeError):
            entry = json.loads(line)
            time, text = entry["__REALTIME_TIMESTAMP"], entry["MESSAGE"]
            if not isinstance(
                text, str
            ):  # One with a control character, or not in UTF-8, is a list of bytes.
                text = bytes(list(text)).decode(errors="surrogateescape")
            service = str(next(filter(None, map(entry.get, _SERVICES)), ""))
            is_last = entry.get("CONTAINER_PARTIAL_MESSAGE") != "true"
            return f"{time}\t{entry.get('_HOSTNAME', '')}\t{service}", service, text, is_last
        return None
