"""Every metric of a series, declared once. Its help text and its row in the docs follow from here."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from qadstream.base.units import Unit, order_label
from qadstream.config.metrics import exported, short_name
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.kinds import DETECTORS, KINDS
from qadstream.detect.paging import page_among
from qadstream.detect.releases.detector import REGRESSED
from qadstream.detect.request_rules.degraded import SLOW_LIMIT, SLOW_RATIO, USUAL_MEDIAN
from qadstream.detect.request_rules.failing import FAILED_RATIO, USUAL_FAILED_RATIO
from qadstream.detect.thresholds import limit_gauge, ratio_gauge
from qadstream.detect.window_rules.detector import BASELINE_READY
from qadstream.detect.window_rules.dispersion_up import change_gauge
from qadstream.engine.snapshot import Readings
from qadstream.incidents.incident import SeriesName

_ByLabel = Iterable[tuple[str, np.ndarray]]
"""Each value of a metric's own label, or "" if it has none, comes with every series' value, or NaN."""
_Getter = Callable[[MonitorConfig, Readings], _ByLabel]


class Metric(NamedTuple):
    name: str
    """`{unit}` stands for `_seconds`, `_bytes` or nothing."""
    help: str
    read: _Getter = lambda *_: ()
    label: str = ""
    kind: Literal["gauge", "counter"] = "gauge"
    is_integer: bool = False

    def name_for(self, unit: Unit) -> str:
        return self.name.format(unit=unit.suffix)

    def values(
        self, config: MonitorConfig, readings: Readings
    ) -> Iterator[tuple[str, list[int] | None, np.ndarray]]:
        """Yields each value of its own label, the series that have it (None for all), and their values."""
        if short_name(self.name) not in exported(config.metrics):
            return
        for own, column in self.read(config, readings):
            (known,) = (column == column).nonzero()
            if len(known):
                values = column[known].astype(np.int64 if self.is_integer else np.float64)
                yield own, known.tolist() if len(known) < len(column) else None, values


def _statistic(field: str) -> _Getter:
    return lambda _, readings: [("", readings.statistics.of(field))]


def _dispersion(index: int) -> _Getter:
    return lambda _, readings: [("", readings.statistics.of("value")[:, index])]


def _by_order(field: str, key: str, first: int = 0) -> _Getter:
    """Reads a field for each order that the monitor lists under a key."""
    return lambda config, readings: zip(
        map(order_label, getattr(config, key)), readings.statistics.of(field).T[first:], strict=True
    )


def _warning(field: str) -> _Getter:
    def read(config: MonitorConfig, readings: Readings) -> _ByLabel:
        flags = readings.statistics.of(field).T
        # These are nearly always 0, and a quarter of a series' lines.
        shown = flags if {"all", field}.intersection(config.metrics) else np.where(flags, flags, np.nan)
        return zip(config.estimators, shown, strict=True)

    return read


def _gauge(name: str) -> _Getter:
    return lambda _, readings: [("", readings.assessments.gauge(name))]


def _changes(config: MonitorConfig, readings: Readings) -> _ByLabel:
    return ((each, readings.assessments.gauge(change_gauge(each))) for each in config.estimators)


def _by_threshold(gauge: Callable[[str], str]) -> _Getter:
    return lambda config, readings: ((x, readings.assessments.gauge(gauge(x))) for x in config.thresholds)


def _anomalies(config: MonitorConfig, readings: Readings) -> _ByLabel:
    assessments, firing = readings.assessments, defaultdict[str, list[int]](list)
    for at, alarms in assessments.alarms.items():
        for alarm in alarms:
            firing[alarm.kind].append(at)
    for detector in DETECTORS:
        is_judged = (
            readings.statistics.has_dispersions if detector.needs_statistics else assessments.is_judged
        )
        for kind in (each for each in detector.kinds if each.name in config.kinds):
            column = np.where(~np.isnan(readings.failed) if kind.is_about_failures else is_judged, 0, np.nan)
            column[firing[kind.name]] = 1
            yield kind.name, column


def _suspects(_: MonitorConfig, readings: Readings) -> _ByLabel:
    """Its label's values come from the traffic, and not from the config."""
    columns = defaultdict[str, np.ndarray](lambda: np.full(len(readings), np.nan))
    for at, alarms in readings.assessments.alarms.items():
        for suspect in page.suspects if (page := page_among(alarms)) else ():
            columns[suspect.name][at] = suspect.slow_share
    return columns.items()


def _regressions(config: MonitorConfig, readings: Readings) -> _ByLabel:
    for at, alarms in readings.assessments.alarms.items() if REGRESSED.name in config.kinds else ():
        for alarm in (each for each in alarms if each.kind == REGRESSED.name):
            name = SeriesName(config.name, readings.members.labels[at])
            yield f"{name}: {alarm.words}.", np.where(np.arange(len(readings)) == at, 1, np.nan)


REGRESSION = Metric(
    "qadstream_regression_info",
    "Only while regressed: 1, with a sentence that gives the two releases and the change.",
    _regressions,
    label="qadstream_regression",
    is_integer=True,
)

