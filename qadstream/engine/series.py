"""A monitor's series. Each is one label set, and has a row in every table of that monitor."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import Column, Rows, Table
from qadstream.inputs.samples.keys import Labels

T = TypeVar("T")


@dataclass(eq=False)
class Shard:
    """Series that come and go together. They are not evaluated until their windows are whole."""

    ready: bool = False


class _InRoster(Generic[T]):
    """An attribute of a series that is kept in the roster's column of that name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, series: "Series", owner: type) -> T:
        value: T = getattr(series.roster, self._name).item(series.row)
        return value

    def __set__(self, series: "Series", value: T) -> None:
        getattr(series.roster, self._name)[series.row] = value


class Series:
    __slots__ = ("id", "labels", "rate", "roster", "row", "shard")

    total = _InRoster[int]()
    last_seen = _InRoster[float]()
    mixed_rates = _InRoster[bool]()

    def __init__(self, series_id: int, labels: Labels, rate: float, roster: "Roster", row: int) -> None:
        self.id = series_id
        """No other series of the engine ever has it. A row is used again."""
        self.labels = labels
        self.rate = rate
        self.roster = roster
        self.row = row
        self.shard: Shard | None = None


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


class Roster(Table):
    """Intake can remove a series between two steps of other work, so its row stays intact until `recycle`."""

    id = Column(np.intp, blank=-1)
    total = Column(np.int64)
    last_seen = Column(np.float64, blank=-np.inf)
    mixed_rates = Column(np.bool_)

    def __init__(self) -> None:
        self.by_labels: dict[Labels, Series] = {}
        self.by_id: dict[int, Series] = {}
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
        series = Series(series_id, labels, rate, self, self._free_rows.pop())
        self.by_labels[labels] = self.by_id[series_id] = series
        self.id[series.row] = series_id
        vars(self).pop("members", None)
        return series

    def remove(self, series: Series) -> None:
        del self.by_labels[series.labels], self.by_id[series.id]
        self.id[series.row] = -1
        self._left_rows.append(series.row)
        vars(self).pop("members", None)

    def recycle(self) -> list[int]:
        """Free the rows of the series that have gone. The caller must clear them in every table."""
        rows, self._left_rows = self._left_rows, []
        self._free_rows += rows
        return rows

    def rows_of(self, ids: Indices) -> Rows:
        """-1 for a series that has gone."""
        members = self.members
        if not len(members.ids):
            return np.full(len(ids), -1)
        places = members.ids.searchsorted(ids)
        return np.where(
            members.ids.take(places, mode="clip") == ids, members.rows.take(places, mode="clip"), -1
        )

    def count(self, new: GroupedSamples, arrived_after: float) -> None:
        self.total[new.rows] += new.lengths
        # A backlog's times are old, but its arrival shows that the series is alive.
        latest = np.maximum(new.times[new.lengths.cumsum() - 1], arrived_after)
        self.last_seen[new.rows] = np.maximum(self.last_seen[new.rows], latest)
