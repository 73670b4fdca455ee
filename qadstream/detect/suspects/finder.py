"""Draws requests at random for many series' reservoirs at once. Only those drawn have their labels read."""

from collections import defaultdict
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import LARGEST, Rows, SavedFields, Table
from qadstream.detect.assessment import Findings
from qadstream.detect.suspects.reservoir import EXAMPLES, RequestReservoir, record_type
from qadstream.inputs.samples.suspect_labels import checksums


class SuspectFinder(Table):
    """Has a reservoir for each of a monitor's series, if that has labels to search."""

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        self._reservoirs = defaultdict[int, RequestReservoir](partial(RequestReservoir, labels))

    def reconfigure(self, labels: tuple[str, ...]) -> None:
        if labels != self.labels:
            self.labels = labels
            self._reservoirs = defaultdict(partial(RequestReservoir, labels))

    def clear(self, rows: Rows) -> None:
        for row in rows.tolist():
            self._reservoirs.pop(row, None)

    def save(self, row: int) -> SavedFields:
        return self._reservoirs[row].save()

    def load(self, row: int, fields: SavedFields) -> None:
        if self.labels:
            self._reservoirs[row].load(fields)

    def suspects(self, row: int, onset: float, limit: float | None) -> Findings:
        """Returns what explains the requests over a limit since the onset, or with none, the failed ones."""
        return self._reservoirs[row].suspects(onset, limit)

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
        as_calm, is_slow = draws[drawn] < calm_chance[owner], values > limits[owner]
        has_failed = records["outcomes"] == Outcome.FAILED

        def parts(owners: Indices, size: int = 1) -> list[tuple[int, int]]:
            return list(pairwise((size * owners.searchsorted(np.arange(len(reservoirs) + 1))).tolist()))

        recent, calm, size = records.tobytes(), records[as_calm].tobytes(), records.itemsize
        places = parts(owner, size), parts(owner[as_calm], size)
        for each, window, own, own_calm in zip(reservoirs, windows.tolist(), *places, strict=True):
            each.add(recent[slice(*own)], calm[slice(*own_calm)], now - window)
        for of_failed, is_example in enumerate((is_slow, has_failed)):
            examples = texts[is_example]
            for each, (start, end) in zip(
                reservoirs, parts(owner[is_example]) if len(examples) else (), strict=False
            ):
                if start < end:
                    each.examples[of_failed].extend(examples[max(start, end - EXAMPLES) : end].tolist())

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)  # A replay gives the same suspects each time.
