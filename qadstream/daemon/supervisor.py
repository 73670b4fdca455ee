"""Keeps the agent's parts running, and tells systemd how the agent is."""

import asyncio
import logging
import os
import socket
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress

log = logging.getLogger(__name__)


class Supervisor:
    """Starts a part again whenever it dies."""

    _PAUSE = 1.0
    _PROBATION = 10.0

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.restarts: Counter[str] = Counter()
        self._clock = clock
        self._deaths: dict[str, tuple[float, str]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, part: str, run: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        self.restarts[part] += 0
        task = asyncio.create_task(self._keep(part, run))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.remove)
        return task

    @property
    def failing(self) -> dict[str, str]:
        """The parts that died a moment ago, with what they died of."""
        since = self._clock() - self._PROBATION
        return {part: why for part, (at, why) in self._deaths.items() if at > since}

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _keep(self, part: str, run: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                return await run()
            except Exception as error:
                why = f"{part} died of {type(error).__name__}, and is restarting"
                self._deaths[part] = self._clock(), why
                log.exception("%s died, and will be restarted", part, extra={"topic": ("death", part)})
            await asyncio.sleep(self._PAUSE)
            self.restarts[part] += 1


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def feed_watchdog(is_alive: Callable[[], bool]) -> None:
    period = os.environ.get("WATCHDOG_USEC", "")
    while period.isdecimal() and int(period):
        if is_alive():
            notify("WATCHDOG=1")
        await asyncio.sleep(int(period) / 3e6)
