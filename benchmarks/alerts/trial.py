"""Some series through the real engine, with plainer rules looking on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.alerts.cases import Case, Spans
from benchmarks.alerts.rivals import over_adaptive_band, over_its_past
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.kinds import KINDS
from qadstream.detect.settings import Calendar
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.replay import replay

_FIGURES = ("standard deviation", "MAD", "p95", "p99")
RULES = (*KINDS, "p95 has doubled", "adaptive band", *(f"{name} over 1.5 times" for name in _FIGURES))


def pages(cases: Sequence[Case], interval: int = 10, **keys: Any) -> list[dict[str, Spans]]:
    """For each case, when each rule fired. `keys` are the monitor's."""
    fixed = {"name": "trial", "source": "trial", "by": "case", "unit": "ms", "quantiles": [0.95, 0.99]}
    engine = Engine([MonitorConfig.model_validate(keys | fixed)], Limits(), Calendar(utc_offset=lambda _: 0))
    ticks = int(max(case.seconds for case in cases) // interval) + 1
    firing = np.zeros((len(cases), len(KINDS), ticks), np.bool_)
    figures = np.full((len(cases), ticks, len(_FIGURES)), np.nan)
    for time, (monitor,), _ in replay(engine, _batches(cases), interval, Rejections()):
        tick = min(round(time / interval), ticks - 1)
        for reading in monitor.readings:
            index = int(reading.labels[0][1])
            if reading.anomalies:
                firing[index, :, tick] = [kind in reading.anomalies for kind in KINDS]
            if (found := reading.statistics) and found.dispersions:
                row = engine.monitors[0].series[reading.labels].row
                deviation = np.std(engine.view_windows("trial").windows.samples(row)[0])
                figures[index, tick] = deviation, found.dispersions[0].value, *found.quantiles
    firing[..., tick:] = firing[..., tick, np.newaxis]  # A replay ends with its last request.
    results = []
    for own, columns in zip(firing, figures.transpose(0, 2, 1), strict=True):
        p95 = columns[_FIGURES.index("p95")]
        rivals = over_its_past(p95, interval, 2), over_adaptive_band(p95, interval)
        plain = (over_its_past(column, interval, 1.5) for column in columns)
        results.append(
            {
                rule: _spans(fires, interval)
                for rule, fires in zip(RULES, (*own, *rivals, *plain), strict=True)
            }
        )
    return results


def _spans(fires: np.ndarray, interval: int) -> Spans:
    edges = np.flatnonzero(np.diff(fires, prepend=False, append=False)).reshape(-1, 2)
    return [(first * interval, (end - 1) * interval) for first, end in edges.tolist()]


def _batches(cases: Sequence[Case]) -> Iterator[Batch]:
    keys = [Key("rt", (("case", str(index)),)) for index in range(len(cases))]
    for start in range(0, round(max(case.seconds for case in cases)), 600):
        stretches = [case.stretch(start, 600) for case in cases]
        times, values = map(np.concatenate, zip(*stretches, strict=True))
        codes = np.arange(len(cases)).repeat([len(each) for each, _ in stretches])
        order = times.argsort(kind="stable")
        yield Batch(keys, codes[order], values=values[order], times=times[order])
