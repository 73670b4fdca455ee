"""Drives the table of detectors for one monitor's series, and knows none of them by name."""

import math
from collections.abc import Container, Iterator
from functools import reduce
from itertools import repeat

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Mask, records
from qadstream.columns.samples import GroupedSamples
from qadstream.columns.tables import Rows, SavedFields, Table
from qadstream.detect.assessment import Alarm, Assessments, Gauges
from qadstream.detect.detector import Context, Detector, DetectorInput, Severity, Wait
from qadstream.detect.kinds import DETECTORS, KINDS
from qadstream.detect.paging import can_page, kinds_that_may_page, primary_kinds, where_each_kind_pages
from qadstream.detect.sections import SHARED_SECTION, Sections, as_fields, number
from qadstream.detect.settings import Calendar, Settings
from qadstream.stats.results import StatisticsColumns
from qadstream.windows.pool import WindowPool

BASELINES_KEPT_FOR = 8 * 86_400
"""Unused baselines go after this time. A weekly job finds its own, even a day late."""
MAINTENANCE_UNTIL = "maintenance_until"
"""This gauge is a Unix time, and is known only during a maintenance."""


class Detectors:
    """A detector that is turned off keeps its baselines for a while. One that was never on has no tables."""

    def __init__(self, settings: Settings, calendar: Calendar, windows: WindowPool) -> None:
        self.context = Context(settings, calendar, windows, KINDS)
        self._detectors: dict[type[Detector], Detector] = {}
        self._off_for: dict[type[Detector], float] = {}
        self._evaluated_at = math.inf
        self.reconfigure(settings)

    @property
    def has_baselines(self) -> bool:
        return bool(self._detectors)

    def reconfigure(self, settings: Settings) -> None:
        self.context.settings = settings
        if not settings.window_size:
            self.context.span[:] = 0
        self._on = [
            self._detector(each) for each in DETECTORS if any(k.name in settings.kinds for k in each.kinds)
        ]
        self._by_kind = {k.name: each for each in self._on for k in each.kinds if k.name in settings.kinds}
        self._primaries = {kind: self._by_kind[kind] for kind in primary_kinds(self._by_kind)}
        self._pagers = [
            each for kind, each in self._by_kind.items() if KINDS[kind].severity <= Severity.LIMIT
        ]
        self._off_for = {
            key: self._off_for.get(key, 0) for key, each in self._detectors.items() if not each.is_on
        }
        for detector in self._detectors.values():
            detector.reconfigure()
        self.end_alarms(np.arange(len(self.context.span)), spared=settings.kinds)

    def grow(self, rows: int) -> None:
        for table in self._tables:
            table.grow(rows)

    def clear(self, rows: Rows) -> None:
        for table in self._tables:
            table.clear(rows)

    def end_alarms(self, rows: Rows, spared: Container[str] = ()) -> None:
        """End the alarms of every kind that is not spared, and keep the baselines."""
        for detector in self._detectors.values():
            for name in (kind.name for kind in detector.kinds if kind.name not in spared):
                detector.end_alarms(name, rows[self.context.alarms[name].active[rows]])

    def observe(self, now: float, new: GroupedSamples) -> None:
        if self.context.maintenance_until[new.rows].any():
            ended = new.times - new.delays if len(new.delays) else new.times
            new = new.where(~self.context.in_maintenance(ended, new.rows.repeat(new.lengths)))
        for detector in self._on if new else ():
            detector.observe(now, new)

    def accept(self, now: float, rows: Rows) -> None:
        """Make the present traffic of some series their normal."""
        for detector in self._on:
            detector.accept(now, rows)
        self.end_alarms(rows)

    def set_maintenance(self, rows: Rows, until: float, now: float) -> None:
        """Both are Unix times. One that is not in the future ends any maintenance."""
        if until <= now:
            self.context.maintenance_until[rows] = np.minimum(self.context.maintenance_until[rows], until)
            return
        self.context.maintenance_until[rows] = until
        self.end_alarms(rows)
        for detector in self._detectors.values():
            detector.interrupt(rows)

    def needed_to_page(self, rows: Rows) -> Rows:
        """Returns the rows whose statistics could decide a page."""
        if any(each.needs_statistics for each in self._pagers):
            return rows
        return rows[~self._primary_is_ready(rows)]

    def evaluate(
        self, now: float, rows: Rows, stats: StatisticsColumns, *, pages_only: bool
    ) -> Steps[Assessments]:
        """With `pages_only`, a detector passes over the series on which it cannot page."""
        self._forget_unused(now)
        if self._on and self.context.settings.window_size:
            self.context.measure_spans(now, rows)
        gauges: Gauges = {}
        for detector in self._on:
            lacks_primary = ~self._primary_is_ready(rows)
            given = DetectorInput(now, rows, stats, lacks_primary & bool(self._primaries))
            if not pages_only or detector in self._pagers:
                gauges |= yield from detector.evaluate(given)
            elif len(some := lacks_primary.nonzero()[0]):
                part = DetectorInput(now, rows[some], stats.pick(some), given.primary_warming_up[some])
                for name, column in (yield from detector.evaluate(part)).items():
                    gauges.setdefault(name, np.full(len(rows), np.nan))[some] = column
        if self.context.maintenance_until.any() and (quiet := self.context.in_maintenance(now, rows)).any():
            self.end_alarms(rows[quiet])
            gauges[MAINTENANCE_UNTIL] = np.where(quiet, self.context.maintenance_until[rows], np.nan)
        return (yield from self._assess(now, rows, stats.has_dispersions, gauges))

    def next_change_at(self, rows: Rows, *, any_has_statistics: bool) -> float:
        if self._on and self.context.settings.window_size:
            return -math.inf  # Such a window's span grows as time passes.
        times = (each.next_change_at(rows, any_has_statistics=any_has_statistics) for each in self._on)
        return min(times, default=math.inf)

    def next_review_at(self, rows: Rows) -> float:
        if self.context.settings.window_size or self.context.maintenance_until.any():
            return -math.inf
        return min((each.next_review_at(rows) for each in self._on), default=math.inf)

    def count_ahead(self, rows: Rows, new: GroupedSamples, until: float, interval: float) -> bool:
        """Takes all samples up to the evaluation at a time. Returns whether no page can come before it."""
        has_counted = [
            not new or each.count_ahead(new, until, interval) for each in dict.fromkeys(self._pagers)
        ]
        most = self.context.windows.counts.copy()
        most[new.rows] += new.lengths
        is_judged = most[self.needed_to_page(rows)] >= self.context.settings.min_samples
        return all(has_counted) and not (self._on and is_judged.any())

    def wait(self, row: int) -> Wait | None:
        """What a series that cannot page yet still needs. Returns None if it never will."""
        kinds = kinds_that_may_page(self._by_kind) or [k for k in self._by_kind if KINDS[k].is_about_failures]
        return self._by_kind[kinds[0]].wait(row) if kinds else None

    def absent_labels(self) -> list[str]:
        return [label for detector in self._on for label in detector.absent_labels()]

    def ready(self, rows: Rows) -> dict[str, Mask]:
        """Returns, for each kind that is on, whether it can fire on each row."""
        return {kind: detector.ready(kind, rows) for kind, detector in self._by_kind.items()}

    def conditions(self, rows: Rows) -> Iterator[tuple[float, ...]]:
        """Yields, for each row, which kinds are ready, which fire, and the end of its maintenance."""
        masks = *self.ready(rows).values(), *(each.firing[rows] for each in self.context.alarms.values())
        return zip(*(each.tolist() for each in (*masks, self.context.maintenance_until[rows])), strict=True)

    def save(self, row: int) -> Sections:
        context = self.context
        shared = as_fields(span=context.span.item(row), maintenance_until=context.maintenance_until.item(row))
        sections: dict[str, SavedFields] = {SHARED_SECTION: shared}
        for key, detector in self._detectors.items():
            for name, fields in detector.save(row).items():
                sections.setdefault(name, {}).update(fields)
            for kind in detector.kinds:
                own = sections.setdefault(kind.name, {})
                own |= self.context.alarms[kind.name].save(row) | as_fields(off_for=self._off_for.get(key))
        return sections

    def load(self, row: int, sections: Sections) -> None:
        """Raises ValueError, and then leaves the row blank."""
        try:
            self._load(row, sections)
        except ValueError:
            self.clear(np.array([row]))
            raise
        if len(self._by_kind) < len(KINDS):
            self.end_alarms(np.array([row]), spared=self._by_kind)

    def _load(self, row: int, sections: Sections) -> None:
        span, until = (
            number(sections.get(SHARED_SECTION, {}), name) for name in ("span", "maintenance_until")
        )
        if not (0 <= span < math.inf and 0 <= until < 1e12):
            raise ValueError("a series has an impossible span or maintenance")
        self.context.maintenance_until[row] = until
        self.context.span[row] = span if self.context.settings.window_size else 0
        for key in DETECTORS:
            own = {kind.name: sections.get(kind.name, {}) for kind in key.kinds}
            if key not in self._detectors:
                if not any(own.values()):
                    continue
                self._off_for[key] = number(own[key.kinds[0].name], "off_for")
            for kind, fields in own.items():
                self.context.alarms[kind].load(row, fields)
            self._detector(key).load(row, sections)

    @property
    def _tables(self) -> list[Table]:
        own = (table for detector in self._detectors.values() for table in detector.tables)
        return [self.context, *self.context.alarms.values(), *own]

    def _detector(self, key: type[Detector]) -> Detector:
        if key not in self._detectors:
            self._detectors[key] = key(self.context)
            for table in self._detectors[key].tables:
                table.grow(len(self.context.span))
        return self._detectors[key]

    def _forget_unused(self, now: float) -> None:
        """Time counts only between evaluations, so the agent's downtime ages no baseline."""
        elapsed, self._evaluated_at = max(now - self._evaluated_at, 0), now
        for key in list(self._off_for):
            self._off_for[key] += elapsed
            if self._off_for[key] > BASELINES_KEPT_FOR:
                del self._off_for[key], self._detectors[key]

    def _primary_is_ready(self, rows: Rows) -> Mask:
        return _any([each.ready(kind, rows) for kind, each in self._primaries.items()], len(rows))

    def _assess(self, now: float, rows: Rows, has_statistics: Mask, gauges: Gauges) -> Steps[Assessments]:
        ready, alarms = self.ready(rows), dict[int, tuple[Alarm, ...]]()
        pages = where_each_kind_pages(ready)
        firing = {kind: self.context.alarms[kind].firing[rows] for kind in ready}
        any_firing = _any(list(firing.values()), len(rows))
        if any_firing.any():
            alarms = dict.fromkeys(any_firing.nonzero()[0].tolist(), ())
            for kind in (each for each in self._by_kind if firing[each].any()):
                (places,) = firing[kind].nonzero()
                does_page = pages[kind][places] if kind in pages else np.zeros(len(places), np.bool_)
                own = yield from self._alarms(kind, now, rows[places], does_page)
                for at, alarm in zip(places.tolist(), own, strict=True):
                    alarms[at] += (alarm,)
        counting = [ready[kind] for kind, each in self._by_kind.items() if not each.needs_statistics]
        is_judged = _any([any_firing, has_statistics & bool(ready), *counting], len(rows))
        warming = [
            ~ready[kind] & (has_statistics if each.needs_statistics else is_judged)
            for kind, each in self._by_kind.items()
            if not KINDS[kind].is_about_failures and KINDS[kind].severity is not Severity.LIMIT
        ]
        flags = is_judged, _any(can_page(ready), len(rows)), _any(warming, len(rows))
        return Assessments(*flags, alarms, gauges)

    def _alarms(self, kind: str, now: float, rows: Rows, pages: Mask) -> Steps[list[Alarm]]:
        detector, lasted = self._by_kind[kind], self.context.alarms[kind].lasted[rows]
        findings = yield from detector.findings(kind, now, rows)
        ending = lasted.tolist(), detector.onsets(kind, rows), repeat(None)
        return list(records(Alarm, repeat(kind), pages.tolist(), *zip(*findings, strict=True), *ending))


def _any(masks: list[Mask], length: int) -> Mask:
    return reduce(np.logical_or, masks) if masks else np.zeros(length, np.bool_)
