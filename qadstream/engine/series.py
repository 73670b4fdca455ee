"""A monitor's series. Each is one label set, and has a row in every table of that monitor."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, Rows, Table
from qadstream.inputs.samples.keys import Labels


@dataclass(eq=False)
class Shard:
    """Series that come and go together. They are not evaluated until their windows are whole."""

    ready: bool = False


@dataclass(slots=True, eq=False)
class Series:
    id: int
    """No other series of the engine ever has this id, though one may get its row."""
    labels: Labels
    row: int
    rate: float
    """The sample rate of its first samples, or 0 if it has had none."""
    shard: Shard | None = None


class Members(NamedTuple):
    """Some series, from the oldest, so that their ids ascend."""

    ids: Indices
    rows: Rows
    labels: list[Labels]

    def pick(self, which: Indices | slice) -> "Members":
        labels = (
            self.labels[which] if isinstance(which, slice) else [self.labels[at] for at in which.tolist()]
        )
        return Members(self.ids[which], self.rows[which], labels)


class SeriesTable(Table):
    """Intake can remove a series between two steps of other work, so its row stays intact until `recycle`."""

    id = Column(np.intp, blank=-1)
    total = Column(np.int64)
    untimed = Column(np.int64)
    """So many failures have had no duration, and so are not in the total. It is not saved."""
    failed = Column(np.float64, blank=np.nan)
    """It is NaN until the source tells how some request ended."""
    last_seen = Column(np.float64, blank=-np.inf)
    mixed_rates = Column(np.bool_)

    def __init__(self) -> None:
        self.by_labels: dict[Labels, Series] = {}
        self.by_id: dict[int, Series] = {}
        self.removals = 0
        """A cache of ids is valid for as long as this count stays the same."""
        self._free_rows: list[int] = []
        self._left_rows: list[int] = []

    @property
    def is_full(self) -> bool:
        return not self._free_rows

    @cached_property
    def members(self) -> Members:
        (rows,) = (self.id >= 0).nonzero()
        rows = rows[self.id[rows].argsort()]
        return Members(self.id[rows], rows, list(self.by_labels))

    def grow(self, rows: int) -> None:
        self._free_rows += reversed(range(len(self.total), rows))
        super().grow(rows)

    def add(self, series_id: int, labels: Labels, rate: float) -> Series:
        series = Series(series_id, labels, self._free_rows.pop(), rate)
        self.by_labels[labels] = self.by_id[series_id] = series
        self.id[series.row] = series_id
        vars(self).pop("members", None)
        return series

    def remove(self, series: Series) -> None:
        del self.by_labels[series.labels], self.by_id[series.id]
        self.id[series.row] = -1
        self._left_rows.append(series.row)
        self.removals += 1
        vars(self).pop("members", None)

    def note_rate(self, series: Series, rate: float) -> None:
        series.rate = series.rate or rate
        if series.rate != rate:
            self.mixed_rates[series.row] = True

    def recycle(self) -> list[int]:
        """Free the rows of the series that have gone. The caller must clear them in every table."""
        rows, self._left_rows = self._left_rows, []
        self._free_rows += rows
        return rows

    def rows_of(self, ids: Indices) -> Rows:
        """Gives -1 for a series that has gone."""
        members = self.members
        if not len(members.ids):
            return np.full(len(ids), -1)
        places = members.ids.searchsorted(ids)
        return np.where(
            members.ids.take(places, mode="clip") == ids, members.rows.take(places, mode="clip"), -1
        )

    def count(self, new: GroupedSamples, arrived_after: float) -> None:
        self.total[new.rows] += new.lengths
        if len(new.outcomes):
            columns = new.outcomes, new.outcomes == Outcome.FAILED, np.isnan(new.values)
            told, failed, untimed = (np.add.reduceat(each, new.starts, dtype=np.intp) for each in columns)
            self.failed[new.rows] = np.fmax(self.failed[new.rows], np.where(told, 0, np.nan)) + failed
            self.total[new.rows] -= untimed
            self.untimed[new.rows] += untimed
        # A backlog's times are old, but its arrival shows that the series is alive.
        latest = np.maximum(new.times[new.lengths.cumsum() - 1], arrived_after)
        self.last_seen[new.rows] = np.maximum(self.last_seen[new.rows], latest)
