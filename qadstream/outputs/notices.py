"""Log lines for series that change their condition."""

import logging
from typing import NamedTuple

from qadstream.anomalies import degraded
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.outputs.advice import MIXED_RATES, anomaly_advice, degenerate_advice
from qadstream.outputs.exposition import label_text
from qadstream.samples.keys import Labels

log = logging.getLogger(__name__)


class _Told(NamedTuple):
    degenerate: bool = False
    mixed_rates: bool = False
    anomalies: tuple[str, ...] = ()
    suspects: tuple[str, ...] = ()
    """The latest that this incident has had."""
    quiet_until: float = -float("inf")


_NOTHING = _Told()


class Notices:
    """Tells of each change once. What a limit holds back is told later, if it is still so."""

    _LINES_A_MINUTE = 20
    _QUIET_AFTER_RECOVERY = 60.0  # A series on the edge must not fill the log.

    def __init__(self) -> None:
        self._told: dict[tuple[str, Labels], _Told] = {}
        self._minute = 0.0
        self._lines = 0

    def review(self, snapshot: Snapshot) -> None:
        if snapshot.time // 60 != self._minute:
            self._minute, self._lines = snapshot.time // 60, 0
        before, self._told = self._told, {}
        for monitor in snapshot.monitors:
            for reading in monitor.readings:
                identity = monitor.config.name, reading.labels
                told = before.get(identity, _NOTHING)
                if self._lines < self._LINES_A_MINUTE:
                    told = self._tell(monitor.config, reading, told, snapshot.time)
                if told is not _NOTHING:
                    self._told[identity] = told

    def _tell(self, config: MonitorConfig, reading: Reading, told: _Told, now: float) -> _Told:
        if reading.mixed_rates and not told.mixed_rates:
            self._log(logging.WARNING, config, reading, MIXED_RATES)
            told = told._replace(mixed_rates=True)
        if reading.anomalies or told.anomalies:
            told = self._tell_of_anomalies(config, reading, told)
        statistics = reading.statistics
        if statistics is None or config.floor or bool(statistics.degenerate) == told.degenerate:
            return told
        if told.degenerate:
            self._log(logging.INFO, config, reading, "recovered: no estimator is degenerate any more")
            return told._replace(degenerate=False, quiet_until=now + self._QUIET_AFTER_RECOVERY)
        if now < told.quiet_until:
            return told
        self._log(logging.WARNING, config, reading, degenerate_advice(config, statistics))
        return told._replace(degenerate=True)

    def _tell_of_anomalies(self, config: MonitorConfig, reading: Reading, told: _Told) -> _Told:
        named = tuple(each.name for each in reading.suspects if each.name not in told.suspects)
        for kind in reading.anomalies:
            if kind not in told.anomalies or (named and kind == degraded.NAME):
                message = f"{kind}: {anomaly_advice(kind, config, reading)}"
                for each in reading.suspects if kind == degraded.NAME else ():
                    message += f". {each.name} has {each.share:.0%} of all requests"
                self._log(logging.WARNING, config, reading, message)
        for kind in sorted({*told.anomalies} - {*reading.anomalies}):
            self._log(logging.INFO, config, reading, f"{kind} is over")
        suspects = (*told.suspects, *named)[-10:] if degraded.NAME in reading.anomalies else ()
        return told._replace(anomalies=reading.anomalies, suspects=suspects)

    def _log(self, level: int, config: MonitorConfig, reading: Reading, message: str) -> None:
        self._lines += 1
        log.log(level, "{%s}: %s", label_text(config.name, reading.labels), message)
