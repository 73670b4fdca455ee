"""What one series keeps in order to name suspects: a random sample of recent requests, and one of calm ones.

Both hold checksums in place of texts, so their size does not depend on how many values a label has.
"""

import math
import zlib

import numpy as np

from qadstream.anomalies.blame import Requests, blame
from qadstream.anomalies.clues import Clues, checksums, no_clues
from qadstream.anomalies.saved import Fields, as_fields, number
from qadstream.anomalies.table import LARGEST
from qadstream.anomalies.verdict import Suspect
from qadstream.windows.arrivals import Floats

SECTION = "suspects"

_RECENT, _RECENT_WINDOWS = 2400, 0.4  # The stretch that the slow share describes.
_FEWEST_RECENT = 200  # A sparse series keeps this many, even from before its window.
_CALM, _CALM_WINDOWS = 500, 12
_EXAMPLES = 64


class Casebook:
    __slots__ = ("_added_at", "_age", "_calm", "_examples", "_found", "_recent", "labels")

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        none = Requests(np.empty(0), np.empty(0, np.float32), np.empty((0, len(labels)), np.uint32))
        self._recent = self._calm = none
        self._examples = no_clues(0, len(labels))
        """Of the latest slow requests. They turn a suspect's checksum back into its text."""
        self._added_at = -math.inf
        self._age = 0.0
        self._found: tuple[Suspect, ...] | None = None

    def add(
        self,
        now: float,
        arrivals: tuple[Floats, Floats, Clues],
        draws: Floats,
        window: float,
        limit: float,
        *,
        calm: bool,
    ) -> None:
        """Take in values with their ascending times and clues. Each has a random draw from 0 to 1."""
        values, times, clues = arrivals
        windows = min(max(now - self._added_at, times.item(-1) - times.item(0)) / window, 1)
        self._added_at, self._found = now, None
        (taken,) = (draws < _RECENT * windows / _RECENT_WINDOWS / len(values)).nonzero()
        clues, values = clues[taken], values[taken]
        fresh = Requests(times[taken], values.clip(-LARGEST, LARGEST).astype(np.float32), checksums(clues))
        current = np.count_nonzero(self._recent.times > now - window) + len(taken)
        self._recent = _newest(self._recent, fresh, min(max(int(current), _FEWEST_RECENT), _RECENT))
        if len(slow := clues[values > limit]):
            self._examples = np.concatenate((self._examples, slow))[-_EXAMPLES:].copy()
        if calm:
            # A young series takes more, so that its sample is soon full, and then spreads over its life.
            self._age = min(self._age + windows, _CALM_WINDOWS)
            (kept,) = (draws[taken] < _CALM * windows / max(self._age, 1) / len(draws)).nonzero()
            if len(kept):
                self._calm = _newest(self._calm, fresh.pick(kept), _CALM)

    def suspects(self, onset: float, limit: float) -> tuple[Suspect, ...]:
        """Who is to blame for the requests over the limit since an incident's onset."""
        if self._found is None:
            self._calm = self._calm.pick(self._calm.times <= onset)
            leads = blame(self._recent.pick(self._recent.times > onset), self._calm, limit, self.labels)
            self._found = tuple(
                Suspect(self.labels[lead.column], text, lead.slow_share, lead.share)
                for lead in leads
                if (text := self._text_of(lead.column, lead.checksum))
            )
        return self._found

    def save(self) -> Fields:
        """The calm requests, which an incident that outlives the process could not gather again."""
        fields = as_fields(labels=self._labels_checksum(), age=self._age)
        return fields | {"values": self._calm.values, "checksums": self._calm.checksums}

    def load(self, fields: Fields) -> None:
        """Raises ValueError."""
        if number(fields, "labels") != self._labels_checksum():
            return
        values, sums = (fields.get(name, np.empty(0)) for name in ("values", "checksums"))
        sound = values.dtype.char == "f" and sums.dtype.char == "I" and np.isfinite(values).all()
        if not (sound and sums.size == values.size * len(self.labels)):
            raise ValueError("a series has impossible calm requests")
        sums = sums.reshape(len(values), len(self.labels))[-_CALM:].copy()
        self._calm = Requests(np.full(len(sums), -math.inf), values[-_CALM:].copy(), sums)
        self._age = min(max(number(fields, "age"), 0), _CALM_WINDOWS)

    def _text_of(self, column: int, checksum: int) -> str:
        texts = self._examples[:, column]
        return next(iter(texts[checksums(texts) == checksum]), "")

    def _labels_checksum(self) -> int:
        return 1 + zlib.crc32(repr(self.labels).encode())


def _newest(old: Requests, new: Requests, most: int) -> Requests:
    new = new.pick(slice(-most, None))
    old = old.pick(slice(max(len(old.times) + len(new.times) - most, 0), None))
    return Requests(
        np.concatenate((old.times, new.times)),
        np.concatenate((old.values, new.values)),
        np.concatenate((old.checksums, new.checksums)),
    )
