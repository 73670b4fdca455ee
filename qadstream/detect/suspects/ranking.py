"""Which label values explain an incident's slow requests. docs/detection.md gives the rule in words."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import reduce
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
        return Requests(self.times[which], self.values[which], self.checksums[which])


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


def is_outcome(label: str) -> bool:
    """A status tells what happened and not where, so it must not hide the back end that returned it."""
    return _OUTCOME.search(label) is not None


def rank_suspects(
    recent: Requests, calm: Requests, limit: float, labels: Sequence[str]
) -> tuple[list[Candidate], list[Candidate]]:
    """Returns the few values that best explain which of the recent requests are over the limit.

    Then come the leads: the places among those, and any other place that likely has most of such requests.
    """
    slow = recent.values > np.float64(limit)
    places: list[Candidate] = []
    outcomes: list[Candidate] = []
    for column, label in enumerate(labels):
        candidates = list(_candidates(recent, slow, column))
        unusual = (each for each in candidates if not _is_usual(each, candidates, recent, calm, limit))
        (outcomes if is_outcome(label) else places).extend(unusual)
    named, named_outcomes = (
        _standing_out(_likeliest(each, recent, slow), slow, calm, limit) for each in (places, outcomes)
    )
    to_beat = _gain(slow, _any_of(named, slow)) + _SURE
    for column in (at for at, label in enumerate(labels) if not is_outcome(label)):
        score, group = _group(recent, slow, column, calm, limit)
        is_better = score > to_beat and (not named or len(group.checksums) > MOST_SUSPECTS)
        if is_better and not _is_usual(group, [group], recent, calm, limit):
            named, to_beat = (
                ([group], score) if _standing_out([group], slow, calm, limit) else (named, to_beat)
            )
    leads = [each for each in places if each.slow_share >= 0.5 and _gain(slow, each.has_it) >= _LIKELY]
    return [*named, *named_outcomes][:MOST_SUSPECTS], leads + named


def _group(
    recent: Requests, slow: Mask, column: int, calm: Requests, limit: float
) -> tuple[float, Candidate]:
    """Returns the likeliest set of a label's slowest values. Its score allows for the choice of so many."""
    distinct, codes, counts = np.unique(recent.checksums[:, column], return_inverse=True, return_counts=True)
    slow_counts, all_slow, samples = np.bincount(codes, slow), int(slow.sum()), len(slow)
    of_calm = calm.checksums[:, column]
    usual = _counts(distinct, of_calm[calm.values > np.float64(limit)]) / _counts(distinct, of_calm).clip(1)
    # A value that is often slow on any day must not be named along with those that have turned slow.
    may_join = (slow_counts >= np.maximum(_FEWEST_OF_A_MEMBER, 2 * usual * counts)) & (distinct != ABSENT)
    order = (-slow_counts / counts).argsort(kind="stable")
    order = order[may_join[order]][:_LARGEST_GROUP]
    totals = zip(slow_counts[order].cumsum().tolist(), counts[order].cumsum().tolist(), strict=True)
    scores = (
        (_gain_of(own_slow, own, all_slow, samples) - math.log(math.comb(len(distinct), size)), size)
        for size, (own_slow, own) in enumerate(totals, 1)
    )
    score, size = max(scores, default=(0.0, 0))
    has_it = np.isin(codes, order[:size])
    shares = int((has_it & slow).sum()) / max(all_slow, 1), int(has_it.sum()) / max(samples, 1)
    group = Candidate(column, tuple(distinct[order[:size]].tolist()), has_it, *shares)
    return score if size > 1 and is_spread_out(recent.times[slow], has_it[slow]) else 0, group


def _counts(distinct: np.ndarray, checksums: np.ndarray) -> Indices:
    checksums = np.sort(checksums)
    return checksums.searchsorted(distinct, "right") - checksums.searchsorted(distinct)


def _any_of(candidates: list[Candidate], like: Mask) -> Mask:
    return reduce(np.logical_or, (each.has_it for each in candidates), np.zeros_like(like))


def _candidates(recent: Requests, slow: Mask, column: int) -> Iterator[Candidate]:
    """Returns the values that hold far more of the slow requests than of all, and not just in one burst."""
    of_all = recent.checksums[:, column]
    of_slow = of_all[slow]
    distinct, counts = np.unique(of_slow, return_counts=True)
    many = (counts >= max(FEWEST_SLOW, _LEAST_SLOW_SHARE * len(of_slow))) & (distinct != ABSENT)
    for checksum, count in zip(distinct[many].tolist(), counts[many].tolist(), strict=True):
        has_it = of_all == checksum
        slow_share, share = count / len(of_slow), np.count_nonzero(has_it) / len(has_it)
        if slow_share >= min(1.7 * share, share + 0.25) and is_spread_out(recent.times[slow], has_it[slow]):
            yield Candidate(column, (checksum,), has_it, slow_share, float(share))


