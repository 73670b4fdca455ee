"""What one series keeps in order to name suspects: a random sample of recent requests, and one of calm ones.

Both hold checksums in place of texts, so their size does not depend on how many values a label has.
"""

import math
import struct
import zlib
from collections import defaultdict, deque
from functools import cache, partial
from itertools import chain

import numpy as np

from qadstream.columns.samples import Outcome
from qadstream.columns.tables import SavedFields
from qadstream.detect.assessment import Suspect
from qadstream.detect.sections import as_fields, number
from qadstream.detect.suspects.new_values import NewValues, Start, with_new_values
from qadstream.detect.suspects.ranking import Candidate, Requests, is_outcome
from qadstream.inputs.samples.suspect_labels import ABSENT

# So many recent and calm requests are kept, over so many windows. The slow share covers the recent ones.
_RECENT, _RECENT_WINDOWS = 2400, 0.4
_CALM, _CALM_WINDOWS = 500, 12
# Outside an incident, fewer recent ones are drawn. That is cheaper, and still names a suspect in the page.
_PART_IN_CALM = 1 / 3
_FEWEST_RECENT = 200  # A sparse series keeps this many, even from before its window.
_TIME = struct.Struct("d")
_MOST_OF_A_GROUP = 8

TEXTS = 64

Named = tuple[tuple[Suspect, ...], frozenset[str]]
"""An alarm's suspects and its leads."""


@cache
def record_type(labels: int) -> np.dtype:
    """A record is one request. They are kept as bytes, which cost far less to add to than an array."""
    return np.dtype([("times", "f8"), ("values", "f4"), ("checksums", "u4", (labels,)), ("outcomes", "u4")])


class RequestReservoir:
    __slots__ = ("_added_at", "_age", "_calm", "_new", "_recent", "_record", "_suspects", "labels", "texts")

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        self._record = record_type(len(labels))
        self._recent, self._calm = bytearray(), bytearray()
        self.texts = defaultdict[int, deque[list[str]]](partial(deque, maxlen=TEXTS))
        """The latest slow requests, and under 1 the failed ones, keep the texts that name a checksum."""
        self._added_at = -math.inf
        self._age = 0.0
        self._suspects: dict[bool, Named] = {}
        self._new: dict[bool, dict[str, NewValues]] = {}

    def quotas(self, now: float, span: float, window: float, *, is_calm: bool) -> tuple[float, float]:
        """Returns how many to `add` as recent and as calm, of new requests that cover this span of time."""
        windows = min(max(now - self._added_at, span) / window, 1)
        self._added_at = now
        if is_calm:
            self._new.clear()
        self._age = min(self._age + windows * is_calm, _CALM_WINDOWS)
        recent = _RECENT * windows / _RECENT_WINDOWS
        # A young series takes more, so that its calm sample is soon full, and then spreads over its life.
        return (recent * _PART_IN_CALM, _CALM * windows / max(self._age, 1)) if is_calm else (recent, 0)

    def add(self, recent: bytes, calm: bytes, oldest: float) -> None:
        """Take in records. Those before the oldest time are no longer recent."""
        size = self._record.itemsize
        self._recent += recent
        self._calm += calm
        del self._recent[: -_RECENT * size], self._calm[: -_CALM * size]
        spare = len(self._recent) // size - _FEWEST_RECENT
        if spare > 0 and _TIME.unpack_from(self._recent)[0] < oldest:
            outdated = int(np.count_nonzero(np.frombuffer(self._recent, self._record)["times"] < oldest))
            del self._recent[: min(outdated, spare) * size]
        self._suspects.clear()

    def suspects(self, since: float, limit: float | None, start: Start, release: str | None) -> Named:
        if (of_failures := limit is None) not in self._suspects:
            records = self._records(self._calm)
            self._calm = bytearray((records := records[records["times"] <= since]).tobytes())
            recent, calm = _columns(self._records(self._recent), limit), _columns(records, limit)
            limit = 0.5 if limit is None else limit
            if of_failures not in self._new:
                places = (each for each in enumerate(self.labels) if not is_outcome(each[1]))
                self._new[of_failures] = {x: NewValues(at, recent, calm, limit, start) for at, x in places}
            recent = recent.pick(recent.times > since)
            suspects, leads = with_new_values(
                self._new[of_failures], recent, calm, limit, self.labels, release
            )
            self._suspects[of_failures] = (
                tuple(each for x in suspects for each in self._named(x, recent, limit)[:_MOST_OF_A_GROUP]),
                frozenset(each.name for x in leads for each in self._named(x, recent, limit)),
            )
        return self._suspects[of_failures]

    def save(self) -> SavedFields:
        """Saves the calm requests, which could not be gathered again while an alarm fires."""
        calm = self._records(self._calm)
        fields = as_fields(labels=self._labels_checksum(), age=self._age)
        outcomes = {"outcomes": calm["outcomes"].astype(np.uint8)} if calm["outcomes"].any() else {}
        return fields | {"values": np.nan_to_num(calm["values"]), "checksums": calm["checksums"]} | outcomes

    def load(self, fields: SavedFields) -> None:
        """Raises ValueError."""
        if number(fields, "labels") != self._labels_checksum():
            return
        values, sums = (fields.get(name, np.empty(0)) for name in ("values", "checksums"))
        outcomes = fields.get("outcomes", np.zeros(values.size, np.uint8))
        sound = values.dtype.char == "f" and sums.dtype.char == "I" and np.isfinite(values).all()
        if not (sound and outcomes.size == values.size and sums.size == values.size * len(self.labels)):
            raise ValueError("a series has impossible calm requests")
        calm = np.empty(len(values), self._record)
        calm["times"], calm["values"], calm["outcomes"] = -math.inf, values, outcomes
        calm["checksums"] = sums.reshape(len(values), len(self.labels))
        self._calm = bytearray(calm[-_CALM:].tobytes())
        self._age = min(max(number(fields, "age"), 0), _CALM_WINDOWS)

    def _records(self, kept: bytearray) -> np.ndarray:
        return np.frombuffer(bytes(kept), self._record)

    def _named(self, candidate: Candidate, recent: Requests, limit: float) -> list[Suspect]:
        """Returns those of its values whose texts are known, each with its own shares."""
        values, label = recent.checksums[:, candidate.column], self.labels[candidate.column]
        of_slow, among, group_share = values[recent.values > np.float64(limit)], None, None
        if len(candidate.checksums) > 1:
            among = len(candidate.checksums), len(np.setdiff1d(values, [ABSENT]))
            group_share = float(np.isin(of_slow, candidate.checksums).mean())
        named = []
        for text in sorted({each[candidate.column] for each in chain(*self.texts.values())} - {""}):
            if (checksum := zlib.crc32(text.encode())) in candidate.checksums:
                shares = float((of_slow == checksum).mean()), float((values == checksum).mean())
                named.append(Suspect(label, text, *shares, candidate.new_since, among, group_share))
        return named

    def _labels_checksum(self) -> int:
        return 1 + zlib.crc32(repr(self.labels).encode())


def _columns(records: np.ndarray, limit: float | None) -> Requests:
    """With no limit, a value is 1 for a failure and else 0. With one, quick failures and 4xx are left out."""
    if limit is None:
        has_failed = records["outcomes"] == Outcome.FAILED
        return Requests(records["times"], has_failed.astype(np.float32), records["checksums"])
    records = records[(records["outcomes"] <= Outcome.SUCCEEDED) | (records["values"] > np.float64(limit))]
    return Requests(*(records[name] for name in Requests._fields))
