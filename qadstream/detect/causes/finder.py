"""Keeps a monitor's sample of traces, and gives each alarm that pages its cause."""

from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import Steps
from qadstream.columns import Indices, Mask
from qadstream.detect.assessment import Alarm, Cause
from qadstream.detect.causes.attribution import FEWEST_CALM, FEWEST_RECENT, Attribution
from qadstream.detect.causes.places import Places
from qadstream.detect.causes.sample import LARGEST_TRACE, TraceSample
from qadstream.detect.causes.trees import Trees, join
from qadstream.detect.kinds import KINDS
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.spans import Site

_MOST_REQUESTS, _MOST_SPANS = 1000, 100_000  # A series is judged by the newest, of each sort.


class _Found(NamedTuple):
    time: float
    kind: str
    cause: Cause | None

    def is_fresh(self, alarm: Alarm, now: float, window: float) -> bool:
        """A clear cause stands for a window. Any other is sought again, less often as the alarm ages."""
        pause = window if self.cause and self.cause.is_clear else min(alarm.lasted / 4, window)
        return self.kind == alarm.kind and now - self.time < pause


class CauseFinder:
    def __init__(self) -> None:
        self.sample = TraceSample()
        self._keys = BoundedCache(_key_of, lambda _: 0, 4 << 20)
        self._found: dict[Labels, _Found] = {}

    def observe(
        self, batch: Batch, ids: Indices, labels_of: Callable[[int], Labels], now: float, window: float
    ) -> None:
        """`ids` has each span's series, or a negative number."""
        series = ids.tolist()
        keys = {each: self._keys[labels_of(each)] if each >= 0 else 0 for each in set(series)}
        own = {
            "series": np.fromiter(map(keys.__getitem__, series), np.int64, len(series)),
            "arrived": batch.times if len(batch.times) else np.full(len(batch), now),
            "length": batch.values / 1e9,
        }
        self.sample.add(batch.spans | own, now, window)

    def accept(self, labels: Labels) -> None:
        self.sample.accept(self._keys[labels])

    def last_pages(self) -> list[tuple[Labels, str]]:
        """Returns the series and the kind of each alarm that `causes` was last given."""
        return [(labels, found.kind) for labels, found in self._found.items()]

    def withhold(self, series: Iterable[Labels], since: float) -> None:
        """The traces of at least one series must not pass for calm ones."""
        self.sample.note_trouble({self._keys[each]: since for each in series})

    def causes(self, now: float, window: float, pages: Mapping[Labels, Alarm]) -> Steps[list[Cause | None]]:
        """A series has None if the sample holds too few of its traces, or they have no other spans."""
        onsets = {self._keys[labels]: now - alarm.onset.earliest for labels, alarm in pages.items()}
        if onsets:
            self.sample.note_trouble(onsets)
        self._found = {
            labels: found
            for labels, alarm in pages.items()
            if (found := self._found.get(labels)) and found.is_fresh(alarm, now, window)
        }
        if due := [labels for labels in pages if labels not in self._found]:
            records, texts = self.sample.copy()
            trees = yield from join(
                records[records["arrived"] <= now], sites := list(map(Site.decode, texts))
            )
            requests = _Requests(trees, sites, now, max(min(onsets.values()), now - window))
            for labels in due:
                yield 0
                cause = requests.cause(self._keys[labels], pages[labels], now, window)
                self._found[labels] = _Found(now, pages[labels].kind, cause)
        return [self._found[labels].cause for labels in pages]


class _Requests:
    """Finds the requests of each series among the trees."""

    def __init__(self, trees: Trees, sites: list[Site], now: float, since: float) -> None:
        self._trees, records = trees, trees.records
        (selected,) = ((records["series"] != 0) & (trees.size[trees.root] <= LARGEST_TRACE)).nonzero()
        self._selected = selected[np.lexsort((-records["arrived"][selected], records["series"][selected]))]
        self._series = records["series"][self._selected]
        self._is_calm: Mask = ~np.isin(records["trace"], records["trace"][records["is_troubled"]])
        if len(selected):
            is_recent = records["arrived"] > since
            places = Places(trees, sites, self._is_calm & ~is_recent, is_recent, now)
            self._attribution = Attribution(trees, places)
            self._pending_before = np.concatenate(([0], places.is_pending.cumsum()))

    def cause(self, series: int, alarm: Alarm, now: float, window: float) -> Cause | None:
        own = self._selected[self._series.searchsorted(series) : self._series.searchsorted(series, "right")]
        trees, onset = self._trees, alarm.onset
        ages = now - trees.records["arrived"][own]
        calm = self._newest(own[self._is_calm[own] & (ages >= onset.earliest)])
        if len(calm) < FEWEST_CALM or trees.size[trees.root[own]].max() == 1:
            return None
        recent = own[ages < min(onset.likeliest, window)]
        is_whole = self._pending_before[recent + trees.size[recent]] == self._pending_before[recent]
        if len(recent := self._newest(recent[is_whole])) < FEWEST_RECENT:
            return Cause()
        if KINDS[alarm.kind].is_about_failures:
            return self._attribution.of_failures(recent, calm)
        return self._attribution.of_time(recent, calm)

    def _newest(self, requests: Indices) -> Indices:
        return requests[self._trees.size[requests].cumsum() <= _MOST_SPANS][:_MOST_REQUESTS]


def _key_of(labels: Labels) -> int:
    """Unlike a series' id, it outlives a restart."""
    return int.from_bytes(blake2b(repr(labels).encode(), digest_size=8).digest(), signed=True) or 1
