"""State in NumPy columns with a row for each series, so that one operation serves many series."""

import math
import mmap
import sys
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Rows = NDArray[np.intp]
SavedFields = dict[str, np.ndarray]

LARGEST = 1e36  # Values are cut off here, so that limits derived from them fit in 32 bits.

_MANY_ROWS = 256


def grown(
    column: np.ndarray, rows: int, blank: np.ndarray | float, most_rows: int = sys.maxsize
) -> np.ndarray:
    """Returns the column with blank rows added, up to that many. The old one must not be used again.

    A large one is the start of an array with room to spare, whose pages cost nothing until they are used.
    Copying it each time would stall intake for a second when thousands of series come at once.
    The room does take address space, so a caller with wide rows should say how many it can ever need.
    """
    room = column.base
    if (
        not isinstance(room, np.ndarray)
        or room.strides != column.strides
        or len(room) < rows
        or not len(column)
    ):
        length = rows if rows < _MANY_ROWS else max(min(4 * rows, most_rows), rows)
        shape = length, *column.shape[1:]
        # NumPy's own zeros may come from the heap or in huge pages, where spare room is not free.
        size = math.prod(shape) * column.itemsize
        pages = (
            mmap.mmap(-1, size, access=mmap.ACCESS_COPY) if rows >= _MANY_ROWS and size else bytearray(size)
        )
        room = np.ndarray(shape, column.dtype, pages)
        room[: len(column)] = column
    if np.count_nonzero(blank):
        room[len(column) : rows] = blank
    return room[:rows]


class Column:
    """Declares an attribute of a table. One that is not `saved` is worked out again after a load.

    `saved_as` is the name that a release gave it in the state file, where the code now has another.
    """

    def __init__(
        self, dtype: DTypeLike, *shape: int, blank: float = 0, saved: bool = True, saved_as: str = ""
    ) -> None:
        self.blank = np.full(shape, blank, dtype)
        self.blank_bytes = self.blank.tobytes()
        self.saved, self.saved_as = saved, saved_as
        self._allows_nan = math.isnan(blank)

    def __set_name__(self, owner: type, name: str) -> None:
        self.saved_as = self.saved_as or name

    def can_hold(self, value: np.ndarray) -> bool:
        if value.size != self.blank.size or value.dtype.char != self.blank.dtype.char:
            return False
        if value.dtype.kind != "f":
            return True
        if value.size == 1:  # NumPy would take ten times as long.
            return abs(value.item()) <= 4 * LARGEST or (self._allows_nan and math.isnan(value.item()))
        largest = (np.fmax if self._allows_nan else np.maximum).reduce(np.abs(value), None, initial=0)
        return bool(largest <= 4 * LARGEST)

    def __get__(self, table: object, owner: type) -> np.ndarray:
        return self.blank[np.newaxis][:0]  # This stands in until `grow` gives the table its own array.


class Table:
    _columns: ClassVar[dict[str, Column]] = {}

    def __init_subclass__(cls) -> None:
        cls._columns = cls._columns | {
            name: each for name, each in vars(cls).items() if isinstance(each, Column)
        }

    def grow(self, rows: int) -> None:
        for name, column in self._columns.items():
            setattr(self, name, grown(getattr(self, name), rows, column.blank))

    def clear(self, rows: Rows) -> None:
        for name, column in self._columns.items():
            getattr(self, name)[rows] = column.blank

    def checkpoint(self, rows: Rows) -> Callable[[], None]:
        """Returns a function that puts these rows back as they are now."""
        copies = [(column := getattr(self, name), column.take(rows, axis=0)) for name in self._columns]

        def roll_back() -> None:
            for column, copy in copies:
                column[rows] = copy

        return roll_back

    def save(self, row: int) -> SavedFields:
        """Returns views of the row's fields, and leaves out the blank ones."""
        return {
            column.saved_as: value
            for name, column in self._columns.items()
            if column.saved and (value := getattr(self, name)[row, ...]).tobytes() != column.blank_bytes
        }

    def load(self, row: int, fields: SavedFields) -> None:
        """Raises ValueError."""
        for name, column in self._columns.items():
            if not (column.saved and column.saved_as in fields):
                getattr(self, name)[row] = column.blank
            elif column.can_hold(value := fields[column.saved_as]):
                getattr(self, name)[row, ...] = value.reshape(column.blank.shape)
            else:
                raise ValueError(f"a series has impossible {name}")


class OnDemand(Table):
    """Tables that have no rows, and so cost nothing, until they are first needed."""

    tables: tuple[Table, ...] = ()
    is_needed = False
    _rows = 0

    def need(self) -> None:
        if not self.is_needed:
            self.is_needed = True
            self.grow(self._rows)

    def grow(self, rows: int) -> None:
        self._rows = rows
        for table in self.tables if self.is_needed else ():
            table.grow(rows)

    def clear(self, rows: Rows) -> None:
        for table in self.tables if self.is_needed else ():
            table.clear(rows)
