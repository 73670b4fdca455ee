"""Snapshots as rows of data: one for each series, in JSON or CSV."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from qadstream.base.units import order_label
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot

_ESTIMATES = ("median", "sthdme", "othdme", "mad", "sqad", "oqad")
_LISTS = ("degenerate", "unstable", "anomalies")


def json_row(time: float | None, config: MonitorConfig, reading: Reading) -> dict[str, Any]:
    """An undefined number is null; the lists never are."""
    stats = reading.statistics
    estimates = {"median": stats.median, "sthdme": stats.sthdme, "othdme": stats.othdme} if stats else {}
    estimates |= {each.estimator: each.value for each in stats.dispersions} if stats else {}
    row = {
        "time": time if time is None or time % 1 else int(time),
        "monitor": config.name,
        "labels": dict(reading.labels),
        "samples": reading.samples,
        **{name: _finite(estimates.get(name)) for name in _ESTIMATES},
        "quantiles": _by_order(config.quantiles, stats.quantiles if stats else ()),
        "degenerate": stats.degenerate if stats else [],
        "unstable": stats.unstable if stats else [],
        "anomalies": list(reading.anomalies),
        "suspects": [each.as_json() for each in reading.suspects],
    }
    row |= {each.kind: each.words for each in reading.assessment.alarms if each.words}
    if config.qad:
        row["qad"] = _by_order(config.qad, stats.qads if stats else ())
    if config.scaled_qad:
        further = [each.value for each in stats.dispersions[3:]] if stats else []
        row["scaled_qad"] = _by_order(config.scaled_qad, further)
    if config.thdme:
        row["thdme"] = _by_order(config.thdme, stats.thdmes if stats else ())
    return row


def json_rows(snapshot: Snapshot) -> Iterator[dict[str, Any]]:
    time = round(snapshot.time, 6)
    return (json_row(time, each.config, reading) for each in snapshot.monitors for reading in each.readings)


def json_line(row: dict[str, Any]) -> str:
    """msgspec takes a quarter of the time, but escapes no letter that the output's encoding may lack."""
    line = msgspec.json.format(msgspec.json.encode(row), indent=0)
    return line.decode() if line.isascii() else json.dumps(row)


class CsvRows:
    """Flat rows with the columns that any of the monitors needs."""

    def __init__(self, monitors: Sequence[MonitorConfig]) -> None:
        self._labels = list(dict.fromkeys(each.exported for monitor in monitors for each in monitor.by))
        keys = "quantiles", "qad", "scaled_qad", "thdme"
        wanted = ((key, order_label(p)) for key in keys for each in monitors for p in getattr(each, key))
        self._orders = list(dict.fromkeys(wanted))
        self._last = ["suspects"] if any(monitor.searched_labels for monitor in monitors) else []
        fixed = {"time", "samples", *_ESTIMATES, *_LISTS, *self._last}
        labels = [f"label_{name}" if name in fixed else name for name in self._labels]
        orders = [f"{key.removesuffix('s')}_{order}" for key, order in self._orders]
        self.header = ["time", "monitor", *labels, "samples", *_ESTIMATES, *orders, *_LISTS, *self._last]

    def cells(self, row: dict[str, Any]) -> list[Any]:
        return [
            row["time"],
            *map(_inert, [row["monitor"], *(row["labels"].get(name, "") for name in self._labels)]),
            row["samples"],
            *(row[name] for name in _ESTIMATES),
            *(row.get(key, {}).get(order) for key, order in self._orders),
            *(" ".join(row[name]) for name in _LISTS),
            *(" ".join(map("{label}={value}".format_map, row[name])) for name in self._last),
        ]


def _inert(text: str) -> str:
    """Returns text that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\r")) else text


def _by_order(orders: Sequence[float], values: Sequence[float]) -> dict[str, float | None]:
    return {order_label(p): _finite(values[index]) if values else None for index, p in enumerate(orders)}


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
