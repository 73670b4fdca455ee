"""Docker's json-file driver. It leaves the newline off every part of a long line but the last."""

import json
from typing import Literal

import msgspec

from qadstream.columns.cells import Cells
from qadstream.inputs.logs.envelopes.base import Envelope, Part
from qadstream.inputs.logs.json_objects import decode_each

_KEYS = {"log", "stream", "time", "attrs"}


class _Record(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    log: str
    stream: Literal["stdout", "stderr"]
    time: str
    attrs: dict[str, str] | None = None


_DECODER = msgspec.json.Decoder(_Record)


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

    def unwrap_whole(self, lines: Cells) -> tuple[Cells, Cells]:
        records, _ = decode_each(_DECODER, lines, _Record("", "stdout", ""))
        texts = [log[:-1] if (log := each.log).find("\n") == len(log) - 1 else "" for each in records]
        return Cells.of([each.time for each in records]), Cells.of(texts)
