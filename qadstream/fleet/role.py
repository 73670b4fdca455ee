"""What the daemon and a fleet's role need of each other."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol

from qadstream.config.schema import Config
from qadstream.engine.engine import Engine
from qadstream.fleet.status import FleetStatus


class Host(NamedTuple):
    engine: Engine
    now: Callable[[], float]
    wall_offset: Callable[[], float]
    """Adding this turns the engine's times into the wall clock's, which machines share."""
    engine_lock: AbstractAsyncContextManager[None]
    """Whoever works on the windows holds this."""
    absorb_soon: Callable[[], None]
    evaluate: Callable[[], Awaitable[None]]


class Role(Protocol):
    status: FleetStatus

    def apply(self, config: Config) -> None:
        """Take on a config, just before the engine does."""

    async def run(self) -> None: ...

    async def close(self) -> None: ...
