"""From a request's path to one of a few routes."""

import re
from collections.abc import Sequence

from qadstream.columns.cells import Cells, is_bulk
from qadstream.inputs.logs.routes_bulk import UNSURE, WILDCARD, automaton_of

# A path may come as a request line, or as a whole URL.
_BEFORE_PATH = r"(?>(?=/)|(?:[A-Z]+ )?(?:[a-z]+://[^/]*+)?)"
_AFTER_PATH = r"/?(?![^?# ])"
PATH = re.compile(f"{_BEFORE_PATH}(/[^?# ]*)")


class Routes:
    """In a pattern, `{x}` is one segment and `*` is anything. The first that fits wins.

    >>> Routes(["/users/{id}", "/static/*"]).of(["/users/7?tab=1", "/static/a/b.css", "/users/7/x"])
    ['/users/{id}', '/static/*', 'other']
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        self._patterns = tuple(patterns)
        self._names = ["other", *patterns]
        choices = "|".join(f"{_translate(pattern)}{_AFTER_PATH}()" for pattern in patterns)
        self._match = re.compile(f"{_BEFORE_PATH}(?:{choices})").match

    def of(self, paths: Sequence[str]) -> Sequence[str]:
        if not (is_bulk(len(paths), overhead=10) and (automaton := automaton_of(self._patterns))):
            return [self._names[number] for number in self._numbers(paths)]
        numbers = automaton.routes(cells := Cells.of(paths))
        if (is_unsure := numbers == UNSURE).any():
            numbers[is_unsure] = self._numbers(cells.take(is_unsure))
        return Cells.of(self._names).take(numbers)

    def of_one(self, path: str) -> str:
        return self._names[self._numbers((path,))[0]]

    def _numbers(self, paths: Sequence[str]) -> list[int]:
        return [found.lastindex or 0 if found else 0 for found in map(self._match, paths)]


def _translate(pattern: str) -> str:
    pieces = WILDCARD.split(pattern.removesuffix("/"))
    wild = {"*": "[^?# ]*", "{": "[^/?# ]+"}
    return "".join(wild[piece[0]] if index % 2 else re.escape(piece) for index, piece in enumerate(pieces))
