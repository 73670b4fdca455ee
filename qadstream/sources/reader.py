"""The base of every reader, which the daemon opens, runs, reconfigures and closes."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from qadstream.base.units import Unit
from qadstream.config.schema import Limits
from qadstream.config.sources import BaseSource
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.outcomes import FailureRule
from qadstream.inputs.samples.rejections import Reason, Rejection, Rejections
from qadstream.sources.access_control import AccessControl
from qadstream.sources.bookmarks import Bookmarks

S = TypeVar("S", bound=BaseSource)


@dataclass(frozen=True)
class SourceContext(Generic[S]):
    """A source's settings, and its way into the engine."""

    name: str
    config: S
    limits: Limits
    wanted: frozenset[str]
    """Its monitors choose a series by these labels."""
    suspect_labels: frozenset[str]
    """Its monitors search these labels for suspects."""
    now: Callable[[], float]
    submit: Callable[[Batch], Rejections]
    """Hands over a batch, and returns what the monitors refused."""
    needs_back_pressure: Callable[[], bool]
    """Whether so many samples wait for the monitors that a file should wait, and a sender retry."""
    count_events: Callable[[Mapping[str, int]], None]
    """Adds to the source's counts of such things as rotations."""
    save_soon: Callable[[], None]
    access_control: AccessControl | None
    """Only a source that takes requests has this."""
    resume: tuple[float, Bookmarks] | None
    """After a restart, this has the time when the state was saved, and the bookmarks in it."""
    failure_rules: Sequence[FailureRule] = ()
    """Its monitors tell a failed request by these."""
    unit: Unit = Unit.NONE
    """Its first monitor takes the values to be in this."""


log = logging.getLogger(__name__)


class Reader(ABC, Generic[S]):
    """Reads one place of a source, such as a socket."""

    def __init__(self, source: SourceContext[S], place: str) -> None:
        self.place = place
        """A reload keeps a reader open if the new config has the same place, such as an address."""
        self.problem: str | None = None
        """This says why it cannot read now, though it keeps trying."""
        self.attach(source)

    def attach(self, source: SourceContext[S]) -> None:
        """Take on settings."""
        self.source = source

    def report(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("source %s is down: %s", self.source.name, problem)
        elif self.problem and not problem:
            log.info("source %s is up again", self.source.name)
        self.problem = problem

    def lose(self, reason: Reason, why: str, count: int = 1, topic: str = "") -> None:
        self.source.submit(Batch(rejections=Rejections({reason: Rejection(count, why, topic=topic)})))

    async def wait_for_room(self) -> None:
        """Let other work run, and go on waiting while the monitors are behind, so that nothing is dropped."""
        await asyncio.sleep(0)
        while self.source.needs_back_pressure():
            await asyncio.sleep(0.01)

    def bookmarks(self) -> Bookmarks | None:
        """Returns where to go on after a restart, given all that has been submitted."""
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
