"""Whose each span's own time is. A *place* is one site's own work, or its calls to one callee."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.detect.causes.trees import Trees
from qadstream.inputs.samples.spans import Site

UNKNOWN = "\n"
"""This stands for a callee whose span is missing, where it could be any of several. It is never named."""

_OWN_WORK, _UNANSWERED = -1, -2
_FEWEST_SPANS = 3
_SHORTEST = 2e-5  # Clocks are too coarse for a ratio of shorter times.
_ALIKE = 0.3  # Another link has changed too if it has by this part of the change in question.
_EXPORT_DELAY = 6.0  # The SDKs send every 5 seconds.


class Place(NamedTuple):
    site: Site
    callee: str
    """This is empty for a service's own work."""

    @property
    def link(self) -> tuple[str, str]:
        return self.site.service, self.callee


class Owners(NamedTuple):
    """Who answers for each place."""

    names: list[str]
    of_place: Indices
    slowed_callers: dict[str, set[str]]
    """Each callee has the services here whose calls to it have changed."""


class Places:
    def __init__(
        self, trees: Trees, sites: Sequence[Site], is_calm: Mask, is_recent: Mask, now: float
    ) -> None:
        records, services = trees.records, sorted({each.service for each in sites})
        code_of = {name: code for code, name in enumerate(services)}
        site, is_answered = records["site"].astype(np.intp), trees.callee >= 0
        is_unanswered = np.array([each.kind == "client" for each in sites])[site] & (trees.size == 1)
        callee = np.array([code_of[each.service] for each in sites])[site[trees.callee]]
        callee = np.where(is_answered, callee, np.where(is_unanswered, _UNANSWERED, _OWN_WORK))
        _, firsts, self.of_span = np.unique(site * (len(services) + 2) + callee, True, True)
        pairs = list(zip(site[firsts].tolist(), callee[firsts].tolist(), strict=True))

        calls, answers = (np.bincount(site, is_calm & each) for each in (True, is_answered))
        answering = defaultdict[int, list[str]](list)
        for own_site, code in (pair for pair in pairs if pair[1] >= 0):
            answering[own_site].append(services[code])

        def callee_of(own_site: int, code: int) -> str:
            if code != _UNANSWERED:
                return services[code] if code >= 0 else ""
            if len(known := answering.get(own_site, [])) == 1 and 2 * answers[own_site] >= calls[own_site]:
                return known[0]
            return sites[own_site].peer or UNKNOWN * bool(known)

        self.all = [Place(sites[each], callee_of(each, code)) for each, code in pairs]
        # How late a callee's spans can be is learned from those that have come.
        lags = records["arrived"][trees.callee[is_answered]] - records["arrived"][is_answered]
        patience = _EXPORT_DELAY + (max(np.quantile(lags, 0.999), 0) if len(lags) else 0)
        self.is_pending: Mask = is_unanswered & (answers[site] > 0) & (records["arrived"] > now - patience)
        """The callee's span may still come."""

        logs, is_recent = np.log(trees.own.clip(_SHORTEST / 2)), is_recent & ~self.is_pending
        usual = self._means(logs, is_calm)
        self.slowdown: Floats = logs - np.where(usual > np.log(_SHORTEST), usual, np.nan)[self.of_span]
        """This is the logarithm of a span's own time over its place's usual one, or NaN."""
        self.for_time = self._owners(self.slowdown, is_recent, np.log(1.3))
        usual_failures = np.nan_to_num(self._means(has_failed := records["has_failed"], is_calm))
        is_unusual = ~(self._means(has_failed, is_recent) < 3 * usual_failures)
        self.is_new_failure: Mask = has_failed & is_unusual[self.of_span]
        # A failure spreads to the callers, whose links would all seem to have changed.
        before = np.concatenate(([0], self.is_new_failure.cumsum()))
        is_start = self.is_new_failure & (before[np.arange(len(site)) + trees.size] - before[:-1] == 1)
        self.for_failures = self._owners(is_start.astype(np.float64), is_recent, 0.02)

    def _means(self, values: np.ndarray, which: Mask) -> Floats:
        return group_means(self.of_span[which], values[which], len(self.all))

    def _owners(self, changes: Floats, is_recent: Mask, least: float) -> Owners:
        """A call is its callee's, unless the caller's other links have changed more widely."""
        codes: dict[tuple[str, str], int] = {}
        link_of = np.array([codes.setdefault(each.link, len(codes)) for each in self.all])
        known = is_recent & ~np.isnan(changes)
        means = group_means(link_of[self.of_span[known]], changes[known], len(codes)).tolist()
        change = {link: mean for link, mean in zip(codes, means, strict=True) if not np.isnan(mean)}
        links_of = defaultdict[str, list[tuple[str, str]]](list)
        for link in change:
            for end in set(link):
                links_of[end].append(link)

        def support(end: str, link: tuple[str, str]) -> float:
            others = [change[each] >= _ALIKE * change[link] for each in links_of[end] if each != link]
            return sum(others) / max(len(others), 1)

        owner = {(caller, callee): callee or caller for caller, callee in codes}
        slowed_callers = defaultdict[str, set[str]](set)
        for link in (each for each in change if each[1] and change[each] >= least):
            caller, callee = link
            slowed_callers[callee].add(caller)
            if (of_caller := support(caller, link)) >= 0.5 and of_caller > support(callee, link):
                owner[link] = caller
        names: dict[str, int] = {}
        of_link = np.array([names.setdefault(each, len(names)) for each in owner.values()])
        return Owners(list(names), of_link[link_of], slowed_callers)


def group_means(groups: Indices, values: np.ndarray, count: int) -> Floats:
    """Returns NaN for a group with too few values."""
    sizes = np.bincount(groups, minlength=count)
    return np.bincount(groups, values, count) / np.where(sizes >= _FEWEST_SPANS, sizes, np.nan)
