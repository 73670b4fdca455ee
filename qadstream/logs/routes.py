"""From a request's path to one of a few routes."""

import re
from collections.abc import Iterable, Sequence

# A path may come as a request line, or as a whole URL.
_BEFORE_PATH = r"(?>(?=/)|(?:[A-Z]+ )?(?:[a-z]+://[^/]*+)?)"
_AFTER_PATH = r"/?(?![^?# ])"


class Routes:
    """In a pattern, `{x}` is one segment and `*` is anything. The first that fits wins.

    >>> Routes(["/users/{id}", "/static/*"]).of(["/users/7?tab=1", "/static/a/b.css", "/users/7/x"])
    ['/users/{id}', '/static/*', 'other']
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        self._names = ["other", *patterns]
        choices = "|".join(f"{_translate(pattern)}{_AFTER_PATH}()" for pattern in patterns)
        self._match = re.compile(f"{_BEFORE_PATH}(?:{choices})").match

    def of(self, paths: Iterable[str]) -> list[str]:
        names = self._names
        return [names[found.lastindex or 0] if found else "other" for found in map(self._match, paths)]


def _translate(pattern: str) -> str:
    pieces = re.split(r"(\{[^{}]*\}|\*)", pattern.removesuffix("/"))
    wild = {"*": "[^?# ]*", "{": "[^/?# ]+"}
    return "".join(wild[piece[0]] if index % 2 else re.escape(piece) for index, piece in enumerate(pieces))
