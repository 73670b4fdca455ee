"""Exports and imports series. Saving, the fleet and `learn` move them only through here."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import finish
from qadstream.columns.samples import GroupedSamples, Outcome, SampleColumns
from qadstream.detect.sections import Sections
from qadstream.engine.expired import ExpiredSeries
from qadstream.engine.inbox import Arrivals
from qadstream.engine.monitor import Monitor
from qadstream.engine.series import Series
from qadstream.inputs.samples.keys import Labels


class SeriesState(NamedTuple):
    """All that an engine knows of a live series."""

    labels: Labels
    rate: float
    mixed_rates: bool
    total: int
    last_seen: float
    window: SampleColumns
    baselines: Sections
    counted_until: float
    """Samples up to this time are in the baselines already, and must not count again if they are reread."""
    failed: int | None = None


def export_series(monitor: Monitor, now: float) -> Iterator[SeriesState]:
    """Takes one cut, now. Intake may go on while it is read, but nothing may be absorbed."""
    return _states(monitor, list(monitor.series.values()), monitor.inbox.peek(), now)


def import_series(monitor: Monitor, states: Sequence[SeriesState]) -> None:
    """Takes many at once, since short windows share their arrays. Raises ValueError."""
    store, windows = monitor.store, []
    for state in states:
        if state.labels in monitor.series or not monitor.config.can_have(state.labels):
            raise ValueError("a series has impossible labels")
        if (series := store.get_or_create(state.labels, state.rate)) is None:
            store.displaced += 1
            continue
        store.table.total[series.row], store.table.mixed_rates[series.row] = state.total, state.mixed_rates
        store.table.failed[series.row] = math.nan if state.failed is None else state.failed
        import_baselines(monitor, series, state.baselines, state.last_seen, state.counted_until)
        if state.window:
            windows.append((series.row, state.window))
    if windows:
        finish(store.windows.extend(GroupedSamples.of(windows)))


def export_baselines(monitor: Monitor, series: Series) -> Sections:
    """The result is valid until the engine next works on the series."""
    return monitor.store.detectors.save(series.row)


def import_baselines(
    monitor: Monitor, series: Series, baselines: Sections, last_seen: float, counted_until: float
) -> None:
    """Replace a live series' baselines and alarms. Raises ValueError."""
    store, row = monitor.store, series.row
    store.detectors.load(row, baselines)
    store.detectors.context.counted_until[row] = counted_until
    store.table.last_seen[row] = max(store.table.last_seen.item(row), last_seen)


def export_expired(monitor: Monitor) -> list[tuple[Labels, ExpiredSeries]]:
    return monitor.store.expired.items()


def import_expired(monitor: Monitor, labels: Labels, expired: ExpiredSeries) -> None:
    monitor.store.expired.put(labels, expired)


def baseline_summaries(monitor: Monitor) -> Iterator[tuple[Series, float, tuple[float, ...]]]:
    """Yields each series that has baselines, when it was last seen, and which kinds are ready or firing.

    That is far cheaper than an export, and tells whether one is due.
    """
    store = monitor.store
    if store.detectors.has_baselines:
        ids, rows, _ = store.table.members
        columns = ids.tolist(), store.table.last_seen[rows].tolist(), store.detectors.conditions(rows)
        for series_id, last_seen, condition in zip(*columns, strict=True):
            if last_seen > -math.inf and (series := monitor.series_by_id.get(series_id)):
                yield series, last_seen, condition


def _states(monitor: Monitor, series: list[Series], waiting: Arrivals, now: float) -> Iterator[SeriesState]:
    store, unabsorbed = monitor.store, dict(waiting.grouped().each())
    for each in series:
        values, times = store.windows.samples(each.row)
        total, last_seen = store.table.total.item(each.row), store.table.last_seen.item(each.row)
        failed = store.table.failed.item(each.row)
        if more := unabsorbed.get(each.id):
            timed = ~np.isnan(more.values)
            values, times = (
                np.concatenate((values, more.values[timed])),
                np.concatenate((times, more.times[timed])),
            )
            total, last_seen = total + int(timed.sum()), now
            if more.outcomes.any():
                failed = np.fmax(failed, 0) + np.count_nonzero(more.outcomes == Outcome.FAILED)
        yield SeriesState(
            each.labels,
            each.rate,
            store.table.mixed_rates.item(each.row),
            total,
            last_seen,
            SampleColumns(values=values, times=times),
            export_baselines(monitor, each),
            store.detectors.context.counted_until.item(each.row),
            None if math.isnan(failed) else int(failed),
        )
