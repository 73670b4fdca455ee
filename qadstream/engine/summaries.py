"""The latest statistics of each of a monitor's windows."""

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns.tables import Rows, grown
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.bulk_statistics import BulkSummariser
from qadstream.stats.results import StatisticsColumns
from qadstream.windows.pool import WindowPool


class Summaries:
    def __init__(self, config: MonitorConfig, windows: WindowPool) -> None:
        self._summariser = BulkSummariser(config)
        self._fewest_samples = config.min_samples
        self._windows = windows
        self._numbers = self._summariser.column_index.blank(len(windows.counts)).numbers
        windows.changed[:] = True

    def grow(self, rows: int) -> None:
        self._numbers = grown(self._numbers, rows, np.nan)

    def clear(self, rows: Rows) -> None:
        self._numbers[rows] = np.nan

    def of(self, rows: Rows) -> StatisticsColumns:
        """Returns a copy of the rows' statistics."""
        return StatisticsColumns(self._summariser.column_index, self._numbers.take(rows, axis=0))

    def refresh(self, rows: Rows) -> Steps[None]:
        """Recompute the statistics of the rows whose windows have changed."""
        windows = self._windows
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
