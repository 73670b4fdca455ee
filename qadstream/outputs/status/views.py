"""The data behind the status page and the report, ready for JSON."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

from qadstream.columns import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.detectors import MAINTENANCE_UNTIL
from qadstream.detect.request_rules.degraded import SLOW_LIMIT, SLOW_RATIO, USUAL_MEDIAN
from qadstream.detect.request_rules.failing import FAILED_RATIO
from qadstream.detect.window_rules.dispersion_up import largest_change
from qadstream.engine.snapshot import Reading
from qadstream.engine.window_view import Distribution, WindowView
from qadstream.outputs.advice import advice, bad_share, recommend, where_to_look
from qadstream.outputs.prometheus.exposition import label_text
from qadstream.outputs.rows import json_row
from qadstream.outputs.status.history import COLUMNS, ORDERS, CalmWindow, Past


class SeriesMoment(NamedTuple):
    """A series at one time, with the shape of its window."""

    time: float
    config: MonitorConfig
    reading: Reading
    usual: CalmWindow | None
    shape: Distribution | None
    percentiles: Floats | None
    latency: list[float] | None
    """The median, p90 and p99, whatever the monitor exports."""

    @classmethod
    def of(
        cls,
        time: float,
        config: MonitorConfig,
        reading: Reading,
        usual: CalmWindow | None,
        window: WindowView | None,
    ) -> "SeriesMoment":
        if window is None:
            return cls(time, config, reading, usual, None, None, None)
        looks = window.shape(), window.percentiles(), window.quantiles(*ORDERS)
        return cls(time, config, reading, usual, *looks)


def urgency(config: MonitorConfig, reading: Reading) -> tuple[bool, float, int, bool, float]:
    """Sorts pages first, by their bad share. Then other anomalies, doubtful estimates, the most changed."""
    stats, gauges = reading.statistics, reading.assessment.gauges
    doubtful = stats and any(
        each.unstable or (each.degenerate and not config.floor) for each in stats.dispersions
    )
    slow = round(bad_share(gauges) or 0, 1)  # Otherwise two pages would keep changing places.
    return bool(reading.page), slow, len(reading.anomalies), bool(doubtful), largest_change(gauges) or 0


def overview(time: float, config: MonitorConfig, reading: Reading) -> dict[str, Any]:
    gauges = reading.assessment.gauges
    return json_row(time, config, reading) | {
        "id": label_text(config.name, reading.labels),
        "unit": config.unit.base,
        "paging": reading.page and reading.page.kind,
        "usual_median": gauges.get(USUAL_MEDIAN),
        "slow": {"share": gauges[SLOW_RATIO], "limit": gauges[SLOW_LIMIT]} if SLOW_RATIO in gauges else None,
        "failing": gauges.get(FAILED_RATIO),
        "maintenance_until": gauges.get(MAINTENANCE_UNTIL),
        "change": largest_change(gauges),
        "warming_up": reading.assessment.is_warming_up,
    }


def detail(moment: SeriesMoment, past: Past) -> dict[str, Any]:
    time, config, reading, usual, shape, percentiles, latency = moment
    dispersions = reading.statistics.dispersions if reading.statistics else ()
    columns = {name: _rounded(past.points[:, at].tolist()) for at, name in enumerate(COLUMNS)}
    next_step = where_to_look(config, reading)
    parts = {
        "advice": [f"{sentence}." for sentence in advice(config, reading)],
        "next_step": next_step and f"{next_step}.",
        "recommendation": recommend(reading.statistics, reading.samples),
        "latency": latency and dict(zip(COLUMNS, latency, strict=False)),
        "history": {"time": past.times.tolist()} | columns,
        "episodes": list(map(asdict, past.episodes.latest)),
        "alerts": past.episodes.alerts,
        "percentiles": None if percentiles is None else _rounded(percentiles),
        "usual": usual and {"time": usual.time, "percentiles": _rounded(usual.percentiles)},
        "shape": shape and shape._asdict(),
        "marks": [{"estimator": each.estimator, "p": each.p, "qad": each.qad} for each in dispersions],
    }
    return overview(time, config, reading) | dict(_finite(parts))


def _rounded(values: Iterable[float]) -> list[float]:
    """Keeps as many digits as 32 bits hold."""
    return [float(f"{each:.7g}") for each in values]


def _finite(data: Any) -> Any:
    """JSON has no NaN, nor infinity, which a deviation between two huge values can be."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    return None if isinstance(data, float) and not math.isfinite(data) else data
