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
        if engine.should_absorb:
            finish(engine.absorb(part.times.item(-1) if len(part.times) else now))


def replay(
    engine: Engine,
    batches: Iterable[Batch],
    interval: float,
    refused: Rejections,
    *,
    pages_only: bool = False,
) -> Iterator[Snapshot]:
    """Yields a snapshot at each multiple of the interval that the batches, which are in time order, span."""
    # After this long without a row, nothing is left to show but series that wait to be forgotten.
    skip_gaps_after = max(
        min(monitor.config.idle_limit, max(900, 3 * (monitor.config.window.duration or 0)))
        for monitor in engine.monitors
    )
    step, last_row = None, -math.inf
    for batch in batches:
        times, start = batch.times, 0
        while start < len(times):
            due = _first_step_from(times.item(start), interval)
            next_change_at = -math.inf
            while step is not None and step < due:
                if (now := step * interval) >= next_change_at:
                    snapshot = finish(engine.evaluate(now, interval, pages_only=pages_only))
                    next_change_at = engine.next_change_at(pages_only=pages_only) if step + 1 < due else now
                else:
                    snapshot = Snapshot(now, snapshot.monitors)
                yield snapshot
                step = due if now - last_row >= skip_gaps_after else step + 1
            step = due
            end = int(times.searchsorted(step * interval, "right"))
            feed(engine, batch.pick(slice(start, end)), step * interval, refused)
            start, last_row = end, times.item(end - 1)
    if step is not None:
        yield finish(engine.evaluate(step * interval))


def _first_step_from(time: float, interval: float) -> int:
    step = math.floor(time / interval) - 1
    while step * interval < time:  # Evaluation uses this very product, so rounding cannot split them.
        step += 1
    return step
