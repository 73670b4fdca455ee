"""The latest statistics of each of a monitor's windows."""

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices, spans
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Rows, grown
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.bulk_statistics import BulkSummariser
from qadstream.stats.results import StatisticsColumns
from qadstream.stats.stacked import Stack
from qadstream.windows.pool import LONGEST_SHORT, WindowPool

_MOST_VALUES_AHEAD = 1_000_000


class Summaries:
    def __init__(self, config: MonitorConfig, windows: WindowPool) -> None:
        self._summariser = BulkSummariser(config)
        self._fewest_samples = config.min_samples
        self._windows = windows
        self._numbers = self._summariser.column_index.blank(len(windows.counts)).numbers
        self._ahead: dict[float, tuple[Indices, Floats]] = {}
        """Some coming evaluations have each row's count of samples here, and its statistics."""
        windows.changed[:] = True

    def grow(self, rows: int) -> None:
        self._numbers = grown(self._numbers, rows, np.nan)

    def clear(self, rows: Rows) -> None:
        self._numbers[rows] = np.nan

    def of(self, rows: Rows) -> StatisticsColumns:
        """Returns a copy of the rows' statistics."""
        return StatisticsColumns(self._summariser.column_index, self._numbers.take(rows, axis=0))

    def summarise_ahead(self, new: GroupedSamples, times: Floats, duration: float) -> None:
        """Work out at once what some series' windows will give at several evaluations, which costs a third.

        `new` has all their samples up to the last of those times.
        """
        windows, self._ahead = self._windows, {}
        most = windows.counts[new.rows] + new.lengths
        if most.max() > LONGEST_SHORT or len(times) * len(most) * most.max() > _MOST_VALUES_AHEAD:
            return
        parts, bounds, size = list[Floats](), [], 0
        for row, own in new.each():
            values, held = windows.samples(row)
            parts += values, own.values
            bounds.append(
                size + np.concatenate((held, own.times)).searchsorted([times - duration, times], "right")
            )
            size += len(values) + len(own)
        starts, ends = np.stack(bounds, axis=2)
        counts = np.full((len(times), len(windows.counts)), -1)
        counts[:, new.rows] = ends - starts
        numbers = np.full((*counts.shape, self._numbers.shape[1]), np.nan)
        steps, places = (ends - starts >= self._fewest_samples).nonzero()
        if len(steps):
            lengths = counts[steps, new.rows[places]]
            stack = Stack(np.concatenate(parts).take(spans(starts[steps, places], lengths)), lengths)
            numbers[steps, new.rows[places]] = self._summariser.summarise_stack(stack)
        self._ahead = dict(zip(times.tolist(), zip(counts, numbers, strict=True), strict=True))

    def refresh(self, now: float, rows: Rows) -> Steps[None]:
        """Recompute the statistics of the rows whose windows have changed."""
        windows = self._windows
        if ahead := self._ahead.pop(now, None):
            is_known = ahead[0] == windows.counts  # The limit on samples may have shortened a window.
            self._numbers[is_known], windows.changed[is_known] = ahead[1][is_known], False
        if not len(rows := rows[windows.changed[rows]]):
            return
        windows.changed[rows] = False
        self.clear(rows)
        rows = rows[windows.counts[rows] >= self._fewest_samples]
        is_long = windows.is_long[rows]
        for row in rows[is_long].tolist():
            window = windows.window(row)
            yield len(window)
            ordered = window.ordered()
            yield 0
            self._numbers[row] = self._summariser.summarise_one(ordered)
        short = rows[~is_long]
        for places, stack in windows.stacks(short) if len(short) else ():
            self._numbers[short[places]] = self._summariser.summarise_stack(stack)
            yield 0
