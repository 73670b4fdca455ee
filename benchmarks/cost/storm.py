"""Many busy series with three suspects, which all turn slow at once."""

import tracemalloc
from collections.abc import Sequence
from functools import partial
from statistics import fmean

import numpy as np

from benchmarks.cost.measure import Figure, Figures, alternate, cpu_seconds, expect
from qadstream.base.steps import finish
from qadstream.config.schema import Config
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.prometheus.exposition import render_series

SUSPECTS = "pod", "zone", "version"
_PODS = 12
_TEXTS = np.array([(f"web-{pod}", f"zone-{pod % 3}", f"v{pod % 2}") for pod in range(_PODS)], object)
_TICKS_A_WINDOW = 30
_STORMS = {"all pods": _PODS, "one pod": 1}


class Service:
    """An engine with the default settings, whose series each have so many requests an interval."""

    def __init__(self, series: int, requests: int, suspects: Sequence[str] = SUSPECTS) -> None:
        monitor = {"name": "api", "by": "route", "unit": "ms", "suspects": list(suspects)}
        sources = {"load": {"type": "http", "listen": "0"}}
        config = Config.model_validate({"sources": sources, "monitors": [monitor]})
        self.engine, self.now = Engine(config.monitors, config.limits), 0.0
        self._keys = [Key("api", (("route", f"r{index}"),)) for index in range(series)]
        self._codes = np.tile(np.arange(series), requests)
        self._random = np.random.default_rng(0)

    def warm_up(self, windows: int) -> None:
        """Evaluating only now and then makes it quick."""
        for tick in range(1, 1 + windows * _TICKS_A_WINDOW):
            self.ingest()
            finish(self.engine.absorb(self.now) if tick % 5 else self.engine.evaluate(self.now))

    def ingest(self, slow_pods: int = 0) -> None:
        self.now += 10
        pods = self._random.integers(_PODS, size=len(self._codes))
        values = self._random.lognormal(3, 0.4, len(pods)).round(3) * np.where(pods < slow_pods, 12, 1)
        labels = dict(zip(SUSPECTS, _TEXTS[pods].T, strict=True))
        batch = Batch(self._keys, self._codes, values=values, suspect_labels=labels)
        self.engine.ingest("load", batch, self.now)

    def tick(self, slow_pods: int = 0) -> float:
        """CPU seconds from waiting samples to the text of a scrape."""
        self.ingest(slow_pods)
        return cpu_seconds(self._evaluate)

    def _evaluate(self) -> None:
        self.snapshot = finish(self.engine.evaluate(self.now, 10))
        self.chunks = [chunk.encode() for chunk in render_series(self.snapshot, openmetrics=False)]


def evaluation(_: int) -> Figures:
    """The series fill the default limits. A calm twin takes turns with the storm's first ten minutes."""
    (calm_service := Service(series := 10_000, 66)).warm_up(7)
    for name, slow_pods in _STORMS.items():
        (service := Service(series, 66)).warm_up(7)
        calm, storm = alternate(2 * _TICKS_A_WINDOW, calm_service.tick, partial(service.tick, slow_pods))
        expect("series in each incident", sum(len(x.series) for x in service.snapshot.incidents.open), series)
        expect("incidents", len(service.engine.incidents.listed()), 1)
        named = b"".join(service.chunks).count(b'="pod=web-0"')
        expect("series that name the pod", named, series if slow_pods == 1 else 0)
        yield Figure(f"{series:,} series with three suspects: an evaluation in calm, s", [fmean(calm)])
        yield Figure(f"with {name} slow: the mean over that", [fmean(storm) / fmean(calm)])
        yield Figure(
            "the same, of the second five minutes",
            [sum(storm[_TICKS_A_WINDOW:]) / sum(calm[_TICKS_A_WINDOW:])],
        )
        yield Figure("the dearest evaluation, s", [max(storm)])


def _bytes_a_series(suspects: Sequence[str]) -> list[float]:
    """In calm, and in a storm."""
    tracemalloc.start()
    service, sizes = Service(series := 200, 500, suspects), []
    service.warm_up(3)
    for ticks, slow_pods in ((1, 0), (_TICKS_A_WINDOW, 1)):
        for _ in range(ticks):
            service.tick(slow_pods)
        sizes.append(tracemalloc.get_traced_memory()[0] / series)
    tracemalloc.stop()
    return sizes


def memory(_: int) -> Figures:
    _bytes_a_series(SUSPECTS)  # This takes up what is imported late.
    sizes = zip(("calm", "a storm"), _bytes_a_series(SUSPECTS), _bytes_a_series(()), strict=True)
    for name, with_three, without in sizes:
        yield Figure(
            f"kB that three suspects add to a busy series in {name}", [(with_three - without) / 1000]
        )
