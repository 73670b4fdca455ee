"""The incidents that have ended. Each is kept as its JSON, whose length is what the bound counts."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from qadstream.incidents.incident import MOST_SERIES_KEPT

KEPT_FOR = 30 * 86_400
MOST_INCIDENTS, MOST_BYTES = 2000, 4 << 20


class Past(NamedTuple):
    id: str
    end: float
    text: str


class Record:
    def __init__(self, past: Iterable[Past] = (), dropped: int = 0) -> None:
        self.past = {each.id: each for each in past}
        """They are in the order in which they ended."""
        self.dropped = dropped
        """So many were dropped before their time, to keep to the bounds."""
        self._bytes = sum(len(each.text) for each in self.past.values())

    def listed(self) -> list[dict[str, Any]]:
        return [json.loads(each.text) for each in self.past.values()]

    def add(self, incident: dict[str, Any]) -> None:
        self.remove(incident["id"])
        text = json.dumps(incident | {"series": incident["series"][:MOST_SERIES_KEPT]}, separators=(",", ":"))
        self.past[incident["id"]] = Past(incident["id"], incident["end"], text)
        self._bytes += len(text)
        while len(self.past) > MOST_INCIDENTS or self._bytes > MOST_BYTES:
            self.remove(next(iter(self.past)))
            self.dropped += 1

    def remove(self, incident_id: str) -> None:
        if gone := self.past.pop(incident_id, None):
            self._bytes -= len(gone.text)

    def forget_old(self, unix_time: float) -> None:
        while self.past and (oldest := next(iter(self.past.values()))).end < unix_time - KEPT_FOR:
            self.remove(oldest.id)
