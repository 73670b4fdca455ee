"""The order in which a window's samples will leave it."""

from array import array
from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Floats, even_fractions


def even_subsample(count: int, most: int) -> NDArray[np.intp]:
    """Returns ascending indices of at most `most` of `count` items, one from each equal stretch.

    A fixed stride could fall in step with a load balancer's round robin, so each index is jittered.
    """
    if count <= most:
        return np.arange(count)
    starts = np.arange(most + 1) * count // most
    jitter: Floats = even_fractions(most) * np.diff(starts)
    return (starts[:-1] + jitter).astype(np.intp)


class ArrivalLog:
    """Values in time order, as packed doubles.

    Samples come in batches that share a time, so times are kept once for each run. Positions count from
    the first sample ever logged, which lets the front be cut off without renumbering the runs.
    """

    __slots__ = ("_base", "_end", "_run_ends", "_run_times", "_start", "_values")

    def __init__(self) -> None:
        self._values = array("d")
        self._run_times = array("d")
        self._run_ends = array("q")
        self._base = 0  # This is the position of _values[0].
        self._start = 0
        self._end = 0

    def __len__(self) -> int:
        return self._end - self._start

    @property
    def oldest_time(self) -> float:
        return self._run_times[bisect_right(self._run_ends, self._start)]

    def append(self, value: float, time: float) -> None:
        if self._run_times and time < self._run_times[-1]:
            self.extend(np.array([value]), time)
        else:
            self._values.append(value)
            self._close_run(time, 1)

    def extend(self, values: Floats, times: float | Floats) -> None:
        """Log some values, with one time for all or an ascending time for each. They may be late."""
        first, last = (times.item(0), times.item(-1)) if isinstance(times, np.ndarray) else (times, times)
        if self._run_times and first < self._run_times[-1]:
            self._insert_late(values, np.broadcast_to(times, values.shape))
            return
        self._values.frombytes(values.tobytes())
        if first == last:
            self._close_run(first, len(values))
            return
        assert isinstance(times, np.ndarray)
        (run_lasts,) = (times[1:] != times[:-1]).nonzero()
        self._run_times.frombytes(times[run_lasts].tobytes())
        self._run_ends.frombytes((run_lasts + (self._end + 1)).astype(np.int64, copy=False).tobytes())
        self._close_run(last, len(values))

    def count_until(self, time: float) -> int:
        """Returns how many samples are at or before `time`."""
        runs = bisect_right(self._run_times, time)
        return max(self._run_ends[runs - 1] - self._start, 0) if runs else 0

    def pop_oldest(self, count: int) -> "array[float]":
        offset = self._start - self._base
        popped = self._values[offset : offset + count]
        self._start += count
        # Cutting the front moves all the rest, so it waits until that cost is spread over many samples.
        if (offset + count) * 16 > self._end - self._start:
            runs = bisect_right(self._run_ends, self._start)
            del self._values[: offset + count], self._run_times[:runs], self._run_ends[:runs]
            self._base = self._start
        return popped

    def values(self) -> Floats:
        """Returns a view of all the values. The log cannot change until it is dropped."""
        return np.frombuffer(self._values)[self._start - self._base :]

    def newest(self, count: int) -> tuple[Floats, Floats]:
        """Returns copies of the last `count` values and of their times."""
        start = self._end - count
        run = bisect_right(self._run_ends, start)
        ends = np.array(self._run_ends[run:], dtype=np.int64)
        times = np.array(self._run_times[run:]).repeat(ends - np.append(start, ends)[:-1])
        return np.frombuffer(self._values[start - self._base :]), times

    def sample_newest(self, count: int, most: int) -> Floats:
        """Returns a copy of the last `count` values, or of a fair part of them."""
        return self.values()[even_subsample(count, most) - count]

    def _close_run(self, time: float, added: int) -> None:
        self._end += added
        if self._run_times and self._run_times[-1] == time:
            self._run_ends[-1] = self._end
        else:
            self._run_times.append(time)
            self._run_ends.append(self._end)

    def _insert_late(self, values: Floats, times: Floats) -> None:
        """Take off the samples that are newer than the late ones, and log both again in order."""
        newer = len(self) - self.count_until(times[0])
        newer_values, newer_times = self.newest(newer)
        self._end -= newer
        runs = bisect_right(self._run_ends, self._end) if len(self) else 0
        del self._values[self._end - self._base :], self._run_times[runs:], self._run_ends[runs:]
        times = np.concatenate((newer_times, times))
        order = times.argsort(kind="stable")
        self.extend(np.concatenate((newer_values, values))[order], times[order])
