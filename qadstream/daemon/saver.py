"""Saves the state now and then, while intake and evaluation go on."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from queue import SimpleQueue

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.state.contents import without_window
from qadstream.state.directory import StateDirectory
from qadstream.state.frames import Frame

log = logging.getLogger(__name__)

_CHUNK_BYTES = 4 << 20
_MOST_WAITING_CHUNKS = 24

_Chunks = SimpleQueue[bytearray | None]
"""An empty chunk ends the file, and None abandons it."""


class Saver:
    """A periodic save holds the engine's lock only to encode. A thread writes at the disk's pace."""

    def __init__(
        self, directory: StateDirectory, engine_lock: asyncio.Lock, capture: Callable[[], Iterator[Frame]]
    ) -> None:
        self.problem: str | None = None
        self.saved_at = 0.0
        self.last_duration = 0.0
        self.wanted = asyncio.Event()
        """Set this to have the next save come early."""
        self._directory = directory
        self._engine_lock = engine_lock
        self._capture = capture
        self._saving = asyncio.Lock()

    async def run(self, interval: Callable[[], float]) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                # Before Python 3.12, `wait_for` loses a cancellation that comes just as a save is wanted.
                async with asyncio.timeout(interval()):
                    await self.wanted.wait()
            await asyncio.shield(self.save(may_wait=False))  # The thread that writes cannot be cancelled.
            await asyncio.sleep(min(10 * self.last_duration, interval()))

    async def save(self, *, may_wait: bool = True) -> None:
        """Only an agent that is starting or stopping `may_wait` for the disk while it holds the lock."""
        async with self._saving:
            self.wanted.clear()
            started, chunks = time.monotonic(), _Chunks()
            writing = asyncio.create_task(asyncio.to_thread(self._directory.replace, _taken_from(chunks)))
            try:
                try:
                    async with self._engine_lock:
                        await self._encode(chunks, writing, may_wait=may_wait)
                finally:
                    chunks.put(None)
                    await asyncio.gather(writing, return_exceptions=True)
                writing.result()
            except OSError as error:
                self.problem = f"cannot save the state: {error}"
                log.warning("%s; the last good one is kept", self.problem, extra={"topic": "state"})
            else:
                self.problem, self.saved_at = None, time.time()
            self.last_duration = time.monotonic() - started

    async def _encode(self, chunks: _Chunks, writing: asyncio.Task[None], *, may_wait: bool) -> None:
        frames, left_out = self._capture(), list[int]()
        while not writing.done():
            is_behind = chunks.qsize() >= _MOST_WAITING_CHUNKS
            if is_behind and may_wait:
                await asyncio.sleep(0.01)
                continue
            chunks.put(chunk := await run_on_loop(_next_chunk(frames, left_out if is_behind else None)))
            if not chunk:
                break
        if series := sum(map(bool, left_out)):
            message = "the disk is slow, so this save leaves out the windows of %d series, with %d samples"
            log.warning(message, series, sum(left_out), extra={"topic": "slow disk"})


def _next_chunk(frames: Iterator[Frame], left_out: list[int] | None) -> Steps[bytearray]:
    """Given a list, it leaves out the windows and adds their sizes to that, to keep memory bounded."""
    chunk = bytearray()
    for frame in frames:
        if left_out is not None:
            left_out.append(len(frame.arrays.get("values", ())))
            frame = without_window(frame)
        chunk += frame.encode()
        if len(chunk) >= _CHUNK_BYTES:
            break
        yield 0
    return chunk


def _taken_from(chunks: _Chunks) -> Iterator[bytearray]:
    while chunk := chunks.get():
        yield chunk
    if chunk is None:
        raise InterruptedError("the state could not be encoded")
