"""The data behind the status page and the report, ready for JSON."""

import math
from dataclasses import asdict
from typing import Any

from qadstream.anomalies import degraded
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.shape import Shape
from qadstream.engine.snapshot import Reading
from qadstream.outputs.advice import advice
from qadstream.outputs.exposition import label_text
from qadstream.outputs.history import Trail
from qadstream.outputs.recommendation import recommend
from qadstream.outputs.rows import json_row


def concern(config: MonitorConfig, reading: Reading) -> tuple[bool, int, bool, float]:
    """Sorts pages first, then other anomalies, then traps, and within each the most changed first."""
    found = reading.statistics
    trapped = found and any(
        each.unstable or (each.degenerate and not config.floor) for each in found.dispersions
    )
    return degraded.NAME in reading.anomalies, len(reading.anomalies), bool(trapped), _change(reading) or 0


def overview(time: float, config: MonitorConfig, reading: Reading) -> dict[str, Any]:
    return json_row(time, config, reading) | {
        "id": label_text(config.name, reading.labels),
        "unit": config.unit.base,
        "change": _change(reading),
        "warming_up": _is_warming_up(config, reading),
    }


def detail(
    time: float, config: MonitorConfig, reading: Reading, trail: Trail, shape: Shape | None
) -> dict[str, Any]:
    dispersions = reading.statistics.dispersions if reading.statistics else ()
    columns = {
        name: trail.points[column::3].tolist() for column, name in enumerate(("time", "median", "sqad"))
    }
    parts = {
        "advice": [f"{sentence}." for sentence in advice(config, reading)],
        "recommendation": recommend(reading.statistics, reading.samples),
        "history": columns,
        "episodes": list(map(asdict, trail.episodes)),
        "alerts": trail.alerts,
        "shape": shape and shape._asdict(),
        "marks": [{"estimator": each.estimator, "p": each.p, "qad": each.qad} for each in dispersions],
    }
    return overview(time, config, reading) | dict(_finite(parts))


def _is_warming_up(config: MonitorConfig, reading: Reading) -> bool:
    verdict = reading.verdict
    if verdict is None:
        return False
    return verdict.ready is False or (
        verdict.usual_median is None and degraded.NAME in config.anomalies.kinds
    )


def _change(reading: Reading) -> float | None:
    return reading.verdict.change if reading.verdict else None


def _finite(data: Any) -> Any:
    """JSON has no infinity, which a deviation between two huge values can be."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    return None if isinstance(data, float) and not math.isfinite(data) else data
