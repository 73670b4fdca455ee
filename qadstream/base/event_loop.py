"""Steps on the event loop, which attends to intake in between.

Threads would not do for most of them: while one computes, every system call of another waits up to 5 ms
for the interpreter's lock.
"""

import asyncio
import time
from typing import TypeVar

from qadstream.base.steps import Steps

T = TypeVar("T")

_SLICE_SECONDS = 0.002
_HEAVY = 300_000  # A step over this many samples is mostly NumPy, which releases the lock.


async def run_on_loop(steps: Steps[T]) -> T:
    """Run the steps, and let other tasks run every few milliseconds."""
    results: list[T] = []

    def step() -> int:
        try:
            return next(steps)
        except StopIteration as stop:
            results.append(stop.value)
            return 0

    weight, slice_ends = 0, time.perf_counter() + _SLICE_SECONDS
    while not results:
        weight = await asyncio.to_thread(step) if weight >= _HEAVY else step()
        if time.perf_counter() > slice_ends:
            await asyncio.sleep(0)
            slice_ends = time.perf_counter() + _SLICE_SECONDS
    return results[0]
