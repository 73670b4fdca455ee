"""Label values that first appeared as an incident began, as those of a release do.

Such a value may have all of the traffic, so `ranking` has nothing to hold it against.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import countOf
from typing import Any, NamedTuple

import numpy as np

from qadstream.columns import Mask
from qadstream.detect.suspects.ranking import (
    FEWEST_CALM,
    FEWEST_SLOW,
    MOST_SUSPECTS,
    TIMES_THE_REST,
    Candidate,
    Requests,
    is_spread_out,
    rank_suspects,
    share_of,
)
from qadstream.inputs.samples.suspect_labels import ABSENT

# In parts of a window, a new value may come so long before the onset, if it is bad from its start, or after.
_EARLIER, _LATER = 2.0, 0.2
_LEAST_SLOW_SHARE = 0.6
_MOST_SINGLES = 0.1  # Where more of the calm requests have a value of their own, a new one is no news.
_SURE = 4.6  # Chance gives a log-likelihood ratio this high less than once in a hundred tries.
_MOST_VALUES = 200


class Start(NamedTuple):
    """When the trouble began."""

    likeliest: float
    latest: float
    window: float

    @property
    def long_before(self) -> float:
        return self.likeliest - _EARLIER * self.window


class NewValues:
    """Follows one label through one alarm, which may outlast the requests that show how it began."""

    def __init__(self, column: int, recent: Requests, calm: Requests, limit: float, start: Start) -> None:
        self._first_seen = math.inf
        self._column, self._start, self._new = column, start, set[int]()
        older = max(int(calm.times.searchsorted(start.long_before)), len(calm.times) // 2)
        of_calm = calm.checksums[:, column].tolist()
        counts = Counter(of_calm[:older])
        self.old = np.array([*counts, ABSENT], np.uint32)
        self.is_innocent = (
            older < FEWEST_CALM
            or countOf(counts.values(), 1) > _MOST_SINGLES * older
            or {*counts, ABSENT}.issuperset(of_calm[older:] + recent.checksums[:, column].tolist())
        )
        if not self.is_innocent:
            earlier = calm.pick(calm.times < recent.times.min(initial=math.inf))
            columns: list[Any] = [np.concatenate((earlier[at], recent[at])) for at in range(len(recent))]
            self._note_history(Requests(*columns), limit, _usual_share(calm, limit))

    def candidate(self, recent: Requests, limit: float, usual: float) -> Candidate | None:
        """Takes the requests since the onset. Returns the new values, if they have the slow ones."""
        if self.is_innocent:
            return None
        values, slow = recent.checksums[:, self._column], recent.values > np.float64(limit)
        is_old = np.isin(values, self.old)
        # What comes once the old values have gone is a later release.
        until = recent.times[is_old].max(initial=self._start.latest) + _LATER * self._start.window
        if len(self._new) < _MOST_VALUES:
            self._new.update(values[~is_old & (recent.times <= until)].tolist())
        has_it = np.isin(values, list(self._new))
        rest = slow[is_old & (recent.times > self._start.likeliest)]
        has_risen = rest.sum() >= FEWEST_SLOW and _evidence(rest, max(share_of(rest), usual), usual) >= _SURE
        if has_risen and TIMES_THE_REST * (share_of(rest) - usual) > share_of(slow[has_it]) - usual:
            self.is_innocent = True
            return None
        slow_share = share_of(has_it[slow])
        if (slow & has_it).sum() < FEWEST_SLOW or slow_share < _LEAST_SLOW_SHARE:
            return None
        checksums = tuple(np.unique(values[has_it]).tolist())
        found = Candidate(self._column, checksums, has_it, slow_share, share_of(has_it), self._first_seen)
        return found if is_spread_out(recent.times[slow], has_it[slow]) else None

    def _note_history(self, requests: Requests, limit: float, usual: float) -> None:
        """A value that was well before the onset is old, however young."""
        values, slow = requests.checksums[:, self._column], requests.values > np.float64(limit)
        self.old = np.union1d(self.old, values[requests.times < self._start.long_before])
        is_before, is_young = requests.times < self._start.likeliest, ~np.isin(values, self.old)
        now, young = min(share_of(slow[is_young & ~is_before]), 0.9), np.unique(values[is_young & is_before])
        well, ill = max(usual, now / 4), max(usual, now)
        were_well = np.array([_evidence(slow[is_before & (values == x)], well, ill) for x in young])
        # In a sparse series no pod has enough requests to prove that alone, but together they do.
        self.old = np.append(self.old, young[were_well > (0 if were_well.sum() >= _SURE else _SURE)])
        self._first_seen = float(requests.times[~np.isin(values, self.old)].min(initial=math.inf))
        self.is_innocent = self._first_seen > self._start.latest + _LATER * self._start.window


def with_new_values(
    followed: Mapping[str, NewValues],
    recent: Requests,
    calm: Requests,
    limit: float,
    labels: Sequence[str],
    release: str | None,
) -> tuple[list[Candidate], list[Candidate]]:
    """Does what `rank_suspects` does, but new values go first."""
    suspects, leads = rank_suspects(recent, calm, limit, labels)
    usual = _usual_share(calm, limit)
    found = {label: own for label, x in followed.items() if (own := x.candidate(recent, limit, usual))}
    if not found:
        return suspects, leads
    # A rollout brings new pods too, and those are many.
    best = found[min(found, key=lambda x: (x != release, len(found[x].checksums), len(followed[x].old)))]
    # Only a part of the new traffic may be slow, such as one pod's.
    narrower, own_leads = rank_suspects(recent.pick(best.has_it), calm, limit, labels)
    if same := [each for each in narrower if each.column == best.column]:
        narrower = [each._replace(new_since=best.new_since) for each in same]
    else:
        narrower.insert(0, best)
    return narrower[:MOST_SUSPECTS], [*found.values(), *leads, *own_leads]


def _usual_share(calm: Requests, limit: float) -> float:
    """It is never 0 or 1, which no sample proves."""
    return (int(np.count_nonzero(calm.values > np.float64(limit))) + 0.5) / (len(calm.values) + 1)


def _evidence(slow: Mask, share: float, other: float) -> float:
    """Returns the log-likelihood ratio of one share of slow requests against another."""
    counts = int(slow.sum()), int((~slow).sum())
    ratios = share / other, (1 - share) / (1 - other)
    return sum(count * math.log(ratio) for count, ratio in zip(counts, ratios, strict=True) if count)
