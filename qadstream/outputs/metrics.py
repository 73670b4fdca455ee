"""Every metric of a series, declared once. Its help text and its row in the docs follow from here."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from itertools import compress
from operator import attrgetter, itemgetter
from typing import Any, Literal, NamedTuple, TypeVar

from qadstream.anomalies.kinds import KINDS
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading
from qadstream.units import Unit, order_label

T = TypeVar("T")

Getter = Callable[[Any], float | None]
"""None means that the series lacks the metric."""


class Part(Enum):
    """The part of a reading that a metric comes from. A series that lacks the part lacks the metric."""

    READING = "reading"
    STATISTICS = "statistics"
    DISPERSIONS = "dispersions"
    VERDICT = "verdict"
    RATIOS = "ratios"
    SLOW = "slow"
    SUSPECTS = "suspects"


_PARTS_WITH_GAPS = Part.VERDICT, Part.RATIOS


class Metric(NamedTuple):
    name: str
    """`{unit}` stands for `_seconds`, `_bytes` or nothing."""
    help: str
    part: Part
    getters: Callable[[MonitorConfig], Mapping[str, Getter]]
    """For each value of the metric's own label, or for "" if it has none: what reads the part."""
    label: str = ""
    kind: Literal["gauge", "counter"] = "gauge"

    def name_for(self, unit: Unit) -> str:
        return self.name.format(unit=unit.suffix)


class ReadingsByPart(dict[Part, tuple[list[T], list[Any]]]):
    """Many series' readings by part, each with a tag that identifies the series."""

    def __init__(self, config: MonitorConfig, readings: Sequence[Reading], tags: list[T]) -> None:
        self._config = config
        self[Part.READING] = tags, list(readings)
        for whole, part in (
            (Part.READING, Part.STATISTICS),
            (Part.STATISTICS, Part.DISPERSIONS),
            (Part.READING, Part.VERDICT),
            (Part.VERDICT, Part.RATIOS),
            (Part.VERDICT, Part.SLOW),
            (Part.VERDICT, Part.SUSPECTS),
        ):
            found = list(map(attrgetter(part.value), self[whole][1]))
            self[part] = list(compress(self[whole][0], found)), list(filter(None, found))

    def of(self, metric: Metric) -> Iterator[tuple[str, list[T], list[float]]]:
        """For each value of the metric's own label, the series that have a value, and those values."""
        tags, parts = self[metric.part]
        if metric.part is Part.SUSPECTS:  # Its label's values come from the traffic, and not from the config.
            for tag, suspects in zip(tags, parts, strict=True):
                yield from ((each.name, [tag], [each.slow_share]) for each in suspects)
        for own, get in metric.getters(self._config).items() if tags else ():
            values: list[Any] = list(map(get, parts))
            if metric.part not in _PARTS_WITH_GAPS or None not in values:
                yield own, tags, values
            elif any(known := [value is not None for value in values]):
                yield own, list(compress(tags, known)), list(compress(values, known))


def _field(name: str) -> Callable[[MonitorConfig], dict[str, Getter]]:
    return lambda _: {"": attrgetter(name)}


def _dispersion(index: int) -> Getter:
    return lambda dispersions: dispersions[index].value


def _holds(kind: str) -> Getter:
    if KINDS[kind].needs_min_samples:
        return lambda verdict: 1 if kind in verdict.anomalies else None if verdict.ready is None else 0
    return lambda verdict: +(kind in verdict.anomalies)


def _each(labels: Iterable[str], get: Callable[[int], Getter], first: int = 0) -> dict[str, Getter]:
    return {label: get(index) for index, label in enumerate(labels, first)}


