"""The agent's clock, and the evaluation of every series at each multiple of the interval."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot


class Clock:
    """Seconds that start at the wall clock's and then run monotonically, whatever it does."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def now(self) -> float:
        return time.monotonic() + self._offset

    def wall_offset(self) -> float:
        """How far the wall clock has been stepped since the start, in whole seconds."""
        return round(time.time() - self.now())

    async def wait(self, event: asyncio.Event, deadline: float) -> None:
        """Return when the event is set, or at the deadline."""
        with suppress(TimeoutError):
            async with asyncio.timeout(deadline - self.now()):
                await event.wait()


class Scheduler:
    def __init__(
        self, engine: Engine, clock: Clock, interval: float, publish: Callable[[Snapshot], Steps[None]]
    ) -> None:
        self.interval = interval
        self.in_whole_seconds = False
        self.evaluations = 0
        self.skipped = 0
        self.last_duration = 0.0
        self.engine_lock = asyncio.Lock()
        """Whoever works on the windows holds this."""
        self._latest = -math.inf
        self._engine = engine
        self._clock = clock
        self._publish = publish
        self._absorb_wanted = asyncio.Event()

    def stamp(self) -> float:
        """Returns the time for samples that arrive now.

        A window keeps each distinct time at 16 bytes, so it is rounded up where that changes no result.
        """
        return float(math.ceil(self._clock.now())) if self.in_whole_seconds else self._clock.now()

    def absorb_soon(self) -> None:
        """Absorb waiting samples without waiting for the next evaluation."""
        self._absorb_wanted.set()

    def retime(self, interval: float) -> None:
        self.interval = interval
        self.absorb_soon()

    async def run(self) -> None:
        interval, step = 0.0, 0
        while True:
            # Steps are counted, not added up, so neither rounding nor slow evaluations make them drift.
            if interval != self.interval:
                interval, step = self.interval, math.floor(self._clock.now() / self.interval) + 1
            await self._clock.wait(self._absorb_wanted, step * interval)
            self._absorb_wanted.clear()
            now = self._clock.now()
            if now < step * interval:
                async with self.engine_lock:
                    await run_on_loop(self._engine.absorb(min(self.stamp(), step * interval)))
                continue
            latest = max(math.floor(now / interval), step)
            self.skipped += latest - step
            await self.evaluate(latest * interval)
            step = latest + 1

    async def evaluate(self, at: float) -> None:
        started = self._clock.now()
        async with self.engine_lock:
            self._latest = max(self._latest, at)  # A reload evaluates between steps.
            snapshot = await run_on_loop(self._engine.evaluate(self._latest, self.interval))
            await run_on_loop(self._publish(snapshot))
        self.evaluations += 1
        self.last_duration = self._clock.now() - started
