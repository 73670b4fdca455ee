"""A setting that a format brings with it. The config makes a key of it, and the commands a flag."""

from collections.abc import Callable
from typing import NamedTuple


class Option(NamedTuple):
    name: str
    help: str
    check: Callable[[str], str] = str
    """Returns the value to keep, or raises ValueError that says what to write."""
    if_missing: str | None = None
    """Makes it required, and ends the message "the format X needs"."""
    is_list: bool = False
    """A list has no flag."""
    metavar: str | None = None


def flag_name(key: str) -> str:
    return "--route" if key == "routes" else f"--{key.replace('_', '-')}"
