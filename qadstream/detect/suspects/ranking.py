"""Which label values explain an incident's slow requests. docs/detection.md gives the rule in words."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Floats, Indices, Mask
from qadstream.inputs.samples.suspect_labels import ABSENT
from qadstream.stats.diagnostics import wilson_lower_bound

MOST_SUSPECTS = 3

_SURE = 12.0  # Chance gives a log-likelihood ratio this high less than once in a million tries.
_LIKELY = 4.0  # This is enough to confirm a value that another series has named, since it is just one try.
FEWEST_SLOW = 5
_LEAST_SLOW_SHARE = 0.1
TIMES_THE_REST = 3  # A suspect's requests must be slow this many times as often as those of no suspect.
FEWEST_CALM = 30
_FEWEST_OF_A_MEMBER, _LARGEST_GROUP = 2, 100
_MARGIN = 1.25  # Even on a calm day, the mix of traffic varies by more than sampling error.
_OUTCOME = re.compile(r"status|^(response_?)?code$", re.IGNORECASE)


class Requests(NamedTuple):
    """Requests in columns, in the order of their arrival."""

    times: Floats
    values: NDArray[np.float32]
    checksums: NDArray[np.uint32]
    """Each request has a checksum for its value of each suspect label."""

    def pick(self, which: Mask) -> "Requests":
        return self.take(which.nonzero()[0])

    def take(self, places: Indices) -> "Requests":
        return Requests(self.times.take(places), self.values.take(places), self.checksums.take(places, 0))


class Candidate(NamedTuple):
    """One value of one label, or a group of them, which may become a suspect."""

    column: int
    checksums: tuple[int, ...]
    has_it: Mask
    slow_share: float
    share: float
    new_since: float | None = None

    def among(self, requests: Requests) -> Mask:
        column = requests.checksums[:, self.column]
        return column == self.checksums[0] if len(self.checksums) == 1 else np.isin(column, self.checksums)


class _Values(NamedTuple):
    """The values that one label has among the slow requests."""

    column: int
    checksums: NDArray[np.uint32]
    slow_counts: Indices
    counts: Indices
    """These count all requests that have each."""
    distinct: int
    """The label has so many values among all requests."""

    @classmethod
    def of(cls, recent: Requests, slow: Mask, column: int) -> "_Values":
        of_all, of_slow = np.sort(recent.checksums[:, column]), recent.checksums[:, column][slow]
        of_slow.sort()
        checksums = of_slow[of_slow > np.concatenate(([ABSENT], of_slow[:-1]))]
        distinct = 1 + count(of_all[1:] != of_all[:-1])
        return cls(column, checksums, _counts(checksums, of_slow), _counts(checksums, of_all), distinct)


def count(hits: Mask) -> int:
    """It takes a fifth of the time of `sum`, which matters when thousands of series need suspects at once."""
    return int(np.count_nonzero(hits))


def share_of(hits: Mask) -> float:
    return count(hits) / max(len(hits), 1)


@lru_cache(256)
def is_outcome(label: str) -> bool:
    """A status tells what happened and not where, so it must not hide the back end that returned it."""
    return _OUTCOME.search(label) is not None


def rank_suspects(
    recent: Requests, calm: Requests, limit: float, labels: Sequence[str]
) -> tuple[list[Candidate], list[Candidate]]:
    """Returns the few values that best explain which of the recent requests are over the limit.

    Then come the leads: the places among those, and any other place that likely has most of such requests.
    """
    slow, calm = recent.values > np.float64(limit), calm.take(calm.values.argsort())
    columns = [_Values.of(recent, slow, at) for at in range(len(labels))]
    places: list[Candidate] = []
    outcomes: list[Candidate] = []
    # In a tie, the label with more values wins, since it points to a smaller place.
    for values in sorted(columns, key=lambda each: -each.distinct):
        candidates = list(_candidates(recent, slow, values))
        unusual = (each for each in candidates if not _is_usual(each, candidates, recent, calm, limit))
        (outcomes if is_outcome(labels[values.column]) else places).extend(unusual)
    named, named_outcomes = (
        each and _standing_out(_likeliest(each, slow), slow, calm, limit) for each in (places, outcomes)
    )
    to_beat = _gain(slow, _any_of(named, slow)) + _SURE
    for values in (each for each in columns if not is_outcome(labels[each.column])):
        fewest = MOST_SUSPECTS + 1 if named else 2
        if found := _group(recent, slow, values, calm, limit, fewest, to_beat):
            score, group = found
            if not _is_usual(group, [group], recent, calm, limit) and _standing_out(
                [group], slow, calm, limit
            ):
                named, to_beat = [group], score
    leads = [each for each in places if each.slow_share >= 0.5 and _gain(slow, each.has_it) >= _LIKELY]
    return [*named, *named_outcomes][:MOST_SUSPECTS], leads + named


def _group(
    recent: Requests, slow: Mask, values: _Values, calm: Requests, limit: float, fewest: int, to_beat: float
) -> tuple[float, Candidate] | None:
    """Returns the likeliest set of a label's slowest values, if it has so many and beats a score.

    Its own score allows for the choice of so many.
    """
    (column, checksums, slow_counts, counts, distinct), all_slow, samples = values, count(slow), len(slow)
    is_possible = _gain_of(all_slow, all_slow, all_slow, samples) > to_beat
    if not is_possible or count(slow_counts >= _FEWEST_OF_A_MEMBER) < fewest:
        return None
    of_calm = calm.checksums[:, column]
    were_slow, were_there = (
        _counts(checksums, np.sort(each)) for each in (of_calm[calm.values > np.float64(limit)], of_calm)
    )
    # A value that is often slow on any day must not be named along with those that have turned slow.
    may_join = slow_counts >= np.maximum(
        _FEWEST_OF_A_MEMBER, 2 * were_slow / np.maximum(were_there, 1) * counts
    )
    order = (-slow_counts / counts).argsort(kind="stable")
    order = order[may_join[order]][:_LARGEST_GROUP]
    totals = zip(slow_counts[order].cumsum().tolist(), counts[order].cumsum().tolist(), strict=True)
    scores = (
        (_gain_of(own_slow, own, all_slow, samples) - math.log(math.comb(distinct, size)), size)
        for size, (own_slow, own) in enumerate(totals, 1)
    )
    score, size = max(scores, default=(0.0, 0))
    if size < fewest or score <= to_beat:
        return None
    has_it = np.isin(recent.checksums[:, column], members := checksums[order[:size]])
    group = Candidate(column, tuple(members.tolist()), has_it, share_of(has_it[slow]), share_of(has_it))
    return (score, group) if is_spread_out(recent.times[slow], has_it[slow]) else None


def _counts(checksums: np.ndarray, ordered: np.ndarray) -> Indices:
    return ordered.searchsorted(checksums, "right") - ordered.searchsorted(checksums)


def _any_of(candidates: list[Candidate], like: Mask) -> Mask:
    return reduce(np.logical_or, (each.has_it for each in candidates), np.zeros(len(like), np.bool_))


def _candidates(recent: Requests, slow: Mask, values: _Values) -> Iterator[Candidate]:
    """Returns the values that hold far more of the slow requests than of all, and not just in one burst."""
    all_slow = count(slow)
    for at in (values.slow_counts >= max(FEWEST_SLOW, _LEAST_SLOW_SHARE * all_slow)).nonzero()[0].tolist():
        slow_share, share = values.slow_counts.item(at) / all_slow, values.counts.item(at) / len(slow)
        if slow_share >= min(1.7 * share, share + 0.25):
            has_it = recent.checksums[:, values.column] == values.checksums[at]
            if is_spread_out(recent.times[slow], has_it[slow]):
                yield Candidate(values.column, (values.checksums.item(at),), has_it, slow_share, share)


def is_spread_out(times: Floats, has_it: Mask) -> bool:
    own, every = np.sort(times[has_it]), np.sort(times)
    return bool(own[-1 - len(own) // 10] - own[len(own) // 10] >= 0.4 * (every[-1] - every[0]))


def _is_usual(
    candidate: Candidate, peers: list[Candidate], recent: Requests, calm: Requests, limit: float
) -> bool:
    """Whether it is always among the slowest, as cache misses are, and has slowed no more than the rest.

    The calm requests must be in the order of their values.
    """
    had_it = candidate.among(calm)
    slow = recent.values > np.float64(limit)
    if len(had_it) < FEWEST_CALM:
        return False
    own_slow = count(slow & candidate.has_it)
    # If all requests slow down alike, the slow ones have the labels of a calm day's slowest. If only some do,
    # at random, they have those of quicker ones too, so ever larger tails of the calm day are tried.
    fewest = math.ceil(share_of(slow) * len(had_it))
    least = wilson_lower_bound(own_slow, count(slow)) / _MARGIN
    if all(
        least > _greatest_share(had_it[-reach:])
        for reach in {min(fewest * x, len(had_it)) for x in (1, 2, 4, 8)}
    ):
        return False
    ruled_out = [checksum for each in peers for checksum in each.checksums]
    others = (x.values[(x.checksums[:, [candidate.column]] != ruled_out).all(axis=1)] for x in (calm, recent))
    slowdown = _slowdown(*others)
    would_be_slow = had_it & (calm.values > np.float64(limit / (_MARGIN * slowdown)))
    return bool(wilson_lower_bound(own_slow, len(slow)) <= _greatest_share(would_be_slow))


def _greatest_share(hits: Mask) -> float:
    return 1 - float(wilson_lower_bound(len(hits) - count(hits), len(hits)))


def _slowdown(before: np.ndarray, after: np.ndarray) -> float:
    """Returns the largest factor by which the middle or the tail has moved."""
    if not (len(before) and len(after)):
        return math.inf
    levels = (np.quantile(each, (0.5, 0.9, 0.97)).tolist() for each in (before, after))
    moves = (new / old if old > 0 else math.inf for old, new in zip(*levels, strict=True) if new > old)
    return max(moves, default=1.0)


def _likeliest(candidates: list[Candidate], slow: Mask) -> list[Candidate]:
    """Picks the likeliest set. So a slow pod beats its zone, and a slow zone beats three of its pods."""
    return max((_grow(first, candidates, slow) for first in candidates), key=lambda each: each[0])[1]


def _standing_out(chosen: list[Candidate], slow: Mask, calm: Requests, limit: float) -> list[Candidate]:
    """Keeps those that have turned slow far more often than the rest are, and that no other covers."""
    rest = ~_any_of(chosen, slow)
    least_rate = TIMES_THE_REST * share_of(slow[rest]) if count(rest) else math.inf
    chosen = [each for each in chosen if _added_rate(each, slow, calm, limit) >= least_rate]
    needless = [_needless(*pair, slow) for pair in permutations(chosen, 2)]
    kept = (each for each in chosen if not any(each is other for other in needless))
    return sorted(kept, key=lambda each: -each.slow_share)


def _added_rate(candidate: Candidate, slow: Mask, calm: Requests, limit: float) -> float:
    """Returns the share of its requests that are slow, less its share of slow ones on a calm day."""
    usual = _MARGIN * share_of(candidate.among(calm) & (calm.values > np.float64(limit)))
    return (share_of(slow & candidate.has_it) - usual) / candidate.share


def _needless(narrow: Candidate, wide: Candidate, slow: Mask) -> Candidate | None:
    """Says which of a pod and its zone to drop: the pod, if the rest of the zone is about as slow."""
    if (narrow.has_it & ~wide.has_it).any():
        return None
    return narrow if 2 * slow[wide.has_it & ~narrow.has_it].mean() > slow[narrow.has_it].mean() else wide


def _grow(first: Candidate, candidates: list[Candidate], slow: Mask) -> tuple[float, list[Candidate]]:
    """Starts from one, and adds whichever best explains what is left. Returns the score and the set."""
    score, chosen, left = 0.0, list[Candidate](), np.ones(len(slow), np.bool_)
    least = _LEAST_SLOW_SHARE * count(slow)
    while len(chosen) < MOST_SUSPECTS and (all_slow := count(slow)) >= least:
        samples, choices = count(left), candidates if chosen else [first]
        gains = (
            (_gain_of(count(slow & x.has_it), count(left & x.has_it), all_slow, samples), x) for x in choices
        )
        gain, best = max(gains, key=lambda each: each[0])
        if gain < _SURE or count(slow & best.has_it) < least:
            break
        score, left, slow = score + gain - _SURE, left & ~best.has_it, slow & ~best.has_it
        chosen.append(best)
    return score, chosen


def _gain(slow: Mask, has_it: Mask) -> float:
    """Returns the log-likelihood ratio of a higher rate of slow requests with the value than without it."""
    return _gain_of(count(slow & has_it), count(has_it), count(slow), len(slow))


def _gain_of(own_slow: float, own: int, all_slow: int, samples: int) -> float:
    if own_slow * samples <= all_slow * own:
        return 0.0
    return _fit(own_slow, own) + _fit(all_slow - own_slow, samples - own) - _fit(all_slow, samples)


def _fit(slow: float, samples: float) -> float:
    quick = samples - slow
    return slow * math.log(slow / samples) + quick * math.log(quick / samples) if slow and quick else 0.0
