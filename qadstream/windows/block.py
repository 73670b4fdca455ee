"""The short windows of a few hundred series, end to end in one pair of arrays."""

import math

import numpy as np

from qadstream.columns import Floats, Indices, spans
from qadstream.columns.samples import GroupedSamples

SLOTS = 256

_OLD_THEN_NEW = np.tile([False, True], SLOTS)


class WindowBlock:
    """A slot's samples are in time order. Each change copies the block, so changes should come together."""

    def __init__(self) -> None:
        self.values: Floats = np.empty(0)
        self.times: np.ndarray = np.empty(0, np.uint32)
        """While all are whole seconds, as the agent's usually are, they take half the room."""
        self.bounds: Indices = np.zeros(SLOTS + 1, np.intp)
        """Slot i has the samples from `bounds[i]` up to `bounds[i + 1]`."""
        self.oldest = math.inf

    @property
    def counts(self) -> Indices:
        return self.bounds[1:] - self.bounds[:-1]

    def add(self, slots: Indices, new: GroupedSamples) -> None:
        """The slots ascend. Samples may be late."""
        sizes = np.zeros((SLOTS, 2), np.intp)
        sizes[:, 0], sizes[slots, 1] = self.counts, new.lengths
        is_new = _OLD_THEN_NEW.repeat(sizes.ravel())
        is_old = ~is_new
        is_whole = _are_whole(new.times) and (self.times.dtype == np.uint32 or _are_whole(self.times))
        values, times = np.empty(len(is_new)), np.empty(len(is_new), np.uint32 if is_whole else np.float64)
        values[is_old], times[is_old] = self.values, self.times
        values[is_new], times[is_new] = new.values, new.times
        self.values, self.times = values, times
        self.bounds[1:] += sizes[:, 1].cumsum()
        self.oldest = min(self.oldest, new.times.min())

        joints = self.bounds[slots + 1] - new.lengths
        if len(late := slots[(joints > self.bounds[slots]) & (times[joints] < times[joints - 1])]):
            own = spans(self.bounds[late], counts := self.counts[late])
            order = own[np.lexsort((times[own], late.repeat(counts)))]
            values[own], times[own] = values[order], times[order]

    def drop_until(self, time: float) -> None:
        self._keep(self.times > time)

    def drop_oldest(self, slots: Indices, counts: Indices) -> None:
        kept = np.ones(len(self.times), np.bool_)
        kept[spans(self.bounds[slots], counts)] = False
        self._keep(kept)

    def _keep(self, kept: np.ndarray) -> None:
        self.values, self.times = self.values[kept], self.times[kept]
        self.bounds -= (~kept).nonzero()[0].searchsorted(self.bounds)
        self.oldest = float(self.times.min()) if len(self.times) else math.inf


def _are_whole(times: Floats) -> bool:
    return bool((times.clip(0, 2**32 - 1).round() == times).all())
