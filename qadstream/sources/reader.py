"""What every source is made of."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from qadstream.config.schema import Limits
from qadstream.config.sources import BaseSource
from qadstream.engine.batch import Batch, Reason, Rejection, Rejections
from qadstream.sources.followed import Bookmarks

if TYPE_CHECKING:
    from qadstream.sources.guard import Guard

log = logging.getLogger(__name__)

S = TypeVar("S", bound=BaseSource)


class StartError(Exception):
    """Something that the agent needs cannot be had. The message is one line, with the cure."""


def read_secret(path: Path) -> bytes:
    """A file's content, less what an editor adds around it."""
    try:
        with path.open("rb") as file:
            secret = file.read(1 << 16).removeprefix(b"\xef\xbb\xbf").strip()
    except (OSError, ValueError) as error:
        raise StartError(
            f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path and its permissions"
        ) from None
    if not secret or b"\0" in secret:
        raise StartError(f"{path} is empty or not UTF-8; put the secret in it as plain text")
    return secret


@dataclass(frozen=True)
class Inlet(Generic[S]):
    """A source's settings, and its way into the engine."""

    name: str
    config: S
    limits: Limits
    wanted: frozenset[str]
    """The labels by which its monitors choose a series."""
    clues: frozenset[str]
    """The labels that they search for suspects."""
    now: Callable[[], float]
    submit: Callable[[Batch], Rejections]
    """Hands over a batch, and returns what the monitors refused."""
    save_soon: Callable[[], None]
    guard: "Guard | None"
    """For a source that speaks HTTP."""
    resume: tuple[float, Bookmarks] | None
    """After a restart: when the state was saved, and the bookmarks in it."""


class Reader(ABC, Generic[S]):
    """Reads one place of a source, such as a socket."""

    def __init__(self, inlet: Inlet[S], place: str) -> None:
        self.place = place
        self.problem: str | None = None
        """Why it cannot read now, though it keeps trying."""
        self.attach(inlet)

    def attach(self, inlet: Inlet[S]) -> None:
        """Take on settings."""
        self.inlet = inlet

    def report(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("source %s is down: %s", self.inlet.name, problem)
        elif self.problem and not problem:
            log.info("source %s is up again", self.inlet.name)
        self.problem = problem

    def lose(self, reason: Reason, why: str, count: int = 1) -> None:
        self.inlet.submit(Batch(rejections=Rejections({reason: Rejection(count, why)})))

    def refuse_connection(self) -> bool:
        self.lose(Reason.CONNECTION_LIMIT, "more connections than limits.connections")
        return False

    def bookmarks(self) -> Bookmarks | None:
        """Where to go on after a restart, given all that has been submitted."""
        return None

    @abstractmethod
    def open(self) -> None:
        """Claim the place, or raise StartError."""

    @abstractmethod
    async def run(self) -> None:
        """Read until cancelled."""

    @abstractmethod
    def close(self) -> None:
        """Submit whatever is still buffered, and give the place up."""
