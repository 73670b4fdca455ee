"""What to offer for a misspelt word."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is not among the choices.

    >>> suggest("Windw", ["window", "unit"]), suggest("x", ["window", "unit"])
    ("did you mean 'window'?", 'use one of: window, unit')
    """
    by_lower = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"use one of: {', '.join(by_lower.values())}"
