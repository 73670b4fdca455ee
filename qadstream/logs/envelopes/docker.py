"""Docker's json-file driver. It leaves the newline off every part of a long line but the last."""

import json

from qadstream.logs.envelopes.base import Envelope, Part

_KEYS = {"log", "stream", "time", "attrs"}


class Docker(Envelope):
    name = "docker"
    docs = "Docker's default logging driver, `json-file`"

    def unwrap(self, line: str) -> Part | None:
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            return None
        match record:
            case {"log": str(text), "stream": "stdout" | "stderr" as stream, "time": str(time)}:
                if record.keys() <= _KEYS:  # With more, a log shipper has made it a JSON log of its own.
                    return time, stream, text.removesuffix("\n"), text.endswith("\n")
        return None
