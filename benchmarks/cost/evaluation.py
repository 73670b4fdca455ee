"""Evaluating and rendering many series, beside recomputing them with NumPy."""

from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from benchmarks.cost.measure import Figure, Figures, alternate, cpu_seconds, expect, latencies, ratios, scaled
from qadstream.base.steps import finish
from qadstream.config.schema import Config
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.stats.constants import OQAD_P, SQAD_P, STANDARD_ORDERS, sigma_factor
from qadstream.stats.weights import central_weights

_TICKS = 25  # Intervals in a window: each replaces this share of every series' samples.


class Busy:
    """An engine whose windows are full and expiring, with baselines that are ready."""

    def __init__(self, series: int, samples: int) -> None:
        monitor: dict[str, Any] = {"name": "api", "by": "route", "window": f"{10 * _TICKS}s", "unit": "ms"}
        monitor["anomalies"] = {"warm_up": "1s"}
        sources = {"load": {"type": "http", "listen": "0"}}
        self.config = Config.model_validate({"sources": sources, "monitors": [monitor]})
        self.engine = Engine(self.config.monitors, self.config.limits)
        self.now = 0.0
        self._keys = [Key("api", (("route", f"r{index}"),)) for index in range(series)]
        self._codes = np.tile(np.arange(series), samples // _TICKS)
        for _ in range(_TICKS):
            self.ingest()
            finish(self.engine.absorb(self.now))
        for _ in range(4):
            self.tick()
        expect("samples held", self.snapshot.monitors[0].readings.samples.sum(), series * samples)

    def cycle(self) -> float:
        """The mean of half a window's ticks, in which every baseline learns at least once."""
        return fmean(self.tick() for _ in range(_TICKS // 2 + 1))

    def tick(self) -> float:
        """CPU seconds from waiting samples to the text of a scrape."""
        self.ingest()
        return cpu_seconds(self._evaluate)

    def ingest(self) -> None:
        self.now += 10
        values = latencies(len(self._codes), int(self.now))
        self.engine.ingest("load", Batch(self._keys, self._codes, values=values), self.now)

    def _evaluate(self) -> None:
        self.snapshot = finish(self.engine.evaluate(self.now))
        self.chunks = [chunk.encode() for chunk in render_series(self.snapshot, openmetrics=False)]


class _Recomputing(Collector):
    """The same lines from one array a series. It has no intervals or baselines to keep, which favours it."""

    def __init__(self, series: int, samples: int) -> None:
        self._windows = latencies(series * samples).reshape(series, samples) / 1000

    def collect(self) -> Iterator[Metric]:
        families: dict[str, GaugeMetricFamily] = {}
        for index, window in enumerate(self._windows):
            labels = {"monitor": "api", "route": f"r{index}"}
            for name, own, value in _points(window):
                if name not in families:
                    families[name] = GaugeMetricFamily(f"qadstream_{name}", "")
                families[name].add_sample(families[name].name, labels | own, value)
        return iter(families.values())


def _points(window: np.ndarray) -> Iterator[tuple[str, dict[str, str], float]]:
    x, n = np.sort(window), len(window)
    median, *quantiles = np.quantile(x, [0.5, 0.9, 0.99]).tolist()
    deviations = np.abs(x - median)
    qads = np.quantile(deviations, list(STANDARD_ORDERS.values())).tolist()
    yield from (("window_samples", {}, n), ("samples", {}, n), ("median_seconds", {}, median))
    for name, width in (("sthdme", SQAD_P), ("othdme", OQAD_P)):
        weights = central_weights(n, width)
        yield f"{name}_seconds", {}, weights @ x[(n - len(weights)) // 2 :][: len(weights)]
    for p, value in zip(("0.9", "0.99"), quantiles, strict=True):
        yield "quantile_seconds", {"p": p}, value
    for (name, order), qad in zip(STANDARD_ORDERS.items(), qads, strict=True):
        yield f"{name}_seconds", {}, sigma_factor(order, n) * qad
        yield "degenerate", {"estimator": name}, qad == 0
        yield "unstable", {"estimator": name}, 0
        yield "dispersion_change_ratio", {"estimator": name}, qad / median
    yield "median_ties_ratio", {}, np.count_nonzero(x == median) / n
    yield "three_sigma_coverage_ratio", {}, np.count_nonzero(deviations <= 4.45 * qads[0]) / n
    yield from (("anomaly", {"kind": kind}, 0) for kind in ("degraded", "dispersion_up", "median_up"))
    yield "usual_median_seconds", {}, median
    yield "baseline_ready", {}, 1


def against_numpy(rounds: int) -> Figures:
    busy, registry = Busy(10_000, 1000), CollectorRegistry()
    registry.register(_Recomputing(10_000, 1000))
    expect("lines", b"".join(busy.chunks).count(b"\n"), generate_latest(registry).count(b"\n"))
    peer, own = alternate(rounds, partial(cpu_seconds, lambda: generate_latest(registry)), busy.cycle)
    work = "evaluate and render 10,000 series of 1,000: CPU over NumPy and generate_latest"
    yield Figure(work, ratios(own, peer))
    yield Figure("the same, in µs a series", scaled(own, 100))


def growth(rounds: int) -> Figures:
    sizes = (1000, 1000), (10_000, 1000), (100, 10_000), (100, 100_000)
    few, many, short, long = alternate(rounds, *(Busy(*size).cycle for size in sizes))
    yield Figure("an evaluation of 10,000 series over one of 1,000", ratios(many, few))
    yield Figure("an evaluation of windows of 100,000 over one of 10,000", ratios(long, short))
