"""Text for people, on its way to a terminal, a log or an error message."""

from collections.abc import Iterable
from difflib import get_close_matches

COLOUR = r"\x1b\[[\d;]*m"
"""This pattern finds a terminal's code for a colour."""


def printable(text: str) -> str:
    r"""Spells out control characters, so that the text cannot steer a terminal or forge a line.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    """Returns the count and its noun, in the plural unless there is one.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def and_more(count: int) -> str:
    """Ends a list that leaves so many out."""
    return f" and {count:,} more" * bool(count)


def percent(share: float) -> str:
    """Gives a whole number, unless that would make a rare thing read as none.

    >>> [percent(each) for each in (0.624, 0.0012, 0.000_04, 0)]
    ['62%', '0.1%', '0.004%', '0%']
    """
    return f"{share:.0%}" if share >= 0.01 else f"{round(100 * share, 4):.1g}%"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Returns the cure for a word that is not among the choices.

    >>> suggest("Windw", ["window", "unit"]), suggest("x", ["window", "unit"])
    ("did you mean 'window'?", 'use one of: window, unit')
    """
    by_lower = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"use one of: {', '.join(by_lower.values())}"
