"""Saves the state now and then, while intake goes on."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterator

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.state.directory import StateDirectory
from qadstream.state.frames import Frame

log = logging.getLogger(__name__)

_WRITE_BYTES = 4 << 20


class Saver:
    def __init__(
        self, directory: StateDirectory, engine_lock: asyncio.Lock, capture: Callable[[], Iterator[Frame]]
    ) -> None:
        self.problem: str | None = None
        self.saved_at = 0.0
        self.last_duration = 0.0
        self.wanted = asyncio.Event()
        """Set to have the next save come early."""
        self._directory = directory
        self._engine_lock = engine_lock
        self._capture = capture
        self._saving = asyncio.Lock()

    async def run(self, interval: Callable[[], float]) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.wanted.wait(), interval())
            await asyncio.shield(self.save())  # A thread may be writing, which cannot be cancelled.
            await asyncio.sleep(min(10 * self.last_duration, interval()))

    async def save(self) -> None:
        async with self._saving:
            self.wanted.clear()
            started = time.monotonic()
            try:
                async with self._directory.replacing() as writer, self._engine_lock:
                    frames = self._capture()
                    while data := await run_on_loop(_next_bytes(frames)):
                        await asyncio.to_thread(writer.write, data)
            except OSError as error:
                self.problem = f"cannot save the state: {error}"
                log.warning("%s; the last good one is kept", self.problem, extra={"topic": "state"})
            else:
                self.problem, self.saved_at = None, time.time()
            self.last_duration = time.monotonic() - started


def _next_bytes(frames: Iterator[Frame]) -> Steps[bytearray]:
    data = bytearray()
    for frame in frames:
        data += frame.encode()
        if len(data) >= _WRITE_BYTES:
            break
        yield 0
    return data
