"""What one series keeps in order to name suspects: a random sample of recent requests, and one of calm ones.

Both hold checksums in place of texts, so their size does not depend on how many values a label has.
"""

import math
import zlib
from functools import cache

import numpy as np

from qadstream.columns import Floats, Mask
from qadstream.columns.samples import Outcome
from qadstream.columns.tables import SavedFields
from qadstream.detect.assessment import Suspect
from qadstream.detect.sections import as_fields, number
from qadstream.detect.suspects.new_values import NewValues, Start, with_new_values
from qadstream.detect.suspects.ranking import Candidate, Requests, count, is_outcome, share_of
from qadstream.inputs.samples.suspect_labels import ABSENT

RECENT = 520
"""So many recent requests are kept, unless an alarm is given more room. The slow share covers them."""

_RECENT_WINDOWS = 0.4  # A busy series' recent requests are drawn from at most so many windows.
_LEAST_A_WINDOW = 2000  # So many are drawn in calm too, so that the first minute can name a suspect.
_CALM, _CALM_WINDOWS = 500, 12
_FEWEST_RECENT = 200  # A sparse series keeps this many, even from before its window.
_MOST_OF_A_GROUP = 8
_TICKS_A_SECOND, _UNDATED = 100, 0
_TEXT_BYTES = 700
_NOT_IN_TEXT = "\udcff"  # No suspect value has this, which is the byte 0xFF.

Named = tuple[tuple[Suspect, ...], frozenset[str]]
"""An alarm's suspects and its leads."""


@cache
def record_type(labels: int) -> np.dtype:
    """A record is one request. They are kept as bytes, which cost far less to add to than an array."""
    return np.dtype([("ticks", "i4"), ("values", "f4"), ("checksums", "u4", (labels,)), ("outcomes", "u1")])


def ticks_of(times: Floats) -> np.ndarray:
    """A tick takes half the room of a time. They wrap around, so only ages of up to 248 days are told."""
    ticks = (times * _TICKS_A_SECOND).astype(np.int64).astype(np.int32)
    return np.where(ticks == _UNDATED, -1, ticks)


class RequestReservoir:
    __slots__ = ("_added_at", "_age", "_calm", "_new", "_recent", "_record", "_texts", "labels")

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        self._record = record_type(len(labels))
        self._recent = self._calm = self._texts = b""
        self._added_at = -math.inf
        self._age = 0.0
        self._new: dict[bool, dict[str, NewValues]] = {}

    def quotas(
        self, now: float, span: float, window: float, room: int, *, is_calm: bool
    ) -> tuple[float, float]:
        """Returns how many to `add` as recent and as calm, of new requests that cover this span of time."""
        windows = min(max(now - self._added_at, span) / window, 1)
        self._added_at = now
        recent = max(room / _RECENT_WINDOWS, _LEAST_A_WINDOW) * windows
        if not is_calm:
            # An alarm may wait its turn for suspects, and the requests of its onset must last till then.
            return recent * bool(self._new), 0
        self._new.clear()
        self._age = min(self._age + windows, _CALM_WINDOWS)
        # A young series takes more, so that its calm sample is soon full, and then spreads over its life.
        return recent, _CALM * windows / max(self._age, 1)

    def add(self, recent: bytes, calm: bytes, room: int) -> None:
        self._recent = (self._recent + recent)[-room * self._record.itemsize :]
        self._calm = (self._calm + calm)[-_CALM * self._record.itemsize :] if calm else self._calm

    def note_texts(self, texts: list[str]) -> None:
        """Keep the texts of some slow or failed requests, by which a checksum is named."""
        newest = _NOT_IN_TEXT.join(dict.fromkeys(texts)).encode(errors="surrogateescape")
        self._texts = b"\xff".join((newest, self._texts[:_TEXT_BYTES]))

    def suspects(self, since: float, limit: float | None, start: Start, release: str | None) -> Named:
        """Returns what explains the requests over a limit since a time, or with none, the failed ones."""
        recent, calm = self._records(self._recent), self._records(self._calm)
        recent_times, calm_times = self._times(recent), self._times(calm)
        if count(is_calm := calm_times <= since) < len(calm):
            self._calm = calm[is_calm].tobytes()
        is_recent = recent_times >= self._added_at - start.window
        is_recent[-_FEWEST_RECENT:] = True
        of_failures, bound = limit is None, 0.5 if limit is None else limit
        requests = _columns(recent, recent_times, is_recent, limit)
        before = _columns(calm, calm_times, is_calm, limit)
        if of_failures not in self._new:
            places = (each for each in enumerate(self.labels) if not is_outcome(each[1]))
            every = ((label, NewValues(at, requests, before, bound, start)) for at, label in places)
            self._new[of_failures] = {label: each for label, each in every if not each.is_innocent}
        requests = requests.pick(requests.times > since)
        suspects, leads = with_new_values(
            self._new[of_failures], requests, before, bound, self.labels, release
        )
        texts = (
            {zlib.crc32(each): each for each in set(self._texts.split(b"\xff")) if each}
            if suspects or leads
            else {}
        )
        return (
            tuple(
                each for x in suspects for each in self._named(x, requests, bound, texts)[:_MOST_OF_A_GROUP]
            ),
            frozenset(
                f"{self.labels[lead.column]}={texts[each].decode()}"
                for lead in leads
                for each in lead.checksums
                if each in texts
            ),
        )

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
        calm["ticks"], calm["values"], calm["outcomes"] = _UNDATED, values, outcomes
        calm["checksums"] = sums.reshape(len(values), len(self.labels))
        self._calm = calm[-_CALM:].tobytes()
        self._age = min(max(number(fields, "age"), 0), _CALM_WINDOWS)

    def _records(self, kept: bytes) -> np.ndarray:
        return np.frombuffer(kept, self._record)

    def _times(self, records: np.ndarray) -> Floats:
        newest = int(self._added_at * _TICKS_A_SECOND) if self._added_at > -math.inf else 0
        ages = (np.int64(newest).astype(np.int32) - records["ticks"]).astype(np.float64)
        return np.where(records["ticks"] == _UNDATED, -np.inf, (newest - ages) / _TICKS_A_SECOND)

    def _named(
        self, candidate: Candidate, recent: Requests, limit: float, texts: dict[int, bytes]
    ) -> list[Suspect]:
        """Returns those of its values whose texts are known, each with its own shares."""
        values, label = recent.checksums[:, candidate.column], self.labels[candidate.column]
        of_slow, among, group_share = values[recent.values > np.float64(limit)], None, None
        if len(candidate.checksums) > 1:
            among = len(candidate.checksums), len(np.setdiff1d(values, [ABSENT]))
            group_share = share_of(np.isin(of_slow, candidate.checksums))
        known = sorted((texts[each].decode(), each) for each in candidate.checksums if each in texts)
        further = candidate.new_since, among, group_share
        return [
            Suspect(label, text, share_of(of_slow == x), share_of(values == x), *further) for text, x in known
        ]

    def _labels_checksum(self) -> int:
        return 1 + zlib.crc32(repr(self.labels).encode())


def _columns(records: np.ndarray, times: Floats, kept: Mask, limit: float | None) -> Requests:
    """With no limit, a value is 1 for a failure and else 0. With one, quick failures and 4xx are left out."""
    values, outcomes = records["values"], records["outcomes"]
    if limit is None:
        values = (outcomes == Outcome.FAILED).astype(np.float32)
    else:
        kept = kept & ((outcomes <= Outcome.SUCCEEDED) | (values > np.float64(limit)))
    return Requests(times, values, records["checksums"]).pick(kept)
