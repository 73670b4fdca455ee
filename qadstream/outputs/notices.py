"""The agent's log lines about incidents, alarms, and the warnings about estimators."""

import logging
from collections import Counter

import numpy as np

from qadstream.base.units import format_duration
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import AlarmEvent, Change, Readings, Snapshot
from qadstream.incidents.tracker import Step
from qadstream.inputs.samples.keys import Labels
from qadstream.outputs.advice import (
    MIXED_RATES,
    degenerate_advice,
    describe_alarm,
    has_blind_threshold,
    input_warnings,
)
from qadstream.outputs.prometheus.exposition import label_text

log = logging.getLogger(__name__)

_LINES_A_MINUTE = {"incidents": 120, "pages": 60, "other alarms": 20, "warnings": 20}
_QUIET_AFTER_RECOVERY = 60.0  # A series that flaps must not fill the log.
_SUSPECTS_REMEMBERED = 10


class _LimitedLog:
    """Each sort of line has an allowance of its own, so that no sort can crowd out another."""

    def __init__(self) -> None:
        self._minute = 0.0
        self._lines: Counter[str] = Counter()

    def _has_room(self, sort: str, now: float) -> bool:
        if now // 60 != self._minute:
            self._minute, self._lines = now // 60, Counter()
        return self._lines[sort] < _LINES_A_MINUTE[sort]

    def _log(self, sort: str, level: int, config: MonitorConfig, labels: Labels, message: str) -> None:
        self._lines[sort] += 1
        log.log(level, "{%s}: %s", label_text(config.name, labels), message, extra={"is_limited": True})


class IncidentLog(_LimitedLog):
    """Logs each sentence that a page has. What the allowance holds back is counted."""

    def log_changes(self, snapshot: Snapshot) -> None:
        left_out = 0
        for step, incident in snapshot.incidents.events:
            sort = "other alarms" if step is Step.REWORDED else "incidents"
            if not self._has_room(sort, snapshot.time):
                left_out += 1
                continue
            self._lines[sort] += 1
            level, news = logging.WARNING, f": {incident['current_summary']}"
            if step is Step.PAGED and incident["examples"]:
                news += f" Examples: {', '.join(incident['examples'])}"
            elif step is Step.ENDED:
                lasted = format_duration(round(incident["end"] - incident["paged"]))
                level, news = (
                    logging.INFO,
                    f" is over after {lasted} ({incident['ending']}): {incident['summary']}",
                )
            log.log(level, "incident %s%s", incident["id"], news, extra={"is_limited": True})
        if left_out:
            log.warning(
                "the log has no room for %d lines about incidents; 'qadstream incidents' lists all", left_out
            )


