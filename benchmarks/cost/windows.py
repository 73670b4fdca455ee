"""The three ways to have a window in order, over its size and how much of it changes between reads."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.cost.measure import Figure, Figures, alternate, latencies, ratios
from qadstream import Window
from qadstream.base.steps import finish
from qadstream.columns.samples import GroupedSamples
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.summaries import Summaries
from qadstream.windows import containers, pool, sliding

_AFRESH, _LIST, _PACKED, _CHOSEN = "sorted afresh", "SortedList", "packed", "as chosen"
_LONGEST_AFRESH = 32_768  # A stack holds no longer one.
_SECONDS_A_TURN = 0.02


@contextmanager
def _forced(way: str) -> Iterator[None]:
    with ExitStack() as patches:
        if way != _CHOSEN:
            patches.enter_context(patch.object(pool, "LONGEST_SHORT", _LONGEST_AFRESH * (way == _AFRESH)))
            patches.enter_context(patch.object(pool, "FEWEST_SHORT", 0))
            patches.enter_context(patch.object(sliding, "_MOST_CHANGES", np.inf))
            container = containers.ListContainer if way == _LIST else containers.PackedContainer
            patches.enter_context(patch.object(containers, "suited_container", lambda *_: container))
        yield


def _timed(way: str, step: Callable[[], object], steps: int) -> float:
    with _forced(way):
        started = time.process_time()
        for _ in range(steps):
            step()
        return (time.process_time() - started) / steps


def _evaluation(series: int, size: int, new: int) -> Callable[[], None]:
    """In each step, every series takes in so many samples, drops as many, and gives all its statistics."""
    values, rows, random = latencies(2 * series * size), np.arange(series), np.random.default_rng(0)
    windows, clock = pool.WindowPool(size, None), itertools.count(0.0)
    windows.grow(series)
    summaries = Summaries(MonitorConfig.model_validate({"name": "api"}), windows)

    def step(count: int = new) -> None:
        own = values[random.integers(series * size) :][: series * count]
        times = np.full(len(own), now := next(clock))
        finish(windows.extend(GroupedSamples(rows, np.full(series, count), values=own, times=times)))
        finish(windows.advance(now))
        finish(summaries.refresh(0, rows))

    step(size)
    return step


def _slide(size: int, new: int) -> Callable[[], None]:
    """In each step, a `Window` takes in so many samples, and gives its SQAD."""
    values, window, random = latencies(2 * size), Window(size=size), np.random.default_rng(0)
    window.extend(values[:size])

    def step() -> None:
        window.extend(values[random.integers(size) :][:new])
        window.sqad()

    return step


def _beside_packed(
    rounds: int, case: str, ways: list[str], begin: Callable[[], Callable[[], None]]
) -> Figures:
    sides = []
    for way in (_PACKED, *ways, _CHOSEN):
        with _forced(way):
            step = begin()
        seconds = _timed(way, step, 20)  # The window settles on its container.
        sides.append(partial(_timed, way, step, 1 + int(_SECONDS_A_TURN / seconds)))
    packed, *others = alternate(3 * rounds, *sides)
    for way, own in zip((*ways, _CHOSEN), others, strict=True):
        yield Figure(f"{case}: {way}, over packed", ratios(own, packed))


def three_ways(rounds: int) -> Figures:
    """With the default window and interval, a thirtieth of a window is new at each evaluation."""
    cases = [(series, size) for series in (1, 2, 4, 8) for size in (256, 2048)]
    cases += [(100, size) for size in (256, 2048, 3072, 4096, 8192)]
    cases += [(32, 32_768), (2, 131_072), (2, 393_216), (2, 1_048_576)]
    for series, size in cases:
        for new in (1, size // 30, size // 4):
            ways = [_AFRESH] * (size <= _LONGEST_AFRESH) + [_LIST] * (new <= min(size // 30, 5000))
            case = f"{series} series of {size:,}, {new:,} new"
            yield from _beside_packed(rounds, case, ways, partial(_evaluation, series, size, new))
    for size in (1000, 10_000, 100_000, 1_000_000):
        for new in (1, size // 2048 + 2, size // 200):
            yield from _beside_packed(
                rounds, f"a Window of {size:,}, {new:,} new", [_LIST], partial(_slide, size, new)
            )
