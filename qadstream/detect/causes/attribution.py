"""One series' cause: where its requests spend more time than its calm ones, or where they begin to fail."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.detect.assessment import Cause
from qadstream.detect.causes.places import UNKNOWN, Owners, Place, Places, group_means
from qadstream.detect.causes.trees import Trees

FEWEST_RECENT, FEWEST_CALM = 3, 10
_CLEAR_SHARE, _LEAD_SHARE = 0.6, 0.2
_STANDARD_ERRORS, _CHANCE = 3.0, 1e-3
_FAR = 2.0  # A time is far beyond another if it is so many times as long.
_LEAST_RISE = 0.2  # The added time must be this part of a calm request's length.
# Added time is slight if it is under twice the usual there, and under this part of a calm trace's length.
_SLIGHT_RISE, _SLIGHT_PART = 2.0, 0.05
_GENERAL = 2.0  # If the rest of the traces have slowed by this factor too, no service is the cause.
_FEWEST_FAILURES = 5
_MOST_OWNERS = 8
_SEVERAL = "several operations"


class _Times(NamedTuple):
    """The spans of some requests."""

    requests: int
    spans: Indices
    request: Indices
    awaited: Floats
    own: Floats


class Attribution:
    def __init__(self, trees: Trees, places: Places) -> None:
        self._trees, self._places = trees, places

    def of_time(self, recent: Indices, calm: Indices) -> Cause:
        """Takes the spans that are a series' requests."""
        trees, places, owners = self._trees, self._places, self._places.for_time
        now, before = self._times(recent), self._times(calm)
        # What a request does not wait for adds nothing. Nor does what it now waits for, but has not slowed.
        by_place = np.minimum(
            self._by_place(now, now.awaited) - self._by_place(before, before.awaited),
            self._by_place(now, now.own) - self._by_place(before, before.own),
        )
        added, samples = np.bincount(owners.of_place, by_place).clip(0), {}
        for owner in (-added).argsort(kind="stable")[:_MOST_OWNERS].tolist():
            samples[owner] = new, old = self._by_request(now, owner), self._by_request(before, owner)
            added[owner] = np.clip(new.mean() - old.mean(), 0, added[owner])
        guilty, lengths = int(added.argmax()), trees.records["length"]
        new, old = samples.get(guilty) or (self._by_request(now, guilty), self._by_request(before, guilty))
        slight = min(_SLIGHT_RISE * old.mean(), _SLIGHT_PART * np.median(lengths[trees.root[calm]]))
        # More of a calm day's stalls prove nothing if the same traces lose more time elsewhere.
        only_stalls = np.median(new) <= _FAR * np.median(old) and np.quantile(new, 0.9) <= _FAR * old.max()
        if added.sum() <= slight or (only_stalls and not self._has_most_added_time(guilty, recent, calm)):
            spans, _ = trees.below(np.unique(trees.root[recent]))
            beside = np.unique(owners.of_place[places.of_span[spans]]).tolist()
            return Cause(beside=frozenset(owners.names[each] for each in beside))
        rest = self._slowdown_of_the_rest(recent, guilty, by_place)
        least = max(added[guilty] / 2, _LEAST_RISE * np.median(lengths[calm]))
        is_clear = rest < _GENERAL and new.mean() - rest * old.mean() >= least
        is_clear &= _is_sure(self._by_trace(recent, new), rest * self._by_trace(calm, old))
        hops = trees.hops[now.spans] - trees.hops[recent][now.request]
        cause = self._cause(owners, added, by_place, self._distances(now.spans, hops))
        return cause._replace(is_clear=cause.is_clear and bool(is_clear))

    def of_failures(self, recent: Indices, calm: Indices) -> Cause:
        """A request's failure starts in its deepest span that fails, and usually does not."""
        trees, places = self._trees, self._places
        failed = recent[trees.records["has_failed"][recent]]
        spans, request = trees.below(failed)
        spans, request = spans[is_new := places.is_new_failure[spans]], request[is_new]
        if not len(spans):
            return Cause()
        order = np.lexsort((-trees.depth[spans], request))
        deepest = order[np.diff(request[order], prepend=-1) > 0]
        starts, hops = spans[deepest], trees.hops[spans[deepest]] - trees.hops[failed[request[deepest]]]
        # A call that fails although it is answered has timed out, so the cause is wherever the time went.
        if (trees.callee[starts] >= 0).mean() > 0.5 and (cause := self.of_time(recent, calm)).is_clear:
            return cause
        by_place = np.bincount(places.of_span[starts], minlength=len(places.all)).astype(np.float64)
        counts = np.bincount(places.for_failures.of_place, by_place).astype(np.float64)
        cause = self._cause(places.for_failures, counts, by_place, self._distances(starts, hops), len(failed))
        return cause._replace(is_clear=cause.is_clear and len(starts) >= _FEWEST_FAILURES, of_failures=True)

    def _times(self, requests: Indices) -> _Times:
        trees = self._trees
        spans, request = trees.below(requests)
        weights = np.exp(trees.log_weight[spans] - trees.log_weight[requests][request])
        return _Times(len(requests), spans, request, trees.own[spans] * weights, trees.own[spans])

    def _by_place(self, times: _Times, seconds: Floats) -> Floats:
        return np.bincount(self._places.of_span[times.spans], seconds, len(self._places.all)) / times.requests

    def _by_request(self, times: _Times, owner: int) -> Floats:
        """The single worst counts as the second worst, so that one outlier decides nothing."""
        is_own = self._places.for_time.of_place[self._places.of_span[times.spans]] == owner
        seconds = np.bincount(times.request, times.awaited * is_own, times.requests)
        return seconds.clip(max=np.partition(seconds, -2)[-2]).astype(np.float64)

    def _by_trace(self, requests: Indices, seconds: Floats) -> Floats:
        """The requests of one trace are slow together, so they are one piece of evidence."""
        _, trace = np.unique(self._trees.records["trace"][requests], return_inverse=True)
        return np.bincount(trace, seconds) / np.bincount(trace)

    def _has_most_added_time(self, owner: int, recent: Indices, calm: Indices) -> bool:
        """This is of the requests' whole traces."""
        now, before = (self._times(np.unique(self._trees.root[each])) for each in (recent, calm))
        added = self._by_place(now, now.awaited) - self._by_place(before, before.awaited)
        return bool(added[self._places.for_time.of_place == owner].sum() >= _CLEAR_SHARE * added.sum())

    def _slowdown_of_the_rest(self, recent: Indices, guilty: int, by_place: Floats) -> float:
        """Returns the factor by which the other places have slowed, in the traces of the slowest requests."""
        trees, places = self._trees, self._places
        slowest = recent[trees.records["length"][recent].argsort()[-min(5 + len(recent) // 10, 50) :]]
        spans, _ = trees.below(np.unique(trees.root[slowest]))
        spans = spans[~np.isnan(places.slowdown[spans])]
        means = group_means(places.of_span[spans], places.slowdown[spans], len(places.all))
        # Where only one service is traced, its other operations are the rest.
        for is_rest in (places.for_time.of_place != guilty, by_place < by_place.max()):
            if len(known := means[is_rest & ~np.isnan(means)]):
                return max(math.exp(np.median(known)), 1)
        return math.inf

    def _distances(self, spans: Indices, hops: Indices) -> Floats:
        """Returns how many calls lead from the series to each place."""
        place, count = self._places.of_span[spans], len(self._places.all)
        distances: Floats = np.bincount(place, hops, count) / np.bincount(place, minlength=count).clip(1)
        return distances

    def _cause(
        self, owners: Owners, by_owner: Floats, by_place: Floats, distances: Floats, total: float = 0
    ) -> Cause:
        shares, guilty = by_owner / (total or by_owner.sum()), int(by_owner.argmax())
        owner, operations, distance = owners.names[guilty], dict[tuple[str, str], float](), 0.0
        if owner == UNKNOWN:
            return Cause()
        for at in ((owners.of_place == guilty) & (by_place > 0)).nonzero()[0].tolist():
            words = _words_for(place := self._places.all[at], owner, owners)
            operations[words] = operations.get(words, 0) + by_place.item(at)
            distance += by_place.item(at) * (distances.item(at) + (place.site.service != owner) / 2)
        whole, commonest = sum(operations.values()), Counter(operations).most_common(3)
        (service, operation), most = commonest[0]
        return Cause(
            service,
            operation if 2 * most > whole else _SEVERAL,
            shares.item(guilty),
            is_clear=shares.item(guilty) >= _CLEAR_SHARE,
            owner=owner,
            leads=frozenset(owners.names[each] for each in (shares >= _LEAD_SHARE).nonzero()[0].tolist()),
            operations=frozenset(words[1] for words, part in commonest if part >= _LEAD_SHARE * whole),
            distance=distance / whole,
        )


def _is_sure(new: Floats, old: Floats) -> bool:
    """Either the mean has surely risen, or too many for chance are far beyond all the old."""
    error = math.sqrt(new.var() / len(new) + old.var() / len(old))
    far = int(np.count_nonzero(new > _FAR * old.max()))
    is_beyond = far > 1 and (len(new) / (len(new) + len(old))) ** far <= _CHANCE
    return len(new) >= FEWEST_RECENT and bool(
        is_beyond or new.mean() - old.mean() >= _STANDARD_ERRORS * error
    )


def _words_for(place: Place, owner: str, owners: Owners) -> tuple[str, str]:
    """Returns a service and an operation. A database that is slow for one service is part of that service."""
    site = place.site
    if site.is_database:
        return owner if len(owners.slowed_callers.get(owner, ())) > 1 else site.service, site.operation
    if place.callee:
        return owner, f"calls {'to' if owner == place.callee else 'from'} {owner}"
    return owner, site.operation
