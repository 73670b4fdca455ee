"""The wanted fields of many JSON objects at once.

msgspec checks each object and cuts out its values as they are written, so a number keeps its spelling. It
refuses an object with a key that is not yet known, since that could be another spelling of a wanted field.
"""

import re
from collections.abc import Container
from contextlib import suppress
from itertools import chain
from operator import attrgetter
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np

from qadstream.columns import Indices
from qadstream.columns.cells import Cells
from qadstream.inputs.logs.fields import FieldNames
from qadstream.inputs.logs.json_objects import REFUSALS, Lookup, as_text, decode_each, loads_as_text, lookups

T = TypeVar("T")

_OBJECTS_AT_ONCE = 200  # So few records stay in the processor's cache.
_MOST_KEYS = 200
_DEEPEST = 700
_OBJECTS_TO_LEARN_FROM = 20
_USABLE_KEY = re.compile(r'[^"\\\x00-\x1f]{0,200}')

_as_lines = msgspec.json.Encoder().encode_lines
_as_dict = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


class Column(NamedTuple):
    cells: Cells
    found: np.ndarray
    """This marks the objects that have the field. The others have an empty cell."""

    def filled(self, where: Indices, other: "Column") -> "Column":
        """Returns a copy with the other's cells in these places."""
        found = self.found.copy()
        found[where] = other.found
        return Column(self.cells.replaced(where, other.cells), found)


class BulkObjectReader:
    """Serves one file's lines, or the objects that are nested under one of their keys."""

    def __init__(self, wanted: tuple[FieldNames, ...]) -> None:
        self._wanted = wanted
        self._expect(())

    def read(self, objects: list[str], unread: Container[int] = ()) -> tuple[list[Column | None], np.ndarray]:
        """Returns a column for each wanted field that a known key leads to, and the refused objects."""
        if not self._getters:
            self._learn(objects, _some(objects))
        needed = [[] if index in unread else lookup for index, lookup in enumerate(self._lookups)]
        written, refused = self._written(objects, {key for key, _ in chain(*needed)})
        is_refused = np.zeros(len(objects), np.bool_)
        is_refused[refused] = True
        columns = [self._column(lookup, written, is_refused) for lookup in needed]
        if refused:
            self._learn(objects, [objects[at] for at in _some(refused)])
        return columns, is_refused

    def _written(self, objects: list[str], keys: set[str]) -> tuple[dict[str, Cells], list[int]]:
        """Returns each key's values as they are written, and the indexes of the objects that were refused."""
        parts: dict[str, list[bytes]] = {key: [] for key in keys}
        refused = []
        for start in range(0, len(objects), _OBJECTS_AT_ONCE):
            records, places = decode_each(
                self._decoder, objects[start : start + _OBJECTS_AT_ONCE], self._empty
            )
            refused += [start + at for at in places]
            for key, lines in parts.items():
                lines.append(_as_lines(list(map(self._getters[key], records))))
        return {key: Cells.of_lines(b"".join(lines)) for key, lines in parts.items()}, refused

    def _column(self, lookup: Lookup, written: dict[str, Cells], is_refused: np.ndarray) -> Column | None:
        column = None
        for key, inner in lookup:
            other = self._inside(key, inner, written[key], is_refused) if inner else _texts(written[key])
            if (column := _either(column, other)) and column.found.all():
                break
        return column

    def _inside(self, key: str, inner: FieldNames, written: Cells, is_refused: np.ndarray) -> Column | None:
        where = (written.byte_at(0) == ord("{")).nonzero()[0]
        if not len(where):
            return None
        if (key, inner) not in self._nested:
            self._nested[key, inner] = BulkObjectReader((inner,))
        (column,), refused = self._nested[key, inner].read(list(written.take(where)))
        is_refused[where] |= refused
        if not column or len(where) == len(written):
            return column
        return Column(Cells.blank(len(written)), np.zeros(len(written), np.bool_)).filled(where, column)

    def _learn(self, objects: list[str], examples: list[str]) -> None:
        """Add the examples' keys. If that makes too many, start afresh from the objects at hand."""
        keys = dict.fromkeys(self._getters) | _keys_of(examples)
        if len(keys) == len(self._getters):
            return
        if len(keys) > _MOST_KEYS:
            keys = _keys_of(_some(objects))
        if (usable := self._without_ties(tuple(keys)[:_MOST_KEYS])) != tuple(self._getters):
            self._expect(usable)

    def _without_ties(self, keys: tuple[str, ...]) -> tuple[str, ...]:
        """Where two keys serve a field equally well, an object's own order decides. A struct forgets that."""
        forwards, backwards = lookups((self._wanted, keys)), lookups((self._wanted, keys[::-1]))
        for one, other in zip(chain(*forwards), chain(*backwards), strict=True):
            if one != other:
                return self._without_ties(tuple(key for key in keys if key != other[0]))
        return keys

    def _expect(self, keys: tuple[str, ...]) -> None:
        key_of = {f"field_{index}": key for index, key in enumerate(keys)}
        fields = [(field, msgspec.Raw, msgspec.Raw()) for field in key_of]
        struct = msgspec.defstruct("Record", fields, rename=key_of, forbid_unknown_fields=True, gc=False)
        self._decoder, self._empty = msgspec.json.Decoder(struct), struct()
        self._getters = {key: attrgetter(field) for field, key in key_of.items()}
        self._lookups: list[Lookup] = lookups((self._wanted, keys))
        self._nested: dict[tuple[str, FieldNames], BulkObjectReader] = {}


def without_deep(lines: list[str]) -> list[str]:
    """Empties those that may nest deeply, since the two decoders run out of stack at different depths."""
    if max(map(len, lines)) < 2 * _DEEPEST:
        return lines
    return [
        line if len(line) < 2 * _DEEPEST or line.count("[") + line.count("{") < _DEEPEST else ""
        for line in lines
    ]


def _some(items: list[T]) -> list[T]:
    return items[:: len(items) // _OBJECTS_TO_LEARN_FROM + 1]


def _keys_of(objects: list[str]) -> dict[str, None]:
    keys: dict[str, None] = {}
    for each in objects:
        with suppress(*REFUSALS):
            keys |= dict.fromkeys(_as_dict(each))
    return dict.fromkeys(filter(_USABLE_KEY.fullmatch, keys))


def _either(first: Column | None, second: Column | None) -> Column | None:
    if not (first and second):
        return first or second
    where = (second.found & ~first.found).nonzero()[0]
    return first.filled(where, Column(second.cells.take(where), second.found[where]))


def _texts(written: Cells) -> Column | None:
    """Returns what `as_text` makes of each value. An empty cell stands for a key that is absent."""
    first = written.byte_at(0)
    is_string, is_object = first == ord('"'), first == ord("{")
    if is_object.all():
        return None
    is_empty = is_object | (first == ord("n"))
    cells = written.trimmed(is_string, is_string + is_empty * written.lengths)
    column = Column(cells, (written.lengths > 0) & ~is_object)

    is_complex = first == ord("[")
    is_complex[written.holding(ord("\\"))] = True
    if not len(where := (is_complex & ~is_object).nonzero()[0]):
        return column
    texts = list(map(as_text, loads_as_text(f"[{','.join(written.take(where))}]")))
    found = np.array([text is not None for text in texts])
    return column.filled(where, Column(Cells.of([text or "" for text in texts]), found))
