"""Log lines for series that change their condition."""

import logging
from typing import NamedTuple

import numpy as np

from qadstream.config.monitors import MonitorConfig
from qadstream.detect import degraded
from qadstream.engine.snapshot import Reading, Readings, Snapshot
from qadstream.outputs.advice import MIXED_RATES, anomaly_advice, degenerate_advice
from qadstream.outputs.prometheus.exposition import label_text

log = logging.getLogger(__name__)


class _Logged(NamedTuple):
    degenerate: bool = False
    mixed_rates: bool = False
    anomalies: tuple[str, ...] = ()
    suspects: tuple[str, ...] = ()
    """The latest that this incident has had."""
    quiet_until: float = -float("inf")


_NOTHING = _Logged()


class Notices:
    """Logs each change once. What the rate limit holds back is logged later, if it still holds."""

    _LINES_A_MINUTE = 20
    _QUIET_AFTER_RECOVERY = 60.0  # A series that flaps must not fill the log.

    def __init__(self) -> None:
        self._logged: dict[int, _Logged] = {}
        """By the series' id."""
        self._minute = 0.0
        self._lines = 0

    def review(self, snapshot: Snapshot) -> None:
        if snapshot.time // 60 != self._minute:
            self._minute, self._lines = snapshot.time // 60, 0
        before, self._logged = self._logged, {}
        for config, readings, *_ in snapshot.monitors:
            ids = readings.members.ids
            (notable,) = (_is_unusual(config, readings) | np.isin(ids, list(before))).nonzero()
            for series_id, reading in zip(ids[notable].tolist(), readings.pick(notable), strict=True):
                logged = before.get(series_id, _NOTHING)
                if self._lines < self._LINES_A_MINUTE:
                    logged = self._log_changes(config, reading, logged, snapshot.time)
                if logged != _NOTHING:
                    self._logged[series_id] = logged

    def _log_changes(self, config: MonitorConfig, reading: Reading, logged: _Logged, now: float) -> _Logged:
        if reading.mixed_rates and not logged.mixed_rates:
            self._log(logging.WARNING, config, reading, MIXED_RATES)
            logged = logged._replace(mixed_rates=True)
        if reading.anomalies or logged.anomalies:
            logged = self._log_anomalies(config, reading, logged)
        statistics = reading.statistics
        if statistics is None or config.floor or bool(statistics.degenerate) == logged.degenerate:
            return logged
        if logged.degenerate:
            self._log(logging.INFO, config, reading, "recovered: no estimator is degenerate any more")
            return logged._replace(degenerate=False, quiet_until=now + self._QUIET_AFTER_RECOVERY)
        if now < logged.quiet_until:
            return logged
        self._log(logging.WARNING, config, reading, degenerate_advice(config, statistics))
        return logged._replace(degenerate=True)

    def _log_anomalies(self, config: MonitorConfig, reading: Reading, logged: _Logged) -> _Logged:
        named = tuple(each.name for each in reading.suspects if each.name not in logged.suspects)
        for kind in reading.anomalies:
            if kind not in logged.anomalies or (named and kind == degraded.NAME):
                message = f"{kind}: {anomaly_advice(kind, config, reading)}"
                for each in reading.suspects if kind == degraded.NAME else ():
                    message += f". {each.name} has {each.share:.0%} of all requests"
                self._log(logging.WARNING, config, reading, message)
        for kind in sorted({*logged.anomalies} - {*reading.anomalies}):
            self._log(logging.INFO, config, reading, f"{kind} is over")
        suspects = (*logged.suspects, *named)[-10:] if degraded.NAME in reading.anomalies else ()
        return logged._replace(anomalies=reading.anomalies, suspects=suspects)

    def _log(self, level: int, config: MonitorConfig, reading: Reading, message: str) -> None:
        self._lines += 1
        log.log(level, "{%s}: %s", label_text(config.name, reading.labels), message)


def _is_unusual(config: MonitorConfig, readings: Readings) -> np.ndarray:
    is_degenerate = (readings.statistics.of("degenerate") == 1).any(axis=1) & (not config.floor)
    is_unusual: np.ndarray = readings.mixed_rates | is_degenerate
    is_unusual[list(readings.verdicts.incidents)] = True
    return is_unusual