def is_spread_out(times: Floats, has_it: Mask) -> bool:
    own = np.sort(times[has_it])
    return bool(own[-1 - len(own) // 10] - own[len(own) // 10] >= 0.4 * np.ptp(times))


def _is_usual(
    candidate: Candidate, peers: list[Candidate], recent: Requests, calm: Requests, limit: float
) -> bool:
    """Whether it is always among the slowest, as cache misses are, and has slowed no more than the rest."""
    had_it = candidate.among(calm)
    slow = recent.values > np.float64(limit)
    if len(had_it) < FEWEST_CALM:
        return False
    own_slow = int(np.count_nonzero(slow & candidate.has_it))
    # If all requests slow down alike, the slow ones have the labels of a calm day's slowest. If only some do,
    # at random, they have those of quicker ones too, so ever larger tails of the calm day are tried.
    in_order, fewest = had_it[calm.values.argsort(kind="stable")], math.ceil(slow.mean() * len(had_it))
    usual_share = max(_greatest_share(in_order[-fewest * reach :]) for reach in (1, 2, 4, 8))
    if wilson_lower_bound(own_slow, int(slow.sum())) > _MARGIN * usual_share:
        return False
    ruled_out = [checksum for each in peers for checksum in each.checksums]
    slowdown = _slowdown(
        *(each.values[~np.isin(each.checksums[:, candidate.column], ruled_out)] for each in (calm, recent))
    )
    would_be_slow = had_it & (calm.values > np.float64(limit / (_MARGIN * slowdown)))
    return bool(wilson_lower_bound(own_slow, len(slow)) <= _greatest_share(would_be_slow))


def _greatest_share(hits: Mask) -> float:
    return 1 - float(wilson_lower_bound(len(hits) - int(hits.sum()), len(hits)))


def _slowdown(before: np.ndarray, after: np.ndarray) -> float:
    """Returns the largest factor by which the middle or the tail has moved."""
    if not (len(before) and len(after)):
        return math.inf
    levels = (np.quantile(each, (0.5, 0.9, 0.97)).tolist() for each in (before, after))
    moves = (new / old if old > 0 else math.inf for old, new in zip(*levels, strict=True) if new > old)
    return max(moves, default=1.0)


def _likeliest(candidates: list[Candidate], recent: Requests, slow: Mask) -> list[Candidate]:
    """Picks the likeliest set. So a slow pod beats its zone, and a slow zone beats three of its pods."""
    # In a tie, the label with more values wins, since it points to a smaller place.
    if len({each.column for each in candidates}) > 1:
        candidates = sorted(candidates, key=lambda each: -len(np.unique(recent.checksums[:, each.column])))
    _, chosen = max(
        (_grow(first, candidates, slow) for first in candidates), key=lambda each: each[0], default=(0, [])
    )
    return chosen


def _standing_out(chosen: list[Candidate], slow: Mask, calm: Requests, limit: float) -> list[Candidate]:
    """Keeps those that have turned slow far more often than the rest are, and that no other covers."""
    rest = ~_any_of(chosen, slow)
    least_rate = TIMES_THE_REST * slow[rest].mean() if rest.any() else math.inf
    chosen = [each for each in chosen if _added_rate(each, slow, calm, limit) >= least_rate]
    needless = [_needless(*pair, slow) for pair in permutations(chosen, 2)]
    kept = (each for each in chosen if not any(each is other for other in needless))
    return sorted(kept, key=lambda each: -each.slow_share)


def _added_rate(candidate: Candidate, slow: Mask, calm: Requests, limit: float) -> float:
    """Returns the share of its requests that are slow, less its share of slow ones on a calm day."""
    had_it = candidate.among(calm)
    were_slow = had_it & (calm.values > np.float64(limit))
    usual = _MARGIN * np.count_nonzero(were_slow) / max(len(were_slow), 1)
    return float((slow & candidate.has_it).mean() - usual) / candidate.share


def _needless(narrow: Candidate, wide: Candidate, slow: Mask) -> Candidate | None:
    """Says which of a pod and its zone to drop: the pod, if the rest of the zone is about as slow."""
    if (narrow.has_it & ~wide.has_it).any():
        return None
    return narrow if 2 * slow[wide.has_it & ~narrow.has_it].mean() > slow[narrow.has_it].mean() else wide


def _grow(first: Candidate, candidates: list[Candidate], slow: Mask) -> tuple[float, list[Candidate]]:
    """Starts from one, and adds whichever best explains what is left. Returns the score and the set."""
    score, chosen, left = 0.0, list[Candidate](), np.ones_like(slow)
    while len(chosen) < MOST_SUSPECTS:
        gains = ((_gain(slow[left], each.has_it[left]), each) for each in (candidates if chosen else [first]))
        gain, best = max(gains, key=lambda each: each[0])
        if gain < _SURE or (slow & left & best.has_it).sum() < _LEAST_SLOW_SHARE * slow.sum():
            break
        score, left = score + gain - _SURE, left & ~best.has_it
        chosen.append(best)
    return score, chosen


def _gain(slow: Mask, has_it: Mask) -> float:
    """Returns the log-likelihood ratio of a higher rate of slow requests with the value than without it."""
    return _gain_of(int((slow & has_it).sum()), int(has_it.sum()), int(slow.sum()), len(slow))


def _gain_of(own_slow: float, own: int, all_slow: int, samples: int) -> float:
    if own_slow * samples <= all_slow * own:
        return 0.0
    return _fit(own_slow, own) + _fit(all_slow - own_slow, samples - own) - _fit(all_slow, samples)


def _fit(slow: float, samples: float) -> float:
    return sum(count * math.log(count / samples) for count in (slow, samples - slow) if count)
