"""One series or one incident in full, ready for JSON."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from qadstream.base.units import format_duration, format_value
from qadstream.columns import Floats
from qadstream.detect.request_rules.degraded import DEGRADED
from qadstream.detect.request_rules.failing import FAILING
from qadstream.detect.thresholds import OVER_THRESHOLD, ratio_gauge
from qadstream.engine.engine import Engine
from qadstream.engine.monitor import Monitor
from qadstream.engine.release_marks import ReleaseMark
from qadstream.engine.window_view import Distribution
from qadstream.incidents.incident import MOST_SERIES_KEPT, Incident
from qadstream.inputs.samples.keys import Labels
from qadstream.outputs.advice import advice, estimator_advice, recommend
from qadstream.outputs.status.history import COLUMNS, ORDERS, CalmWindow, Past, columns_as_json, rounded
from qadstream.outputs.status.series_rows import KIND_TITLES, SeriesRow, bad_share
from qadstream.stats.constants import spelled


class SeriesMoment(NamedTuple):
    """What only the engine can tell of a series, at one Unix time."""

    time: float
    usual: CalmWindow | None
    releases: list[ReleaseMark]
    shape: Distribution | None = None
    percentiles: Floats | None = None
    latency: list[float] | None = None
    """The median, p90 and p99, whatever the monitor exports."""

    @classmethod
    def of(cls, engine: Engine, name: str, labels: Labels, time: float, past: Past) -> "SeriesMoment":
        marks, window = engine.release_marks(name, labels), engine.view_window(name, labels)
        if window is None:
            return cls(time, past.usual, marks)
        return cls(time, past.usual, marks, window.shape(), window.percentiles(), window.quantiles(*ORDERS))


def series_view(row: SeriesRow, moment: SeriesMoment, past: Past) -> dict[str, Any]:
    config, reading, (time, usual, releases, shape, percentiles, latency) = row.config, row.reading, moment
    dispersions = reading.statistics.dispersions if reading.statistics else ()
    parts = {
        "state": [{"tone": tone, "text": f"{text}."} for tone, text in _state(row)],
        "advice": [f"{sentence}." for sentence in advice(config, reading)],
        "next_step": row.incidents[-1].get("next_step") if row.incidents else None,
        "incidents": [each["id"] for each in row.incidents],
        "traps": [f"{sentence}." for sentence in estimator_advice(config, reading)],
        "recommendation": recommend(reading.statistics, reading.samples),
        "latency": latency and dict(zip(COLUMNS, latency, strict=False)),
        "thresholds": dict(config.thresholds),
        "releases": [each._asdict() for each in releases],
        "episodes": list(map(asdict, past.episodes.latest)),
        "alerts": past.episodes.alerts,
        "percentiles": None if percentiles is None else rounded(percentiles),
        "usual": usual and {"time": usual.time, "percentiles": rounded(usual.percentiles)},
        "shape": shape and shape._asdict(),
        "marks": [{"estimator": each.estimator, "p": each.p, "qad": each.qad} for each in dispersions],
    }
    return row.as_json(time) | {"history": columns_as_json(past.times, past.points)} | dict(_finite(parts))


def open_incident_view(incident: Incident, engine: Engine) -> dict[str, Any]:
    """Returns its JSON, with what holds only while it is open."""
    shown = incident.as_json()
    firing = [name for name, each in incident.members.items() if not each.ending]
    monitor = next((x for x in engine.monitors if x.config.name == incident.speaker.monitor), None)
    return shown | {
        "series": shown["series"][:MOST_SERIES_KEPT],
        "current_summary": incident.wording.withheld_sentence or shown["current_summary"],
        "is_silent": bool(firing) and all(engine.is_silent(*each) for each in firing),
        "next_step": monitor and _next_step(monitor, shown),
    }


def _next_step(monitor: Monitor, incident: Mapping[str, Any]) -> str | None:
    """Returns the next step, from the best that is known of the whole incident."""
    if incident["cause"]:
        return f"Start with {incident['cause']['service']}."
    if incident["suspects"]:
        return "Start with {label}={value}.".format_map(incident["suspects"][0])
    worst = incident["worst"]
    if (share := bad_share(worst.get(FAILING.name) or worst.get(DEGRADED.name, {}))) is None:
        return None
    absent = monitor.absent_labels()
    searched = " or ".join(each for each in monitor.config.searched_labels.values() if each not in absent)
    cleared = searched and f"No value of {searched} stands out. "
    if share > 0.5:
        return f"{cleared}Look for what most requests share: a deploy, a dependency, or load."
    more = "more labels" if searched else "labels such as a pod or a back end"
    return (
        f"{cleared}Look for one replica, or for time-outs. To have them named, list {more} under 'suspects'."
    )


def _state(row: SeriesRow) -> Iterator[tuple[str, str]]:
    """Yields a tone and a sentence for each alarm, and then for each threshold that has none."""
    config, reading = row.config, row.reading
    if row.is_silent:
        quiet = f"No requests have come in the last {format_duration(config.nominal_window)}"
        yield ("warn", f"{quiet}, so nothing shows a recovery") if reading.anomalies else ("soft", quiet)
        return
    for alarm in reading.assessment.alarms:
        if row.is_fading(alarm.kind):
            yield "warn", f"Its newest requests are no longer {KIND_TITLES[alarm.kind]}"
        else:
            yield "alarm" if alarm.pages else "warn", reading.words(alarm, config.unit)
    for name, limit in config.thresholds.items() if OVER_THRESHOLD.name not in reading.anomalies else ():
        if (ratio := reading.assessment.gauges.get(ratio_gauge(name))) is not None:
            value, bound = (format_value(each, config.unit, 3) for each in (ratio * limit, limit))
            yield "soft", f"{spelled(name)} is {value}, and its limit {bound}"


def _finite(data: Any) -> Any:
    """JSON has no NaN, nor infinity, which a deviation between two huge values can be."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    return None if isinstance(data, float) and not math.isfinite(data) else data
