"""Drives the engine on a file's own times, as the daemon's scheduler does on its clock."""

import math
from collections.abc import Iterable, Iterator

from qadstream.base.steps import finish
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Rejections


def feed(engine: Engine, batch: Batch, now: float, refused: Rejections) -> None:
    """Offer a batch to every monitor, all of which read one source."""
    for start in range(0, len(batch), 500_000):
        part = batch if len(batch) <= 500_000 else batch.pick(slice(start, start + 500_000))
        refused.merge(engine.ingest(engine.monitors[0].config.source, part, now))
        if engine.backed_up:
            finish(engine.absorb(now if part.times is None else part.times.item(-1)))


def replay(
    engine: Engine,
    batches: Iterable[Batch],
    interval: float,
    refused: Rejections,
    *,
    pages_only: bool = False,
) -> Iterator[Snapshot]:
    """A snapshot at each multiple of the interval that the batches, which are in time order, span."""
    # After this long without a row, nothing is left to show but series that wait to be forgotten.
    skip_gaps_after = max(
        min(monitor.config.idle_limit, max(900, 3 * (monitor.config.window.duration or 0)))
        for monitor in engine.monitors
    )
    tick, last_row = None, -math.inf
    for batch in batches:
        times, start = batch.own_times, 0
        while start < len(times):
            due = _first_tick_from(times.item(start), interval)
            still_until = -math.inf
            while tick is not None and tick < due:
                if (now := tick * interval) >= still_until:
                    monitors = finish(engine.evaluate(now, pages_only=pages_only)).monitors
                    still_until = engine.still_until(pages_only=pages_only) if tick + 1 < due else now
                yield Snapshot(now, monitors)
                tick = due if now - last_row >= skip_gaps_after else tick + 1
            tick = due
            end = int(times.searchsorted(tick * interval, "right"))
            feed(engine, batch.pick(slice(start, end)), tick * interval, refused)
            start, last_row = end, times.item(end - 1)
    if tick is not None:
        yield finish(engine.evaluate(tick * interval))


def _first_tick_from(time: float, interval: float) -> int:
    tick = math.floor(time / interval) - 1
    while tick * interval < time:  # The very product that evaluation uses, so rounding cannot split them.
        tick += 1
    return tick
