"""systemd's journal, as `journalctl -o json` prints it."""

from contextlib import suppress

import msgspec

from qadstream.inputs.logs.envelopes.base import Envelope, Part
from qadstream.inputs.logs.json_objects import REFUSALS


class _Entry(msgspec.Struct, gc=False):
    message: str | list[int] = msgspec.field(name="MESSAGE")
    """A message with a control character, or that is not UTF-8, is a list of bytes."""
    time: str | int = msgspec.field(name="__REALTIME_TIMESTAMP")
    host: str = msgspec.field(name="_HOSTNAME", default="")
    program: str = msgspec.field(name="SYSLOG_IDENTIFIER", default="")
    unit: str = msgspec.field(name="_SYSTEMD_UNIT", default="")
    container: str = msgspec.field(name="CONTAINER_NAME", default="")
    is_partial: str = msgspec.field(name="CONTAINER_PARTIAL_MESSAGE", default="")


_decode = msgspec.json.Decoder(_Entry).decode


class Journald(Envelope):
    name = "journald"
    docs = "`journalctl -o json --all`. Without `--all`, it leaves long messages out."
    fields = "host", "service"
    cuts_lines = False

    def unwrap(self, line: str) -> Part | None:
        with suppress(ValueError, *REFUSALS):
            entry = _decode(line)
            if not isinstance(text := entry.message, str):
                text = bytes(text).decode(errors="surrogateescape")
            service = entry.container or entry.program or entry.unit
            return f"{entry.time}\t{entry.host}\t{service}", entry.container, text, entry.is_partial != "true"
        return None