SERIES_METRICS = (
    Metric(
        "qadstream_window_samples",
        "Samples in the window now.",
        lambda _, readings: [("", readings.samples)],
        is_integer=True,
    ),
    Metric(
        "qadstream_samples_total",
        "Samples accepted.",
        lambda _, readings: [("", readings.total)],
        kind="counter",
        is_integer=True,
    ),
    Metric(
        "qadstream_failed_total",
        "Requests that failed, with or without a duration. Absent until the source tells a status.",
        lambda _, readings: [("", readings.failed)],
        kind="counter",
        is_integer=True,
    ),
    Metric("qadstream_median{unit}", "The median.", _statistic("median")),
    Metric("qadstream_sthdme{unit}", "The standard trimmed Harrell-Davis median.", _statistic("sthdme")),
    Metric("qadstream_othdme{unit}", "The optimal trimmed Harrell-Davis median.", _statistic("othdme")),
    Metric("qadstream_mad{unit}", "The median absolute deviation, scaled to estimate sigma.", _dispersion(0)),
    Metric(
        "qadstream_sqad{unit}",
        "The standard quantile absolute deviation, which estimates sigma.",
        _dispersion(1),
    ),
    Metric(
        "qadstream_oqad{unit}",
        "The optimal quantile absolute deviation, which estimates sigma.",
        _dispersion(2),
    ),
    Metric(
        "qadstream_quantile{unit}",
        "The quantile of order p, interpolated as in NumPy.",
        _by_order("quantiles", "quantiles"),
        label="p",
    ),
    Metric(
        "qadstream_qad{unit}",
        "The distance from the median within which a share p of the window lies, unscaled.",
        _by_order("qads", "qad"),
        label="p",
    ),
    Metric(
        "qadstream_scaled_qad{unit}",
        "The QAD of order p, scaled to estimate sigma.",
        _by_order("value", "scaled_qad", first=3),
        label="p",
    ),
    Metric(
        "qadstream_thdme{unit}",
        "The trimmed Harrell-Davis median of the given width.",
        _by_order("thdmes", "thdme"),
        label="width",
    ),
    Metric(
        "qadstream_degenerate",
        "1 when the estimate is at or below the monitor's floor.",
        _warning("degenerate"),
        label="estimator",
        is_integer=True,
    ),
    Metric(
        "qadstream_median_ties_ratio",
        "The share of the window that equals its median.",
        _statistic("ties"),
    ),
    Metric(
        "qadstream_unstable",
        "1 when the estimate sits on a gap between modes.",
        _warning("unstable"),
        label="estimator",
        is_integer=True,
    ),
    Metric(
        "qadstream_three_sigma_coverage_ratio",
        "The share within three scaled MADs of the median: 0.997 if normal, less with a heavy tail.",
        _statistic("coverage"),
    ),
    Metric(
        "qadstream_dispersion_change_ratio",
        "The estimate over its baseline.",
        _changes,
        label="estimator",
    ),
    Metric(
        "qadstream_anomaly",
        f"1 while the kind holds: {', '.join([*KINDS][:-1])} or {[*KINDS][-1]}.",
        _anomalies,
        label="kind",
        is_integer=True,
    ),
    Metric(
        "qadstream_baseline_ready",
        "0 while the baseline of dispersion_up and median_up is warming up, when neither can fire.",
        _gauge(BASELINE_READY),
        is_integer=True,
    ),
    Metric(
        "qadstream_usual_median{unit}",
        "The median that the baseline expects now. Absent until degraded can fire.",
        _gauge(USUAL_MEDIAN),
    ),
    Metric(
        "qadstream_slow_ratio",
        "Only while degraded: the share of the newest requests that are slower than the slow limit.",
        _gauge(SLOW_RATIO),
    ),
    Metric(
        "qadstream_slow_limit{unit}",
        "Only while degraded: the limit that too many of the newest requests exceed.",
        _gauge(SLOW_LIMIT),
    ),
    Metric(
        "qadstream_failed_ratio",
        "Only while failing: the share of the newest requests that have failed.",
        _gauge(FAILED_RATIO),
    ),
    Metric(
        "qadstream_usual_failed_ratio",
        "Only while failing: the share that usually fails, unless it has been an outage all along.",
        _gauge(USUAL_FAILED_RATIO),
    ),
    Metric(
        "qadstream_suspect",
        "Only while paging: the share of the failed, or else the slow, requests with this label value.",
        _suspects,
        label="suspect",
    ),
    Metric(
        "qadstream_threshold{unit}",
        "The limit that the monitor's thresholds give the estimator.",
        _by_threshold(limit_gauge),
        label="estimator",
    ),
    Metric(
        "qadstream_threshold_ratio",
        "The estimate over that limit.",
        _by_threshold(ratio_gauge),
        label="estimator",
    ),
    REGRESSION,
)

FLEET_SERIES = Metric(
    "qadstream_fleet_series_info",
    "1 on an agent that feeds the series to a fleet, and on a worker once it can page, with the same id.",
    label="qadstream_id",
)

# The daemon and the in-process collector share these names and help texts.
REJECTED = "qadstream_rejected_total", "Input that was lost, by reason."
EVICTED = "qadstream_evicted_samples_total", "Samples dropped from windows early, to keep to the limits."
FORGOTTEN = (
    "qadstream_forgotten_baselines_total",
    "Baselines of expired series that were dropped within eight days, to keep to the limit on series.",
)