SERIES_METRICS = (
    Metric("qadstream_window_samples", "Samples in the window now.", Part.READING, _field("samples")),
    Metric("qadstream_samples_total", "Samples accepted.", Part.READING, _field("total"), kind="counter"),
    Metric("qadstream_median{unit}", "The median.", Part.STATISTICS, _field("median")),
    Metric(
        "qadstream_sthdme{unit}",
        "The standard trimmed Harrell-Davis median.",
        Part.STATISTICS,
        _field("sthdme"),
    ),
    Metric(
        "qadstream_othdme{unit}",
        "The optimal trimmed Harrell-Davis median.",
        Part.STATISTICS,
        _field("othdme"),
    ),
    Metric(
        "qadstream_mad{unit}",
        "The median absolute deviation, scaled to estimate sigma.",
        Part.DISPERSIONS,
        lambda _: {"": _dispersion(0)},
    ),
    Metric(
        "qadstream_sqad{unit}",
        "The standard quantile absolute deviation, which estimates sigma.",
        Part.DISPERSIONS,
        lambda _: {"": _dispersion(1)},
    ),
    Metric(
        "qadstream_oqad{unit}",
        "The optimal quantile absolute deviation, which estimates sigma.",
        Part.DISPERSIONS,
        lambda _: {"": _dispersion(2)},
    ),
    Metric(
        "qadstream_quantile{unit}",
        "The quantile of order p, interpolated as in NumPy.",
        Part.STATISTICS,
        lambda config: _each(
            map(order_label, config.quantiles), lambda at: lambda found: found.quantiles[at]
        ),
        label="p",
    ),
    Metric(
        "qadstream_qad{unit}",
        "The distance from the median within which a share p of the window lies, unscaled.",
        Part.STATISTICS,
        lambda config: _each(map(order_label, config.qad), lambda at: lambda found: found.qads[at]),
        label="p",
    ),
    Metric(
        "qadstream_scaled_qad{unit}",
        "The QAD of order p, scaled to estimate sigma.",
        Part.DISPERSIONS,
        lambda config: _each(map(order_label, config.scaled_qad), _dispersion, first=3),
        label="p",
    ),
    Metric(
        "qadstream_thdme{unit}",
        "The trimmed Harrell-Davis median of the given width.",
        Part.STATISTICS,
        lambda config: _each(map(order_label, config.thdme), lambda at: lambda found: found.thdmes[at]),
        label="width",
    ),
    Metric(
        "qadstream_degenerate",
        "1 when the estimate is at or below the monitor's floor.",
        Part.DISPERSIONS,
        lambda config: _each(config.estimators, lambda at: lambda found: +found[at].degenerate),
        label="estimator",
    ),
    Metric(
        "qadstream_median_ties_ratio",
        "The share of the window that equals its median.",
        Part.STATISTICS,
        _field("ties"),
    ),
    Metric(
        "qadstream_unstable",
        "1 when the estimate sits on a gap between modes.",
        Part.DISPERSIONS,
        lambda config: _each(config.estimators, lambda at: lambda found: +found[at].unstable),
        label="estimator",
    ),
    Metric(
        "qadstream_three_sigma_coverage_ratio",
        "The share within three scaled MADs of the median: 0.997 if normal, less with a heavy tail.",
        Part.STATISTICS,
        _field("coverage"),
    ),
    Metric(
        "qadstream_dispersion_change_ratio",
        "The estimate over its baseline.",
        Part.RATIOS,
        lambda config: _each(config.estimators, itemgetter),
        label="estimator",
    ),
    Metric(
        "qadstream_anomaly",
        "1 while the kind holds: degraded, dispersion_up or median_up.",
        Part.VERDICT,
        lambda config: {kind: _holds(kind) for kind in config.anomalies.kinds},
        label="kind",
    ),
    Metric(
        "qadstream_baseline_ready",
        "0 while the baseline of dispersion_up and median_up is warming up, when neither can fire.",
        Part.VERDICT,
        lambda _: {"": lambda verdict: None if verdict.ready is None else +verdict.ready},
    ),
    Metric(
        "qadstream_usual_median{unit}",
        "The median that the baseline expects now. Absent until degraded can fire.",
        Part.VERDICT,
        _field("usual_median"),
    ),
    Metric(
        "qadstream_slow_ratio",
        "Only while degraded: the share of the newest requests that are slower than the slow limit.",
        Part.SLOW,
        _field("share"),
    ),
    Metric(
        "qadstream_slow_limit{unit}",
        "Only while degraded: the limit that too many of the newest requests pass.",
        Part.SLOW,
        _field("limit"),
    ),
    Metric(
        "qadstream_suspect",
        "Only while degraded: the share of the slow requests that have this label value.",
        Part.SUSPECTS,
        lambda _: {},
        label="suspect",
    ),
)

FLEET_SERIES = Metric(
    "qadstream_fleet_series_info",
    "1 on an agent that feeds the series to a fleet, and on a worker once it can page, with the same id.",
    Part.READING,
    lambda _: {},
    label="qadstream_id",
)

# Names and help texts that the daemon and the in-process collector share.
REJECTED = "qadstream_rejected_total", "Input that was lost, by reason."
EVICTED = "qadstream_evicted_samples_total", "Samples dropped from windows early, to keep to the limits."
FORGOTTEN = (
    "qadstream_forgotten_baselines_total",
    "Baselines of expired series that were dropped within eight days, to keep to the limit on series.",
)
