"""Draws requests at random for many series' reservoirs at once. Only those drawn have their labels read."""

from collections import defaultdict
from functools import cached_property, partial
from itertools import compress, pairwise

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import LARGEST, Rows, SavedFields, Table
from qadstream.detect.detector import Context
from qadstream.detect.suspects.new_values import Start
from qadstream.detect.suspects.reservoir import TEXTS, Named, RequestReservoir, record_type
from qadstream.inputs.samples.suspect_labels import ABSENT, checksums

_ENOUGH_TO_MISS = 100  # A label that none of so many drawn requests has is likely misspelled.


class SuspectFinder(Table):
    """Has a reservoir for each of a monitor's series, if that has labels to search."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._start_afresh()

    def reconfigure(self) -> None:
        if tuple(self._context.settings.suspects) != self.labels:
            self._start_afresh()

    def absent_labels(self) -> list[str]:
        spellings = self._context.settings.suspects.values()
        return list(compress(spellings, ~self._were_seen)) if self._drawn >= _ENOUGH_TO_MISS else []

    def clear(self, rows: Rows) -> None:
        for row in rows.tolist():
            self._reservoirs.pop(row, None)

    def save(self, row: int) -> SavedFields:
        return self._reservoirs[row].save()

    def load(self, row: int, fields: SavedFields) -> None:
        if self.labels:
            self._reservoirs[row].load(fields)

    def suspects(self, row: int, since: float, limit: float | None, start: Start) -> Named:
        """Returns what explains the requests over a limit since a time, or with none, the failed ones."""
        if not self.labels:
            return (), frozenset()
        settings, offset = self._context.settings, self._context.calendar.wall_offset()
        found, leads = self._reservoirs[row].suspects(since, limit, start, settings.release)
        return tuple(
            each._replace(
                new_since=None if each.new_since is None else round(each.new_since + offset, 3),
                spelling=settings.suspects[each.label],
            )
            for each in found
        ), leads

    def observe(
        self, now: float, new: GroupedSamples, windows: Floats, limits: Floats, is_calm: Mask
    ) -> None:
        """`limits` has what counts as slow for each series, or would if its alarm fired now."""
        reservoirs = [self._reservoirs[row] for row in new.rows.tolist()]
        lengths, ends = new.lengths, new.lengths.cumsum()
        columns = new.times[ends - 1] - new.times[ends - lengths], windows, is_calm
        quotas = [
            each.quotas(now, covered, window, is_calm=calm)
            for each, covered, window, calm in zip(reservoirs, *map(np.ndarray.tolist, columns), strict=True)
        ]
        recent_chance, calm_chance = np.array(quotas).T / lengths
        draws = self._random.random(len(new))
        (drawn,) = (draws < recent_chance.repeat(lengths)).nonzero()
        owner = ends.searchsorted(drawn, "right")

        values, texts = new.values[drawn], np.full((len(drawn), len(self.labels)), "", object)
        for at, label in enumerate(self.labels):
            if label in new.suspect_labels:  # It is missing from samples that came before a reload added it.
                texts[:, at] = new.suspect_labels[label].take(drawn)
        records = np.empty(len(drawn), record_type(len(self.labels)))
        records["times"] = new.times[drawn]
        records["values"], records["checksums"] = values.clip(-LARGEST, LARGEST), checksums(texts)
        records["outcomes"] = new.outcomes[drawn] if len(new.outcomes) else Outcome.UNTOLD
        self._were_seen |= (records["checksums"] != ABSENT).any(axis=0)
        self._drawn += len(drawn)
        as_calm, is_slow = draws[drawn] < calm_chance[owner], values > limits[owner]
        has_failed = records["outcomes"] == Outcome.FAILED

        def parts(owners: Indices, size: int = 1) -> list[tuple[int, int]]:
            return list(pairwise((size * owners.searchsorted(np.arange(len(reservoirs) + 1))).tolist()))

        recent, calm, size = records.tobytes(), records[as_calm].tobytes(), records.itemsize
        places = parts(owner, size), parts(owner[as_calm], size)
        for each, window, own, own_calm in zip(reservoirs, windows.tolist(), *places, strict=True):
            each.add(recent[slice(*own)], calm[slice(*own_calm)], now - window)
        for of_failed, is_bad in enumerate((is_slow, has_failed)):
            bad = texts[is_bad]
            for each, (start, end) in zip(reservoirs, parts(owner[is_bad]) if len(bad) else (), strict=False):
                if start < end:
                    each.texts[of_failed].extend(bad[max(start, end - TEXTS) : end].tolist())

    def _start_afresh(self) -> None:
        self.labels = tuple(self._context.settings.suspects)
        self._reservoirs = defaultdict[int, RequestReservoir](partial(RequestReservoir, self.labels))
        self._were_seen, self._drawn = np.zeros(len(self.labels), np.bool_), 0

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)  # A replay gives the same suspects each time.
