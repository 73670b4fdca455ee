"""Runs every kind of anomaly over one monitor's series."""

import math
from functools import cached_property

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices
from qadstream.columns.groups import GroupedSamples
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect import casebook, degraded, window_rules
from qadstream.detect.baseline_rule import Judged
from qadstream.detect.calendar import Calendar
from qadstream.detect.sampling import Case, sample
from qadstream.detect.saved import Sections, as_fields, number, pack
from qadstream.detect.settings import Settings, Timing, reach_of
from qadstream.detect.verdict import Incident, Suspect, Verdicts, Wait
from qadstream.inputs.samples.suspect_labels import Texts
from qadstream.stats.results import StatisticsColumns
from qadstream.windows.arrivals import even_subsample
from qadstream.windows.pool import WindowPool

_ASSUMED_WINDOW = 300.0  # For a window by size, until it is first full.
_SHORTEST_WINDOW = 1.0
_MOST_SAMPLES = 2400  # Looked at for one series in one step. More would add cost but hardly any certainty.
_SERIES_A_STEP = 1024
_SAMPLES_A_STEP = 256_000


class Watcher(Table):
    """Series go by their rows in the monitor's tables. A kind that is off has no rows."""

    span = Column(np.float64)
    """The time that a window by size covered when it was last full."""
    counted_until = Column(np.float64, blank=-np.inf)
    """Samples up to this time are in the loaded evidence already."""

    def __init__(self, settings: Settings, calendar: Calendar, windows: WindowPool) -> None:
        self.settings = settings
        self._windows = windows
        self._degraded = degraded.Degraded(settings, calendar)
        self._rules = window_rules.WindowRules(settings.orders)
        self._casebooks: dict[int, casebook.Casebook] = {}
        self.reconfigure(settings)

    def reconfigure(self, settings: Settings) -> None:
        old, self.settings = self.settings, settings
        self.window = _window_of(settings)
        self._judges_windows = bool(settings.dispersion_up or settings.median_up)
        self.is_on = settings.degraded or self._judges_windows
        if not settings.degraded:
            self._degraded = degraded.Degraded(settings, self._degraded.calendar)
        if not self._judges_windows:
            self._rules = window_rules.WindowRules(settings.orders)
        if settings.suspects != old.suspects:
            self._casebooks = {}
        if not settings.window_size:
            self.span[:] = 0
        self._degraded.follow(settings)
        self._rules.follow(settings)
        self.grow(len(self.span))

    def grow(self, rows: int) -> None:
        super().grow(rows)
        self._degraded.grow(rows if self.settings.degraded else 0)
        self._rules.grow(rows if self._judges_windows else 0)

    def clear(self, rows: Rows) -> None:
        super().clear(rows)
        if self.settings.degraded:
            self._degraded.clear(rows)
        if self._judges_windows:
            self._rules.clear(rows)
        for row in rows.tolist():
            self._casebooks.pop(row, None)

    def pack(self, row: int) -> bytes:
        sections = {degraded.NAME: self._degraded.save(row)} if self.settings.degraded else {}
        if self.settings.suspects:
            sections[casebook.SECTION] = self._casebook(row).save()
        if self._judges_windows:
            sections |= self._rules.save_sections(row)
        sections.setdefault(window_rules.SECTION, {}).update(as_fields(span=self.span.item(row)))
        return pack(sections)

    def restore(self, row: int, sections: Sections) -> None:
        """Raises ValueError, and then leaves the row blank."""
        try:
            if not 0 <= (span := number(sections.get(window_rules.SECTION, {}), "span")) < math.inf:
                raise ValueError("a series has an impossible span")
            self.span[row] = span if self.settings.window_size else 0
            if self._judges_windows:
                self._rules.load_sections(row, sections, self.settings)
            if self.settings.suspects:
                self._casebook(row).load(sections.get(casebook.SECTION, {}))
            if self.settings.degraded:
                self._degraded.load(row, sections.get(degraded.NAME, {}))
        except ValueError:
            self.restore(row, {})
            raise

    def silence(self, row: int) -> None:
        """End its alarms, and keep its baselines."""
        if self._judges_windows:
            self._rules.silence(row)
        if self.settings.degraded:
            self._degraded.silence(row)

    def is_ready(self, row: int) -> bool:
        """Whether any kind can fire."""
        return any(self._readiness(row))

    def needing_statistics(self, rows: Rows) -> Rows:
        """In order to page. Once `degraded` is ready it alone pages, and it only counts requests."""
        return rows[~self._degraded.ready[rows]] if self.settings.degraded else rows

    def wait(self, row: int, min_samples: int) -> Wait | None:
        """Of a series that cannot page yet. None if it never will."""
        window = self.span.item(row) or self.window
        if self.settings.degraded:
            return self._degraded.wait(row, window)
        if not self.settings.dispersion_up:
            return None
        seconds = Timing.of(self.settings, window).warm_up - self._rules.watched.item(row)
        return Wait(max(seconds, 0), max(min_samples - self._windows.counts.item(row), 0))

    def condition(self, row: int) -> tuple[object, ...]:
        """Which kinds are ready, and which fire. A change in it should be saved soon."""
        is_degraded = self.settings.degraded and self._degraded.is_firing(row)
        return *self._readiness(row), self._rules.firing(row), is_degraded

    def observe(self, now: float, new: GroupedSamples, clues: Texts | None, clue_rows: Indices) -> None:
        """`clue_rows` has each sample's row of the clues."""
        if self.settings.degraded:
            self._count(now, new)
        if clues is not None:
            self._sample(now, new, clues, clue_rows)

    def _count(self, now: float, new: GroupedSamples) -> None:
        if (counted_until := self.counted_until[new.rows]).max() >= new.times.min():
            new = new.where(new.times > counted_until.repeat(new.lengths))
        if not len(arrived := new.lengths):
            return
        if arrived.max() > _MOST_SAMPLES:
            chosen = (arrived <= _MOST_SAMPLES).repeat(arrived)
            for start, count in np.column_stack((new.starts, arrived))[arrived > _MOST_SAMPLES].tolist():
                chosen[start + even_subsample(count, _MOST_SAMPLES)] = True
            new = new.where(chosen)
        self._degraded.observe(now, new, arrived, self._seconds(new.rows))

    def _sample(self, now: float, new: GroupedSamples, clues: Texts, clue_rows: Indices) -> None:
        windows, limits = self._seconds(new.rows).tolist(), self._degraded.slow_limits(new.rows).tolist()
        cases = [
            Case(self._casebook(row), window, limit, not self._degraded.is_firing(row))
            for row, window, limit in zip(new.rows.tolist(), windows, limits, strict=True)
        ]
        sample(now, cases, new, clues, clue_rows, self._random)

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(0)  # A replay gives the same suspects each time.

    def review(self, now: float, rows: Rows, found: StatisticsColumns, *, is_brief: bool) -> Steps[Verdicts]:
        """A brief one passes over the kinds that judge whole windows, wherever they cannot page."""
        verdicts = Verdicts.blank(len(rows), len(self.settings.orders))
        if not self.is_on:
            return verdicts
        if self.settings.window_size:
            self._measure_spans(now, rows)
        if self.settings.degraded:
            yield from self._review_degraded(now, rows[self._degraded.due(now, rows)])
            verdicts.usual_median[:] = self._degraded.usual_medians(rows)
        is_degraded_ready = ~np.isnan(verdicts.usual_median)
        verdicts.is_known[:] = is_degraded_ready | found.has_dispersions
        if self._judges_windows:
            yield from self._judge_windows(now, rows, found, verdicts, is_degraded_ready & is_brief)
        if firing := self._rules.firing_rows | self._degraded.slow.keys():
            is_firing = np.zeros(len(self.span), np.bool_)
            is_firing[list(firing)] = True
            for at in is_firing[rows].nonzero()[0].tolist():
                verdicts.is_known[at], verdicts.incidents[at] = True, self._incident(now, rows.item(at))
                yield 0
        return verdicts

    def next_change_at(self, rows: Rows, *, any_is_summarised: bool) -> float:
        """Until when reviews would change nothing, if the windows stay as they are."""
        is_judging = self._judges_windows and (any_is_summarised or self._rules.has_alarms)
        if is_judging or (self.is_on and self.settings.window_size):  # Such a window's span grows.
            return -math.inf
        return self._degraded.next_review(rows) if self.settings.degraded else math.inf

    def _review_degraded(self, now: float, rows: Rows) -> Steps[None]:
        # Series that began together learn together, and a step makes several copies of their samples.
        longest = min(self._windows.counts[rows].max(initial=1), _MOST_SAMPLES)
        step = min(_SERIES_A_STEP, _SAMPLES_A_STEP // longest)
        for start in range(0, len(rows), step):
            self._degraded.review(now, self._reviewed(rows[start : start + step]))
            yield 0

    def _judge_windows(
        self, now: float, rows: Rows, found: StatisticsColumns, verdicts: Verdicts, is_passed_over: np.ndarray
    ) -> Steps[None]:
        is_judged = found.has_dispersions & ~is_passed_over
        is_paused = ~(is_judged | is_passed_over)
        if len(paused := rows[is_paused]):
            self._rules.pause(now, paused, self._windows.counts[paused] > 0, self._timing)
        if not self.settings.window_duration:  # A window by size must fill first.
            is_judged &= (self.span[rows] > 0) | self._rules.ready[rows]
        (judged,) = is_judged.nonzero()
        for start in range(0, len(judged), _SERIES_A_STEP):
            own = judged[start : start + _SERIES_A_STEP]
            verdicts.ratios[own] = self._rules.review(self._judged(now, rows[own], found.pick(own)))
            yield 0
        np.copyto(verdicts.ready, self._rules.ready[rows], where=~is_paused)

    def _incident(self, now: float, row: int) -> Incident:
        if (slow := self._degraded.slow.get(row)) is None:
            return Incident(self._rules.firing(row))
        suspects: tuple[Suspect, ...] = ()
        if self.settings.suspects:
            onset = now - self._degraded.incident_seconds(row)
            suspects = self._casebook(row).suspects(onset, slow.limit * self.settings.unit.per_base)
        return Incident((degraded.NAME, *self._rules.firing(row)), slow, suspects)

    def _timing(self, row: int) -> Timing:
        window = self.span.item(row) or self.window
        timing = Timing.of(self.settings, window)
        if self.settings.degraded and not self._degraded.ready[row]:
            # While `degraded` warms up, the other kinds page in its place, so they must fire for as long as
            # it would. If they resolved sooner, it would learn the incident as usual.
            return timing._replace(accept_after=float(degraded.accept_after(self.settings, window)))
        return timing

    def _measure_spans(self, now: float, rows: Rows) -> None:
        is_full = self._windows.counts[rows] == self.settings.window_size
        self.span[rows[is_full]] = np.maximum(
            now - self._windows.oldest_times(rows[is_full]), _SHORTEST_WINDOW
        )
        if self.settings.window_duration:
            self.span[rows[~is_full]] = 0

    def _seconds(self, rows: Rows) -> Floats:
        spans = self.span[rows]
        return np.where(spans, spans, self.window)

    def _reviewed(self, rows: Rows) -> degraded.ReviewedWindows:
        return degraded.ReviewedWindows(
            rows=rows,
            seconds=self._seconds(rows),
            samples=self._windows.counts[rows],
            newest=lambda at, count: self._windows.sample_newest(rows.item(at), count, _MOST_SAMPLES),
            other_kind_fires=self._rules.firing_rows,
        )

    def _judged(self, now: float, rows: Rows, found: StatisticsColumns) -> Judged:
        seconds = self._seconds(rows)
        reach = np.full_like(seconds, reach_of(self.settings, seconds))
        return Judged(now, self.settings, rows, found, seconds, reach, self._timing, self._windows)

    def _readiness(self, row: int) -> tuple[bool, bool]:
        return (
            self._judges_windows and self._rules.ready.item(row),
            self.settings.degraded and self._degraded.ready.item(row),
        )

    def _casebook(self, row: int) -> casebook.Casebook:
        if row not in self._casebooks:
            self._casebooks[row] = casebook.Casebook(self.settings.suspects)
        return self._casebooks[row]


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
