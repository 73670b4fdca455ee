"""Runs every kind of anomaly over one monitor's series."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from qadstream.anomalies import degraded
from qadstream.anomalies.calendar import Calendar
from qadstream.anomalies.evidence import NewSamples
from qadstream.anomalies.sampling import Case, sample
from qadstream.anomalies.saved import Sections, pack
from qadstream.anomalies.settings import Settings, Timing
from qadstream.anomalies.table import Rows
from qadstream.anomalies.verdict import Suspect, Verdict, Wait
from qadstream.anomalies.watch import Watch
from qadstream.arrays import Floats
from qadstream.samples.clues import Clues
from qadstream.stats.results import Statistics
from qadstream.windows.arrivals import even_subsample
from qadstream.windows.sliding import SlidingSamples

_ASSUMED_WINDOW = 300.0  # For a window by size, until it is first full.
_SHORTEST_WINDOW = 1.0
_MOST_SAMPLES = 2400  # Looked at for one series in one step. More would add cost but hardly any certainty.
_CLOSED = -1
_NO_RATIOS: tuple[float | None, ...] = ()

Observed = tuple[Watch, Floats, Floats, Rows | None]
"""One series' new values, their ascending times, and which rows of the clues are theirs."""


class Watched(Protocol):
    watch: Watch
    samples: SlidingSamples
    statistics: Statistics | None


