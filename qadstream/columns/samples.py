"""The columns that every sample has, on its whole way from a parser to the windows and the detectors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Floats, Indices, Mask, Texts, spans


class Outcome:
    """How a request ended. They are plain numbers, since NumPy compares an enum ten times as slowly."""

    UNTOLD: Final = 0
    SUCCEEDED: Final = 1
    REFUSED: Final = 2
    """It got a 4xx, which is the client's fault, and says little of the service's speed."""
    FAILED: Final = 3


@dataclass(slots=True, kw_only=True, eq=False)
class SampleColumns:
    """A new column needs only a field here. A column that a source does not fill is empty."""

    values: Floats = field(default_factory=lambda: np.empty(0))
    """A request that failed and has no duration is NaN here, and enters no window."""
    times: Floats = field(default_factory=lambda: np.empty(0))
    """Samples that bring no time of their own are given that of their arrival."""
    delays: Floats = field(default_factory=lambda: np.empty(0))
    """A request that was held up in a buffer ended so many seconds before its time. Windows ignore this."""
    outcomes: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))
    suspect_labels: dict[str, Texts] = field(default_factory=dict)
    """Each label that is only searched for suspects has a column. In the keys it would multiply them."""
    request_ids: NDArray[np.bytes_] = field(default_factory=lambda: np.empty(0, np.bytes_))
    spans: dict[str, np.ndarray] = field(default_factory=dict)
    """Samples from traces have the columns of `inputs.samples.spans` here. They go to no window."""

    def __len__(self) -> int:
        return len(self.values)

    def columns(self, change: Callable[[np.ndarray], np.ndarray] = lambda same: same) -> dict[str, Any]:
        """Returns the filled columns, each passed through `change`, as keyword arguments for any subclass."""
        changed: dict[str, Any] = {}
        for name in _COLUMNS:
            if len(column := getattr(self, name)):
                is_dict = type(column) is dict
                changed[name] = {key: change(column[key]) for key in column} if is_dict else change(column)
        return changed

    def columns_at(self, which: np.ndarray | slice) -> dict[str, Any]:
        return self.columns(lambda column: column[which])

    def arrays(self) -> Iterator[np.ndarray]:
        """Yields the filled columns, in the order in which `columns` changes them."""
        for column in self.columns().values():
            yield from column.values() if isinstance(column, dict) else [column]


_COLUMNS = [each.name for each in fields(SampleColumns)]


def joined_columns(parts: Sequence[SampleColumns]) -> dict[str, Any]:
    """Puts at least one part's columns end to end. Where only some have a column, the others get blanks."""
    return {name: _joined([getattr(part, name) for part in parts], parts) for name in _COLUMNS}


def _joined(columns: list[Any], parts: Sequence[SampleColumns]) -> Any:
    if isinstance(columns[0], dict):
        labels = {label: None for each in columns for label in each}
        return {label: _joined([each.get(label, ()) for each in columns], parts) for label in labels}
    if not (filled := list(filter(len, columns))):
        return columns[0]
    if len(filled) < len(parts):
        blank = np.full(1, "" if filled[0].dtype.kind in "OS" else 0, filled[0].dtype)
        filled = [
            each if len(each) else blank.repeat(len(part)) for each, part in zip(columns, parts, strict=True)
        ]
    return np.concatenate(filled)


@dataclass(slots=True, eq=False)
class GroupedSamples(SampleColumns):
    """At least one sample for each of some series. A series' samples stand together, in time order."""

    rows: Indices
    """Each series has this row in its monitor's tables."""
    lengths: Indices

    @classmethod
    def of(cls, series: Sequence[tuple[int, SampleColumns]]) -> "GroupedSamples":
        """Joins the samples of at least one series, each given with its row."""
        rows, parts = zip(*series, strict=True)
        return cls(np.array(rows), np.array([*map(len, parts)]), **joined_columns(parts))

    @property
    def starts(self) -> Indices:
        starts: Indices = self.lengths.cumsum() - self.lengths
        return starts

    def each(self, which: Indices | slice = slice(None)) -> Iterator[tuple[int, SampleColumns]]:
        """Yields the row and the samples of some of the series."""
        places = self.rows[which], self.starts[which], self.lengths[which]
        for row, start, length in zip(*map(np.ndarray.tolist, places), strict=True):
            yield row, SampleColumns(**self.columns_at(slice(start, start + length)))

    def of_series(self, which: Indices) -> "GroupedSamples":
        own = spans(self.starts[which], lengths := self.lengths[which])
        return GroupedSamples(self.rows[which], lengths, **self.columns(lambda column: column.take(own)))

    def between(self, first: int, end: int) -> "GroupedSamples":
        """Returns a stretch of the series, with no copy."""
        if end - first == len(self.rows):
            return self
        own = slice(self.lengths[:first].sum(), self.lengths[:end].sum())
        return GroupedSamples(self.rows[first:end], self.lengths[first:end], **self.columns_at(own))

    def by_interval(self, interval: float) -> tuple["GroupedSamples", Floats]:
        """Splits each series at the multiples of an interval, with no copy. Each part comes with its end."""
        steps = np.ceil(self.times / interval)
        steps += steps * interval < self.times  # Evaluations are at these very products.
        steps -= (steps - 1) * interval >= self.times
        is_first = np.ones(len(self) + 1, np.bool_)
        np.not_equal(steps[1:], steps[:-1], out=is_first[1:-1])
        is_first[self.starts] = True
        (bounds,) = is_first.nonzero()
        rows, ends = self.rows.repeat(self.lengths).take(bounds[:-1]), steps.take(bounds[:-1]) * interval
        return GroupedSamples(rows, bounds[1:] - bounds[:-1], **self.columns()), ends

    def where(self, kept: Mask) -> "GroupedSamples":
        """Returns the marked samples, and leaves out any series that has none."""
        if kept.all():
            return self
        lengths = np.add.reduceat(kept, self.starts, dtype=np.intp)
        return GroupedSamples(self.rows[lengths > 0], lengths[lengths > 0], **self.columns_at(kept))
