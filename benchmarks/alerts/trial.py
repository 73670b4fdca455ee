"""Some series through the real engine, with plainer rules looking on."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.alerts.cases import Case, Requests, Service, Spans, spans_of
from benchmarks.alerts.rivals import over_adaptive_band, over_its_past
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.kinds import KINDS
from qadstream.detect.settings import Calendar
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.pages import incidents_of
from qadstream.offline.replay import replay

_FIGURES = ("standard deviation", "MAD", "p95", "p99")
_KINDS = [name for name, kind in KINDS.items() if not (kind.is_about_failures or kind.needs)]
_STATUSES = np.array([0, 200, 404, 502])
RULES = (
    "the page",
    *_KINDS,
    "p95 has doubled",
    "adaptive band",
    *(f"{name} over 1.5 times" for name in _FIGURES),
)


def pages(cases: Sequence[Case], interval: int = 10, **keys: Any) -> list[dict[str, Spans]]:
    """For each case, when each rule fired. `keys` are the monitor's."""
    engine = _engine(keys | {"quantiles": [0.95, 0.99]})
    ticks = int(max(case.seconds for case in cases) // interval) + 1
    firing = np.zeros((len(cases), len(_KINDS), ticks), np.bool_)
    figures = np.full((len(cases), ticks, len(_FIGURES)), np.nan)
    for time, (monitor,), *_ in replay(
        engine, _batches(list(map(Service.of, cases))), interval, Rejections()
    ):
        tick = min(round(time / interval), ticks - 1)
        for reading in monitor.readings:
            index = int(reading.labels[0][1])
            if reading.anomalies:
                firing[index, :, tick] = [kind in reading.anomalies for kind in _KINDS]
            if (found := reading.statistics) and found.dispersions:
                row = engine.monitors[0].series[reading.labels].row
                deviation = np.std(engine.view_windows("trial").windows.samples(row)[0])
                figures[index, tick] = deviation, found.dispersions[0].value, *found.quantiles
    firing[..., tick:] = firing[..., tick, np.newaxis]  # A replay ends with its last request.
    results = []
    paged = _by_service(engine.incidents.listed(), len(cases))
    for case, incidents, own, columns in zip(cases, paged, firing, figures.transpose(0, 2, 1), strict=True):
        p95 = columns[_FIGURES.index("p95")]
        rivals = over_its_past(p95, interval, 2), over_adaptive_band(p95, interval)
        plain = (over_its_past(column, interval, 1.5) for column in columns)
        others = (_spans(fires, interval) for fires in (*own, *rivals, *plain))
        spans = spans_of(incidents, case.seconds), *others
        results.append(dict(zip(RULES, spans, strict=True)))
    return results


def incidents_by_service(
    services: Sequence[Service], interval: int = 10, **keys: Any
) -> list[list[dict[str, Any]]]:
    """For each service, the JSON of its incidents."""
    has_pods = any(len(each.routes[0].stretch(0, 600).pods) for each in services)
    engine = _engine({"suspects": ["pod"] * has_pods} | keys)
    snapshots = replay(engine, _batches(services), interval, Rejections(), pages_only=True)
    return _by_service(incidents_of(snapshots, engine.incidents), len(services))


def alarm_spans(cases: Sequence[Case], interval: int = 10) -> list[Spans]:
    """For each case, its unbroken stretches of `degraded` or `failing`, with no hold to cover for them."""
    ticks = int(max(case.seconds for case in cases) // interval) + 1
    firing, batches = np.zeros((len(cases), ticks), np.bool_), _batches(list(map(Service.of, cases)))
    engine = _engine({"anomalies": {"degraded": "on", "dispersion_up": "off", "median_up": "off"}})
    for time, _, events, _ in replay(engine, batches, interval, Rejections(), pages_only=True):
        for event in events:
            reading = event.reading
            firing[int(event.labels[0][1]), round(time / interval) :] = bool(reading and reading.page)
    return [
        _spans(each[: int(case.seconds // interval) + 1], interval)
        for case, each in zip(cases, firing, strict=True)
    ]


def _by_service(incidents: Iterable[dict[str, Any]], count: int) -> list[list[dict[str, Any]]]:
    found: list[list[dict[str, Any]]] = [[] for _ in range(count)]
    for each in incidents:
        found[int(each["series"][0]["labels"]["service"])].append(each)
    return found


def _engine(keys: dict[str, Any]) -> Engine:
    fixed = {"name": "trial", "source": "trial", "by": ["service", "route"], "unit": "ms"}
    return Engine([MonitorConfig.model_validate(keys | fixed)], Limits(), Calendar(utc_offset=lambda _: 0))


def _spans(fires: np.ndarray, interval: int) -> Spans:
    edges = np.flatnonzero(np.diff(fires, prepend=False, append=False)).reshape(-1, 2)
    return [(first * interval, (end - 1) * interval) for first, end in edges.tolist()]


def _batches(services: Sequence[Service]) -> Iterator[Batch]:
    cases = [case for each in services for case in each.routes]
    keys = [
        Key("rt", (("service", str(service)), ("route", str(route)), ("status", str(status or ""))))
        for service, each in enumerate(services)
        for route in range(len(each.routes))
        for status in _STATUSES
    ]
    for start in range(0, round(max(case.seconds for case in cases)), 600):
        stretches = [case.stretch(start, 600) for case in cases]
        lengths = [len(each.times) for each in stretches]
        joined = Requests(*(_joined(column, lengths) for column in zip(*stretches, strict=True)))
        codes = len(_STATUSES) * np.arange(len(cases)).repeat(lengths)
        codes += _STATUSES.searchsorted(joined.statuses) if len(joined.statuses) else 0
        times, values, _, pods, delays = joined.pick(order := joined.times.argsort(kind="stable"))
        labels = {"pod": pods.astype(str).astype(object)} if len(pods) else {}
        yield Batch(keys, codes[order], values=values, times=times, delays=delays, suspect_labels=labels)


def _joined(parts: Sequence[np.ndarray], lengths: list[int]) -> np.ndarray:
    """Where only some of the cases have a column, the others get zeros."""
    if not any(map(len, parts)):
        return parts[0]
    return np.concatenate(
        [each if len(each) else np.zeros(n, each.dtype) for each, n in zip(parts, lengths, strict=True)]
    )
