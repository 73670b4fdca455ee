"""The releases that have served one series, each with a random sample of its latest requests.

Time is counted in windows, and only while the series has requests, so a lull or a restart ages nothing.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Self

import msgspec
import numpy as np

from qadstream.columns.tables import SavedFields

KEPT, KEPT_A_WINDOW = 1200, 200
FIRST_VERDICT_AT = 3.0
VALUE_TYPE = np.dtype("<f4")

_MOST_RELEASES = 4
# A release has gone once so many of its requests have failed to come, in at least this part of a window.
_MISSED, _SILENCE = 8, 0.5
# A rate is the average of about so many windows or so many requests, whichever take longer.
_RATE_WINDOWS, _RATE_REQUESTS = 4, 200

_Amount = Annotated[float, msgspec.Meta(ge=0, le=1e300)]


class Release(msgspec.Struct, omit_defaults=True):
    sample: bytearray = msgspec.field(default_factory=bytearray)
    """It holds numbers of `VALUE_TYPE`, from the oldest."""
    drawn: int = 0
    """So many requests have ever entered the sample."""
    age: _Amount = 0
    lately: _Amount = 0
    """This is about the number of its requests in the last window."""
    share: _Amount = 0
    """It had this share of the series' requests when it was last seen."""
    missed: _Amount = 0
    silent_for: _Amount = 0
    requests: _Amount = 0
    windows: _Amount = 0
    """While this release served, the series had so many `requests` in so many windows. Both fade."""
    against: str = ""
    """Until it has a verdict, it is held against this release."""
    other_drawn: int = 0
    """This is that release's `drawn` when this one came."""
    next_look: int = 0

    @property
    def has_gone(self) -> bool:
        return self.missed >= _MISSED and self.silent_for >= _SILENCE

    @property
    def rate(self) -> float:
        return self.requests / self.windows if self.windows else 0

    def add(self, values: np.ndarray) -> None:
        self.sample += values.tobytes()
        self.drawn += len(values)
        del self.sample[: -KEPT * VALUE_TYPE.itemsize]

    def values(self) -> np.ndarray:
        return np.frombuffer(self.sample, VALUE_TYPE).astype(np.float64)


class Regression(msgspec.Struct):
    release: str
    against: str
    words: str
    until: float
    """This is a Unix time."""


class History(msgspec.Struct):
    releases: dict[str, Release] = {}
    regression: Regression | None = None

    def count(self, requests: Mapping[str, int], passed: float) -> None:
        """Take in the requests of a part of a window, by release. One beyond the bound is not followed."""
        total = sum(requests.values())
        for name in requests:
            if name and name not in self.releases:
                self._admit(name)
        for name, each in self.releases.items():
            each.lately = each.lately * math.exp(-passed) + requests.get(name, 0)
        everyone = sum(each.lately for each in self.releases.values())
        fading = math.exp(-min(passed / _RATE_WINDOWS, total / _RATE_REQUESTS))
        for name, each in self.releases.items():
            each.age += passed
            if name in requests:
                each.share, each.missed, each.silent_for = each.lately / everyone, 0, 0
                each.requests, each.windows = each.requests * fading + total, each.windows * fading + passed
            else:
                each.missed, each.silent_for = each.missed + each.share * total, each.silent_for + passed
        if len(self.releases) > 1:
            self._follow_departures()

    def on_trial(self) -> list[str]:
        return [name for name, each in self.releases.items() if each.against]

    def end_trials(self) -> None:
        for each in self.releases.values():
            each.against = ""

    def save(self) -> SavedFields:
        return {"history": np.frombuffer(msgspec.msgpack.encode(self), np.uint8)}

    @classmethod
    def load(cls, fields: SavedFields) -> Self:
        """Raises ValueError."""
        history = msgspec.msgpack.decode(fields["history"].tobytes(), type=cls)
        values = np.concatenate([[], *(each.values() for each in history.releases.values())])
        if history._needed() - {"", *history.releases} or not ((values >= 0) & (values < math.inf)).all():
            raise ValueError("a series has impossible releases")
        return history

    def _needed(self) -> set[str]:
        """Returns the releases that others are held against, or may be."""
        return {each.against for each in (*self.releases.values(), self.regression) if each}

    def _admit(self, name: str) -> None:
        if len(self.releases) >= _MOST_RELEASES:
            needed = self._needed()
            spare = [x for x, each in self.releases.items() if each.silent_for >= 1 and x not in needed]
            if not spare:
                return
            del self.releases[max(spare, key=lambda x: self.releases[x].silent_for)]
        against = self._predecessor()
        self.releases[name] = Release(
            against=against, other_drawn=self.releases[against].drawn if against else 0
        )

    def _predecessor(self) -> str:
        """This is the busiest release, or the one before if that has regressed or is too young to tell."""
        if not self.releases:
            return ""
        name, busiest = max(self.releases.items(), key=lambda each: each[1].lately)
        if self.regression and self.regression.release == name:
            return self.regression.against
        if busiest.age < FIRST_VERDICT_AT and busiest.against:
            return busiest.against
        return name if busiest.age >= 1 else ""  # Those that come at the start are in no known order.

    def _follow_departures(self) -> None:
        """One that has gone with no verdict, or a bad one, is forgotten. So it is new if it comes again."""
        found = self.regression
        for name in [name for name, each in self.releases.items() if each.has_gone]:
            was_doubted, self.releases[name].against = bool(self.releases[name].against), ""
            if (was_doubted or (found and found.release == name)) and name not in self._needed():
                del self.releases[name]
        # A later release may have the same fault, so the alarm waits for its verdict.
        awaited = {each.against for each in self.releases.values()}
        if found and found.release not in self.releases and found.against not in awaited:
            self.regression = None
