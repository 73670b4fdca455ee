"""The ids of a few of each series' slow and failed requests, for the reader of an incident."""

from collections import defaultdict, deque
from functools import partial

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Rows, Table

_KEPT = 4


class Examples(Table):
    """They are gathered in calm too, since the requests that raise an alarm come before it."""

    def __init__(self) -> None:
        self._kept = defaultdict[tuple[int, bool], deque[tuple[float, float, bytes]]](
            partial(deque, maxlen=_KEPT)
        )

    def __len__(self) -> int:
        return len(self._kept)

    def clear(self, rows: Rows) -> None:
        for row in rows.tolist() if self._kept else ():
            self._kept.pop((row, False), None)
            self._kept.pop((row, True), None)

    def observe(self, new: GroupedSamples, limits: Floats) -> None:
        """Keeps each series' slowest request, if that is over its limit, and its slowest failure."""
        series, values = np.arange(len(new.rows)).repeat(new.lengths), np.nan_to_num(new.values)
        for of_failures, is_bad in ((False, values > limits[series]), (True, new.outcomes == Outcome.FAILED)):
            (bad,) = is_bad.nonzero()
            bad = bad[new.request_ids[bad] != b""]
            bad = bad[np.lexsort((-values[bad], series[bad]))]
            worst = bad[np.diff(series[bad], prepend=-1) > 0]
            columns = new.rows[series[worst]], new.times[worst], values[worst], new.request_ids[worst]
            for row, time, value, request_id in zip(*map(np.ndarray.tolist, columns), strict=True):
                self._kept[row, of_failures].append((time, value, request_id))

    def since(self, row: int, onset: float, limit: float | None) -> tuple[str, ...]:
        """Returns those over a limit, or with none, the failed ones."""
        kept = self._kept.get((row, limit is None), ())
        ids = (each for time, value, each in kept if time > onset and (limit is None or value > limit))
        return tuple(each.decode(errors="replace") for each in ids)