class AlarmLog(_LimitedLog):
    """Logs the events of alarms. What the allowance holds back is logged later, or else counted."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting: dict[tuple[int, str], tuple[float, AlarmEvent]] = {}
        """Each alarm has its latest event here until that is logged, with the time of the first."""
        self._named: dict[tuple[int, str], list[str]] = {}
        """Each alarm that the log shows as firing has the suspects here that the log has named."""
        self._missed = 0
        self._told_at = -float("inf")

    def log_changes(self, snapshot: Snapshot) -> None:
        now = snapshot.time
        for event in snapshot.events:
            key = event.series_id, event.alarm.kind
            since, waiting = self._waiting.pop(key, (now, None))
            if event.change is Change.ENDED and key not in self._named:
                self._missed += bool(waiting)
            elif waiting and waiting.change is Change.ENDED:
                self._missed += 1  # The log still shows it as firing, which it is again.
                self._waiting[key] = now, event._replace(change=Change.CHANGED)
            else:
                self._waiting[key] = since if event.change is Change.CHANGED else now, event
        # The newest go first, so that what is left of a storm cannot hold up a later page.
        for key, (time, event) in sorted(self._waiting.items(), key=lambda each: -each[1][0]):
            if self._has_room(sort := "pages" if event.alarm.pages else "other alarms", now):
                del self._waiting[key]
                delay = f" ({format_duration(round(now - time))} ago)" if now - time >= 1 else ""
                self._log_event(sort, key, event, delay)
        if self._missed and now - self._told_at >= 60:
            log.warning("%d more alarms started and ended before the log had room for them", self._missed)
            self._missed, self._told_at = 0, now

    def _log_event(self, sort: str, key: tuple[int, str], event: AlarmEvent, delay: str) -> None:
        (change, alarm, config, _, labels, _), reading = event, event.reading
        if reading is None or change is Change.ENDED:
            del self._named[key]
            why = "" if reading else ", since the series has gone"
            self._log(sort, logging.INFO, config, labels, f"{alarm.kind} is over{why}{delay}")
            return
        named = self._named.get(key) if change is Change.CHANGED else None
        new = [each for each in alarm.names if each not in (named or ())]
        if named is None or new:
            self._named[key] = [*(named or ()), *new][-_SUSPECTS_REMEMBERED:]
            singles = (each for each in alarm.suspects if not each.among)
            shares = "".join(f". {each.name} has {each.share:.0%} of all requests" for each in singles)
            message = f"{alarm.kind}: {describe_alarm(alarm, config, reading)}{shares}{delay}"
            self._log(sort, logging.WARNING, config, labels, message)


class WarningLog(_LimitedLog):
    """Logs once that a series has mixed sample rates, or that its estimators turn degenerate or recover."""

    def __init__(self) -> None:
        super().__init__()
        self._mixed: set[int] = set()
        self._degenerate: set[int] = set()
        self._blind: set[int] = set()
        """Of those, these were last said to have a threshold on an estimator that is zero."""
        self._quiet_until: dict[int, float] = {}
        self._warned: set[str] = set()

    def log_input_warnings(self, engine: Engine) -> None:
        told, self._warned = self._warned, set(input_warnings(engine))
        for line in sorted(self._warned - told):
            log.warning("%s", line, extra={"is_limited": True})

    def log_changes(self, snapshot: Snapshot) -> None:
        if self._mixed or self._degenerate:
            alive = {each for monitor in snapshot.monitors for each in monitor.readings.members.ids.tolist()}
            for each in (self._mixed, self._degenerate, self._blind):
                each.intersection_update(alive)
        self._quiet_until = {
            each: until for each, until in self._quiet_until.items() if until > snapshot.time
        }
        for config, readings, _ in snapshot.monitors:
            ids, _, labels = readings.members
            for at in (readings.mixed_rates & ~np.isin(ids, list(self._mixed))).nonzero()[0].tolist():
                if self._has_room("warnings", snapshot.time):
                    self._mixed.add(ids.item(at))
                    self._log("warnings", logging.WARNING, config, labels[at], MIXED_RATES)
            if not config.floor or config.thresholds:
                self._review_estimators(snapshot.time, config, readings)

    def _review_estimators(self, now: float, config: MonitorConfig, readings: Readings) -> None:
        ids, stats = readings.members.ids, readings.statistics
        is_blind = has_blind_threshold(config, stats)
        is_degenerate = is_blind if config.floor else (stats.of("degenerate") == 1).any(axis=1)
        differs = is_degenerate != np.isin(ids, list(self._degenerate))
        differs = (differs | is_blind & ~np.isin(ids, list(self._blind))) & ~np.isnan(stats.of("median"))
        for at in differs.nonzero()[0].tolist():
            series_id, labels = ids.item(at), readings.members.labels[at]
            if series_id in self._quiet_until or not self._has_room("warnings", now):
                continue
            if is_degenerate[at] and (own := stats.one(at)):
                self._degenerate.add(series_id)
                self._blind.update([series_id] if is_blind[at] else ())
                self._log("warnings", logging.WARNING, config, labels, degenerate_advice(config, own))
            else:
                self._degenerate.remove(series_id)
                self._blind.discard(series_id)
                self._quiet_until[series_id] = now + _QUIET_AFTER_RECOVERY
                message = "recovered: no estimator is degenerate any more"
                self._log("warnings", logging.INFO, config, labels, message)
