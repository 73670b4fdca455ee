"""Reads the config again, when asked or when its file changes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qadstream.base.errors import UserError
from qadstream.config.schema import Config
from qadstream.daemon.supervisor import notify

log = logging.getLogger(__name__)


class ConfigOrigin(NamedTuple):
    """Where the config comes from."""

    read: Callable[[], Config]
    file: Path | None = None


class Reloader:
    def __init__(self, origin: ConfigOrigin, apply: Callable[[Config], Awaitable[None]]) -> None:
        self.problem: str | None = None
        self.signalled = asyncio.Event()
        self._origin = origin
        self._apply = apply
        self._reloading = asyncio.Lock()
        self._content = self._read_bytes()

    async def run(self, watching: Callable[[], bool]) -> None:
        previous = self._content
        while True:
            try:
                async with asyncio.timeout(1 if watching() else 5):
                    await self.signalled.wait()
            except TimeoutError:
                # Content is compared, not times, so that a swap of symbolic links counts. It must be the same
                # twice in a row, since half of a file may be a valid config.
                seen, previous = previous, self._read_bytes() if watching() else self._content
                if seen != previous or seen == self._content:
                    continue
            self.signalled.clear()
            await self.reload()

    async def reload(self) -> str | None:
        """Returns why it failed, in which case the old config is still in force, whole."""
        return await asyncio.shield(self._reload())  # Half a reload would be neither config.

    async def finish(self) -> None:
        """Wait for a reload that is under way, and allow no more."""
        await self._reloading.acquire()

    async def _reload(self) -> str | None:
        async with self._reloading:
            notify("RELOADING=1")
            self._content = self._read_bytes()
            try:
                await self._apply(self._origin.read())
            except UserError as error:
                self.problem = str(error)
                for line in error.lines:
                    log.error("reload failed, so the old config stays: %s", line)
            else:
                self.problem = None
                log.info("reloaded the config")
            notify("READY=1")
            return self.problem

    def _read_bytes(self) -> bytes | None:
        with suppress(OSError):
            if self._origin.file and self._origin.file.is_file():
                return self._origin.file.read_bytes()
        return None
