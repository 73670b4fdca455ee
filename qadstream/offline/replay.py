"""Drives the engine on a file's own times, as the daemon's scheduler does on its clock."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from qadstream.base.steps import finish
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Rejections

_MOST_AHEAD = 50_000  # With more samples than this, an evaluation's own cost no longer matters.


def feed(engine: Engine, batch: Batch, now: float, refused: Rejections) -> None:
    """Offer a batch to every monitor, all of which read one source."""
    for start in range(0, len(batch), 500_000):
        part = batch if len(batch) <= 500_000 else batch.pick(slice(start, start + 500_000))
        refused.merge(engine.ingest(engine.monitors[0].config.source, part, now))
        if engine.should_absorb:
            finish(engine.absorb(min(part.times.item(-1), now) if len(part.times) else now))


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
    step, last_row, next_change_at = None, -math.inf, -math.inf
    for batch in batches:
        times, start = batch.times, 0
        while start < len(times):
            due = _first_step_from(times.item(start), interval)
            while step is not None and step < due:
                if (now := step * interval) >= next_change_at:
                    snapshot = finish(engine.evaluate(now, interval, pages_only=pages_only))
                    next_change_at = engine.next_change_at(pages_only=pages_only) if step + 1 < due else now
                else:
                    snapshot = Snapshot(now, snapshot.monitors)
                yield snapshot
                step = due if now - last_row >= skip_gaps_after else step + 1
            step, next_change_at = due, -math.inf
            last, part = _stretch(engine, batch, start, step, interval, pages_only=pages_only)
            feed(engine, part, step * interval, refused)
            if last > step:
                engine.count_ahead(np.arange(step, last + 1.0) * interval, interval, pages_only=pages_only)
                next_change_at = engine.next_change_at(pages_only=pages_only)
            start, last_row = start + len(part), part.times.item(-1)
    if step is not None:
        yield finish(engine.evaluate(step * interval))


def _stretch(
    engine: Engine, batch: Batch, start: int, step: int, interval: float, *, pages_only: bool
) -> tuple[int, Batch]:
    """Returns the last step whose samples the engine may count ahead from this one, and those samples."""

    def up_to(last: int) -> Batch:
        return batch.pick(slice(start, int(batch.times.searchsorted(last * interval, "right"))))

    def step_before(place: int) -> int:
        return _first_step_from(batch.times.item(min(place, len(batch) - 1)), interval) - 1

    # Spans are sampled for causes as they come, and a late one is counted in its own time.
    review = -math.inf if batch.spans or len(batch.delays) else engine.next_review_at(pages_only=pages_only)
    if review > step * interval:
        last = step_before(start + _MOST_AHEAD)  # The next batch may have more of the last step.
        last = _first_step_from(review, interval) if review < last * interval else last
        if last > step:
            part = up_to(last)
            if (new := min(each.first_of_a_new_series(part) for each in engine.monitors)) == len(part):
                return last, part
            if (last := step_before(start + new)) > step:
                return last, up_to(last)
    return step, up_to(step)


def _first_step_from(time: float, interval: float) -> int:
    step = math.floor(time / interval) - 1
    while step * interval < time:  # Evaluation uses this very product, so rounding cannot split them.
        step += 1
    return step
