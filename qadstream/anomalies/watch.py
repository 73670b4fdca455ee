"""One series under watch: its row in the tables of `degraded`, and the two kinds that judge its window."""

import math

from qadstream.anomalies import casebook, dispersion_up, median_up
from qadstream.anomalies.saved import Fields, Sections, as_fields, number
from qadstream.anomalies.settings import Settings, Timing
from qadstream.stats.results import Statistics
from qadstream.windows.sliding import SlidingSamples

SECTION = "watch"

_COARSEST_TICK = 1.0  # No clock of latencies counts in more than seconds.
_FIRING = {
    (False, False): (),
    (True, False): (dispersion_up.NAME,),
    (False, True): (median_up.NAME,),
    (True, True): (dispersion_up.NAME, median_up.NAME),
}


class Watch:
    __slots__ = (
        "_last_review",
        "_paused",
        "_tick",
        "casebook",
        "counted_until",
        "dispersion",
        "median",
        "ready",
        "row",
        "span",
        "watched",
    )

    def __init__(self, row: int, settings: Settings) -> None:
        self.row = row
        self.span = 0.0
        """The time that a window by size covered when it was last full."""
        self.counted_until = -math.inf
        """Samples up to this time are in the loaded evidence already."""
        self.casebook: casebook.Casebook | None = None
        self.start_afresh(settings)
        self._follow_suspects(settings.suspects)

    def start_afresh(self, settings: Settings) -> None:
        self.dispersion = dispersion_up.DispersionUp(settings.orders)
        self.median = median_up.MedianUp()
        self.ready = False
        """It stays true, or a reload with a longer warm-up would hide a firing alarm."""
        self.watched = 0.0
        self._last_review = math.inf
        self._paused = False
        self._tick = 0.0
        """The clock's step, as last seen in calm."""

    @property
    def firing(self) -> tuple[str, ...]:
        return _FIRING[self.dispersion.alarm.firing, self.median.alarm.firing]

    def follow(self, settings: Settings) -> None:
        if not (settings.dispersion_up or settings.median_up):
            self.start_afresh(settings)
        if not settings.window_size:
            self.span = 0.0
        self._follow_suspects(settings.suspects)
        self.dispersion.follow(settings.orders)
        for rule, factor in ((self.dispersion, settings.dispersion_up), (self.median, settings.median_up)):
            if not factor:
                rule.silence()

    def review(
        self, now: float, timing: Timing, settings: Settings, found: Statistics, samples: SlidingSamples
    ) -> tuple[float | None, ...]:
        """Returns each dispersion over its baseline, once ready."""
        elapsed = 0.0 if self._paused else max(now - self._last_review, 0.0)
        self._last_review, self._paused = now, False
        self.watched += elapsed
        dispersion, median = self.dispersion, self.median
        median.learn(elapsed, timing, found)
        dispersion.learn(elapsed, timing, found, median.baseline.levels[0])
        if not self.ready:
            self._tick, self.ready = found.resolution, self.watched >= timing.warm_up
            if not self.ready:
                return ()
        # If every sample is a time-out, the clock's step seems to be that time-out, so the calm one caps it.
        tick = min(found.resolution, self._tick or (_COARSEST_TICK if settings.unit.is_time else math.inf))
        ratios = dispersion.judge(now, timing, settings, found, tick, samples)
        median.judge(now, timing, settings, found, tick)
        if found.median <= median.baseline.levels[0] and not dispersion.incident:
            self._tick = found.resolution
        return ratios

    def pause(self, now: float, timing: Timing, trickling: bool) -> None:
        """With too few samples to judge, a firing alarm goes on. A trickle must not hold it for ever."""
        elapsed = max(now - self._last_review, 0.0) if trickling else 0.0
        self._last_review, self._paused = now, True
        for rule in (self.dispersion, self.median):
            rule.alarm.turning_since = None
            if rule.alarm.firing:
                rule.alarm.lasted += elapsed
                if rule.alarm.lasted >= timing.accept_after:
                    rule.accept()

    def save(self) -> dict[str, Fields]:
        kept = {casebook.SECTION: self.casebook.save()} if self.casebook else {}
        return kept | {
            SECTION: as_fields(watched=self.watched, ready=self.ready, tick=self._tick, span=self.span),
            dispersion_up.NAME: self.dispersion.save(),
            median_up.NAME: self.median.save(),
        }

    def load(self, sections: Sections, settings: Settings) -> None:
        """Raises ValueError."""
        self.start_afresh(settings)
        own = sections.get(SECTION, {})
        self.watched, self._tick, self.span = (number(own, name) for name in ("watched", "tick", "span"))
        if not all(0 <= each < math.inf for each in (self.watched, self._tick, self.span)):
            raise ValueError("a series has an impossible age, tick or span")
        self.ready = bool(number(own, "ready"))
        self.dispersion.load(sections.get(dispersion_up.NAME, {}))
        self.median.load_baselines(sections.get(median_up.NAME, {}), 1)
        self.follow(settings)
        if self.casebook:
            self.casebook.load(sections.get(casebook.SECTION, {}))

    def _follow_suspects(self, labels: tuple[str, ...]) -> None:
        if labels != (self.casebook.labels if self.casebook else ()):
            self.casebook = casebook.Casebook(labels) if labels else None
