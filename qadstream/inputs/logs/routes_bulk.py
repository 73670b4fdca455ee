"""The routes of many paths at once: an automaton takes the next byte of every path in each step."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from qadstream.columns import Indices
from qadstream.columns.cells import Cells

WILDCARD = re.compile(r"(\{[^{}]*\}|\*)")
UNSURE = -1

_PATH_ENDS = "?# "
# No pattern that gets here holds these, so they can stand for wildcards.
_ONE_OF_A_SEGMENT, _REST_OF_A_SEGMENT, _ANYTHING = "?#*"
_MOST_STATES = 4000
_LONGEST_PATH = 200

_State = frozenset[tuple[int, str]]
"""A state has the routes that may still fit, each with what is left of its pattern."""


class RouteAutomaton:
    """Its first states are final: 0 for no route, then one for each pattern, and then one for doubt."""

    def __init__(self, patterns: tuple[str, ...]) -> None:
        """Raises ValueError if the patterns reach past a path's end, or need too many states."""
        if any(mark in "".join(patterns) for mark in _PATH_ENDS):
            raise ValueError
        self._doubt = len(patterns) + 1
        rows = [np.full(256, final, np.int32) for final in range(self._doubt + 1)]
        waiting = [_closure(_ways_to_fit(patterns))]
        numbers: dict[_State, int] = {frozenset(): 0, waiting[0]: len(rows)}

        def number(state: _State) -> int:
            if state not in numbers:
                numbers[state] = self._doubt + 1 + len(waiting)
                waiting.append(state)
            return numbers[state]

        for state in waiting:
            if len(waiting) > _MOST_STATES:
                raise ValueError
            row = np.full(256, number(_after(state, "")), np.int32)
            for character in {"/", *(rest[0] for _, rest in state if rest and rest[0].isascii())}:
                row[ord(character)] = number(_after(state, character))
            row[list(_PATH_ENDS.encode())] = min((route for route, rest in state if not rest), default=0)
            row[128:] = self._doubt  # A wildcard counts characters, not bytes.
            rows.append(row)
        self._next_rows = 256 * np.concatenate(rows)

    def routes(self, paths: Cells) -> Indices:
        """Returns the number of each path's pattern, from 1, or 0 if none fits, or UNSURE."""
        paths = paths.first(_LONGEST_PATH)
        columns = np.ascontiguousarray(paths.rows(int(paths.lengths.max(initial=0)) + 1).T)
        columns[paths.lengths, np.arange(len(paths))] = np.where(paths.lengths < _LONGEST_PATH, ord("?"), 128)
        at = np.where(columns[0] == ord("/"), 256 * (self._doubt + 1), 256 * self._doubt)
        for index, column in enumerate(columns):
            at = self._next_rows.take(at + column)
            if index % 8 == 7 and at.max() <= 256 * self._doubt:
                break
        return np.where(at < 256 * self._doubt, at // 256, UNSURE)


@lru_cache(maxsize=8)  # Every file of a source has the same routes.
def automaton_of(patterns: tuple[str, ...]) -> RouteAutomaton | None:
    try:
        return RouteAutomaton(patterns)
    except ValueError:
        return None


def _ways_to_fit(patterns: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    for route, pattern in enumerate(patterns, 1):
        short = WILDCARD.sub(
            lambda found: _ANYTHING if found[0] == "*" else _ONE_OF_A_SEGMENT + _REST_OF_A_SEGMENT,
            pattern.removesuffix("/"),
        )
        yield from ((route, short), (route, short + "/"))


def _after(state: _State, character: str) -> _State:
    """The empty text stands for any character that no pattern expects here."""
    repeats = (_ANYTHING,) if character == "/" else (_ANYTHING, _REST_OF_A_SEGMENT)
    takes_one = (character,) if character == "/" else (character, _ONE_OF_A_SEGMENT)
    return _closure(
        (route, rest if rest[0] in repeats else rest[1:])
        for route, rest in state
        if rest and rest[0] in repeats + takes_one
    )


def _closure(ways: Iterable[tuple[int, str]]) -> _State:
    """Adds the ways in which a wildcard takes nothing more."""
    state = set()
    for route, rest in ways:
        optional = len(rest) - len(rest.lstrip(_REST_OF_A_SEGMENT + _ANYTHING))
        state |= {(route, rest[skipped:]) for skipped in range(optional + 1)}
    return frozenset(state)
