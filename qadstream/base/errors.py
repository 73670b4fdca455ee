"""Errors that end a command with a message for its user, and no traceback."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self


class UserError(Exception):
    """Its parts stay apart, so that each command can show those that apply to it."""

    def __init__(
        self, message: str, *, place: str = "", alternative: str = "", details: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.message = message
        """The message gives the cause and the cure."""
        self.place = place
        """The place is a file's name, perhaps with a line's number."""
        self.alternative = alternative
        """This is another command, which could read the file as it is."""
        self.details = details
        """These further lines may show an example."""

    @property
    def lines(self) -> list[str]:
        headline = f"{self.message}, or use '{self.alternative}'" if self.alternative else self.message
        return [f"{self.place}: {headline}" if self.place else headline, *self.details]

    def __str__(self) -> str:
        return "\n".join(self.lines)


class StartError(UserError):
    """Something that the agent needs cannot be had."""


class InputError(UserError):
    """A file cannot be used."""

    cures: Sequence[Mapping[str, Any]] = ()
    """Each has flags that may help, by their keys. Those that do so on the file are offered."""

    def cured_by(self, *cures: Mapping[str, Any]) -> Self:
        self.cures = [*self.cures, *cures]
        return self


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Give this place to any InputError that has none."""
    try:
        yield
    except InputError as error:
        error.place = error.place or place
        raise
