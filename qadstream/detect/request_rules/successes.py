"""The newest successful requests of each series that tells statuses, since its window has the others too."""

from array import array
from collections import defaultdict

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Rows, Table
from qadstream.windows.arrivals import even_subsample

_MOST_KEPT = 50_000


class Successes(Table):
    def __init__(self) -> None:
        self._values = defaultdict[int, "array[float]"](lambda: array("d"))

    def clear(self, rows: Rows) -> None:
        for row in rows.tolist():
            self._values.pop(row, None)

    def add(self, new: GroupedSamples) -> None:
        data, size = new.values.tobytes(), new.values.itemsize
        for row, start, length in zip(
            *map(np.ndarray.tolist, (new.rows, new.starts, new.lengths)), strict=True
        ):
            (own := self._values[row]).frombytes(data[size * start : size * (start + length)])
            del own[:-_MOST_KEPT]

    def count(self, row: int) -> int:
        return len(self._values[row])

    def sample_newest(self, row: int, count: int, most: int) -> Floats:
        """Returns the last `count` values, or an even sample of them, and forgets the older ones."""
        del self._values[row][:-count]
        return np.frombuffer(self._values[row])[even_subsample(count, most)]
