"""The ids of a few of each series' slow and failed requests, for the reader of an incident."""

from collections import defaultdict, deque
from functools import partial

import numpy as np

from qadstream.columns import Floats, runs
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import LARGEST, Rows, Table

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
        ends = new.lengths.cumsum()
        for of_failures, is_bad in enumerate(
            (new.values > limits.repeat(new.lengths), new.outcomes == Outcome.FAILED)
        ):
            if not len(bad := is_bad.nonzero()[0]) or not len(bad := bad[new.request_ids[bad] != b""]):
                continue
            series, values = ends.searchsorted(bad, "right"), np.fmax(new.values[bad], -LARGEST)
            order = np.lexsort((-values, series))
            worst = order[np.diff(series[order], prepend=-1) > 0]
            rows, columns = (
                new.rows[series[worst]],
                (new.times[bad[worst]], values[worst], new.request_ids[bad[worst]]),
            )
            examples = list(zip(*map(np.ndarray.tolist, columns), strict=True))
            for first, end in runs(rows):
                self._kept[rows.item(first), bool(of_failures)].extend(examples[first:end])

    def since(self, rows: Rows, onsets: Floats, limits: Floats | None) -> list[tuple[str, ...]]:
        """Returns each row's ids of requests over its limit, or with no limits, of the failed ones."""
        if not self._kept:
            return [()] * len(rows)
        kept = (self._kept.get((row, limits is None), ()) for row in rows.tolist())
        least = [-np.inf] * len(rows) if limits is None else limits.tolist()
        return [
            tuple([x.decode(errors="replace") for time, value, x in own if time > onset and value > limit])
            for own, onset, limit in zip(kept, onsets.tolist(), least, strict=True)
        ]