class Watcher:
    """Series can go between two steps of the engine, so a watch that is passed in may be closed."""

    def __init__(self, settings: Settings, calendar: Calendar) -> None:
        self._degraded = degraded.Degraded(settings, calendar)
        self._open: dict[int, Watch] = {}
        self._free_rows: list[int] = []
        self._rows = 0
        self.reconfigure(settings)

    def reconfigure(self, settings: Settings) -> None:
        old, self.settings, self._degraded.settings = self._degraded.settings, settings, settings
        self.window = _window_of(settings)
        self._timing = Timing.of(settings, self.window)
        self._judges_windows = bool(settings.dispersion_up or settings.median_up)
        self.is_on = settings.degraded or self._judges_windows
        if settings.degraded != old.degraded:
            self._degraded = degraded.Degraded(settings, self._degraded.calendar)
            self._degraded.grow(self._rows if settings.degraded else 0)
        for watch in self._open.values() if settings != old else ():
            watch.follow(settings)

    def open(self) -> Watch:
        watch = Watch(self._free_rows.pop() if self._free_rows else len(self._open), self.settings)
        self._open[watch.row] = watch
        if watch.row == self._rows:
            self._rows += 1 + self._rows // 16
            self._degraded.grow(self._rows if self.settings.degraded else 0)
        return watch

    def close(self, watch: Watch) -> None:
        if self.settings.degraded:
            self._degraded.clear(watch.row)
        del self._open[watch.row]
        self._free_rows.append(watch.row)
        watch.row = _CLOSED

    def save(self, watch: Watch) -> bytes:
        own = {degraded.NAME: self._degraded.save(watch.row)} if self._has_row(watch) else {}
        return pack(own | watch.save())

    def load(self, watch: Watch, sections: Sections) -> None:
        """Raises ValueError, and then leaves the watch blank."""
        try:
            watch.load(sections, self.settings)
            if self._has_row(watch):
                self._degraded.load(watch.row, sections.get(degraded.NAME, {}))
        except ValueError:
            self.load(watch, {})
            raise

    def silence(self, watch: Watch) -> None:
        """End its alarms, and keep its baselines."""
        watch.dispersion.silence()
        watch.median.silence()
        if self._has_row(watch):
            self._degraded.silence(watch.row)

    def is_ready(self, watch: Watch) -> bool:
        """Whether any kind can fire."""
        return watch.ready or self.pages_without_statistics(watch)

    def pages_without_statistics(self, watch: Watch) -> bool:
        """Once `degraded` is ready it alone pages, and it only counts requests."""
        return self._has_row(watch) and self._degraded.is_ready(watch.row)

    def wait(self, series: Watched, min_samples: int) -> Wait | None:
        """Of a series that cannot page yet. None if it never will."""
        watch, settings = series.watch, self.settings
        window = watch.span or self.window
        if self._has_row(watch):
            return self._degraded.wait(watch.row, window)
        seconds = max(Timing.of(settings, window).warm_up - watch.watched, 0)
        return Wait(seconds, max(min_samples - len(series.samples), 0)) if settings.dispersion_up else None

    def condition(self, watch: Watch) -> tuple[object, ...]:
        """Which kinds are ready, and which fire. A change in it should be saved soon."""
        own = self._degraded.is_ready, self._degraded.is_firing
        return watch.ready, watch.firing, *(each(watch.row) for each in own if self._has_row(watch))

    def observe(self, now: float, arrivals: Sequence[Observed], clues: Clues | None) -> None:
        if self.settings.degraded:
            self._count(now, arrivals)
        if clues is not None:
            self._sample(now, arrivals, clues)

    def _count(self, now: float, arrivals: Sequence[Observed]) -> None:
        watches, arrived, values, times = [], [], [], []
        for watch, own_values, own_times, _ in arrivals:
            count = len(own_values)
            if own_times.item(0) <= watch.counted_until:
                count -= int(own_times.searchsorted(watch.counted_until, "right"))
            if count and watch.row != _CLOSED:
                watches.append(watch)
                arrived.append(count)
                if count < len(own_values) or count > _MOST_SAMPLES:
                    chosen = even_subsample(count, _MOST_SAMPLES) - count
                    own_values, own_times = own_values[chosen], own_times[chosen]
                values.append(own_values)
                times.append(own_times)
        if watches:
            rows, lengths = np.array([each.row for each in watches]), np.array(list(map(len, values)))
            new_samples = NewSamples(rows, lengths, np.concatenate(values), np.concatenate(times))
            self._degraded.observe(now, new_samples, np.array(arrived), self._seconds(watches))

    def _sample(self, now: float, arrivals: Sequence[Observed], clues: Clues) -> None:
        rows = np.array([each[0].row for each in arrivals], np.intp)
        cases = [
            Case(
                watch.casebook,
                values,
                times,
                own,
                watch.span or self.window,
                limit,
                not self._degraded.is_firing(watch.row),
            )
            for (watch, values, times, own), limit in zip(
                arrivals, self._degraded.slow_limits(rows).tolist(), strict=True
            )
            if watch.casebook and watch.row != _CLOSED and own is not None
        ]
        if cases:
            sample(now, cases, clues, self._random)

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)  # A replay gives the same suspects each time.

    def review(self, now: float, block: Sequence[Watched], *, is_brief: bool) -> list[Verdict | None]:
        """A brief one passes over the kinds that judge whole windows, wherever they cannot page."""
        present = [each for each in block if each.watch.row != _CLOSED] if self.is_on else []
        if not present:
            return [None] * len(block)
        for each in present if self.settings.window_size else ():
            self._measure_span(now, each)
        usual_medians: Sequence[float | None] = [None] * len(present)
        if self.settings.degraded:
            rows = np.array([each.watch.row for each in present])
            if due := self._degraded.due(now, rows).tolist():
                self._degraded.review(now, self._windows([present[at] for at in due]))
            usual_medians = self._degraded.usual_medians(rows)
        verdicts = map(partial(self._verdict, now, is_brief), present, usual_medians)
        return [None if each.watch.row == _CLOSED else next(verdicts) for each in block]

    def _verdict(
        self, now: float, is_brief: bool, series: Watched, usual_median: float | None
    ) -> Verdict | None:
        watch, found, settings = series.watch, series.statistics, self.settings
        timing = Timing.of(settings, watch.span) if watch.span else self._timing
        if usual_median is None and settings.degraded and watch.firing:
            # While `degraded` warms up, the other kinds page in its place, so they must fire for as long as
            # it would. If they resolved sooner, it would learn the incident as usual.
            timing = timing._replace(accept_after=float(degraded.accept_after(settings, timing.window)))
        ready, ratios = None, _NO_RATIOS
        if is_brief and usual_median is not None:
            ready = watch.ready
        elif not (found and found.dispersions):
            watch.pause(now, timing, trickling=len(series.samples) > 0)
            if usual_median is None and not watch.firing:
                return None
        elif self._judges_windows:
            if watch.span or settings.window_duration or watch.ready:  # A window by size must fill first.
                ratios = watch.review(now, timing, settings, found, series.samples)
            ready = watch.ready
        slow = self._degraded.slow.get(watch.row)
        anomalies = (degraded.NAME, *watch.firing) if slow else watch.firing
        suspects: tuple[Suspect, ...] = ()
        if slow and watch.casebook:
            onset = now - self._degraded.incident_seconds(watch.row)
            suspects = watch.casebook.suspects(onset, slow.limit * settings.unit.per_base)
        return Verdict(ready, ratios, anomalies, usual_median, slow, suspects)

    def _measure_span(self, now: float, series: Watched) -> None:
        log = series.samples.log
        if len(log) == self.settings.window_size:
            series.watch.span = max(now - log.oldest_time, _SHORTEST_WINDOW)
        elif self.settings.window_duration:
            series.watch.span = 0.0

    def _seconds(self, watches: Sequence[Watch]) -> Floats:
        return np.array([each.span or self.window for each in watches])

    def _windows(self, block: Sequence[Watched]) -> degraded.ReviewedWindows:
        watches = [each.watch for each in block]
        return degraded.ReviewedWindows(
            rows=np.array([each.row for each in watches]),
            seconds=self._seconds(watches),
            samples=np.array([len(each.samples.log) for each in block]),
            newest=lambda at, count: block[at].samples.log.sample_newest(count, _MOST_SAMPLES),
            other_kind_fires=lambda at: bool(watches[at].firing),
        )

    def _has_row(self, watch: Watch) -> bool:
        return self.settings.degraded and watch.row != _CLOSED


def first_wait(settings: Settings, min_samples: int) -> Wait | None:
    """What a new series needs before it can page. None if it never will."""
    if settings.degraded:
        return degraded.first_wait(settings, _window_of(settings))
    return (
        Wait(Timing.of(settings, _window_of(settings)).warm_up, min_samples)
        if settings.dispersion_up
        else None
    )


def _window_of(settings: Settings) -> float:
    return max(settings.window_duration or _ASSUMED_WINDOW, _SHORTEST_WINDOW)


def was_ready(sections: Sections) -> bool:
    """Whether any kind could fire when these were saved."""
    return any("ready" in fields for fields in sections.values())
