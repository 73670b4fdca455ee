"""The daemon's statistics inside a Python service, for an existing `prometheus_client` registry.

>>> from prometheus_client import CollectorRegistry
>>> registry = CollectorRegistry()
>>> latency = RobustSummary("api", labelnames=["route"], registry=registry, min_samples=3)
>>> for seconds in (0.010, 0.012, 5.0):
...     latency.labels("/cart").observe(seconds)
>>> registry.get_sample_value("qadstream_median_seconds", {"monitor": "api", "route": "/cart"})
0.012
"""

import functools
import inspect
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from time import monotonic, perf_counter, time
from typing import Any, Self, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from prometheus_client import REGISTRY, CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import ValidationError

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import finish
from qadstream.columns.samples import Outcome
from qadstream.config.labels import split_renaming
from qadstream.config.load import explain
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.detect.settings import UNIX_TIME, Calendar
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, label_name
from qadstream.inputs.samples.outcomes import FAILED_BY_DEFAULT
from qadstream.inputs.samples.rejections import Reason
from qadstream.outputs.prometheus.incidents import incident_points
from qadstream.outputs.prometheus.metrics import EVICTED, FORGOTTEN, REJECTED, SERIES_METRICS
from qadstream.stats.functions import as_floats

__all__ = ["RobustSummary"]

F = TypeVar("F", bound=Callable[..., Any])

_FLUSH_AT = 3 * 4096  # An observation is three items of the list.


class _Recorder:
    """A summary's engine. Observing only extends a list, which is atomic; the lock guards all the rest."""

    def __init__(self, config: MonitorConfig, clock: Callable[[], float]) -> None:
        self.name = config.name
        self.clock = clock
        self.pending: list[Any] = []
        # Seasonality follows the wall clock. A clock of the caller's own is taken to be that.
        calendar = Calendar(lambda: time() - monotonic()) if clock is monotonic else UNIX_TIME
        self._engine = Engine([config], Limits(), calendar)
        self._lock = threading.Lock()
        self._grain = min(0.1, (config.window.duration or 100) / 1000)

    def flush(self) -> None:
        # Whoever holds the lock will get to these; a request should not wait for a scrape, unless far behind.
        if self._lock.acquire(blocking=len(self.pending) > 100 * _FLUSH_AT):
            try:
                self._ingest()
                if self._engine.should_absorb:
                    finish(self._engine.absorb(self.clock()))
            finally:
                self._lock.release()

    def evaluate(self) -> tuple[Snapshot, dict[Reason, int]]:
        with self._lock:
            self._ingest()
            snapshot = finish(self._engine.evaluate(self.clock()))
            return snapshot, dict(self._engine.source_counters[self.name].rejected)

    def _ingest(self) -> None:
        taken = self.pending[:]
        del self.pending[: len(taken)]
        observers = taken[0::3]
        code_of = {observer: code for code, observer in enumerate(dict.fromkeys(observers))}
        codes = np.fromiter(map(code_of.__getitem__, observers), np.intp, len(observers))
        # Samples that share a time take less memory.
        times = np.floor(as_floats(taken[2::3]) / self._grain) * self._grain
        batch = Batch(
            [observer._key for observer in code_of], codes, values=as_floats(taken[1::3]), times=times
        )
        if (outcomes := np.array([observer._outcome for observer in code_of], np.uint8)).any():
            batch.outcomes = outcomes[codes]
        if not (finite := np.isfinite(batch.values)).all():
            batch = batch.pick(finite)
            batch.rejections.note(Reason.BAD_VALUE, "not finite", count=len(finite) - len(batch))
        self._engine.ingest(self.name, batch, self.clock())


class _Timer:
    def __init__(self, observe: Callable[[float, bool], None]) -> None:
        """`observe` takes the seconds, and whether the block raised."""
        self._observe = observe

    def __enter__(self) -> Self:
        self._started = perf_counter()
        return self

    def __exit__(self, raised: object = None, *_: object) -> None:
        self._observe(perf_counter() - self._started, raised is not None)

    async def __aenter__(self) -> Self:
        return self.__enter__()

    async def __aexit__(self, *exception: object) -> None:
        self.__exit__(*exception)

    def __call__(self, function: F) -> F:
        def timed(*args: Any, **kwargs: Any) -> Any:
            with _Timer(self._observe):
                return function(*args, **kwargs)

        async def timed_async(*args: Any, **kwargs: Any) -> Any:
            with _Timer(self._observe):
                return await function(*args, **kwargs)

        wrapper = timed_async if inspect.iscoroutinefunction(function) else timed
        return cast("F", functools.wraps(function)(wrapper))


class _Observer:
    """One series of a summary."""

    def __init__(
        self, recorder: _Recorder, key: Key, per_second: float | None, outcome: int = Outcome.UNTOLD
    ) -> None:
        self._pending, self._clock, self._flush = recorder.pending, recorder.clock, recorder.flush
        self._recorder, self._key, self._outcome = recorder, key, outcome
        self._per_second = per_second

    def observe(self, amount: float) -> None:
        """Record a sample. NaN, infinity and negative times are counted in `qadstream_rejected_total`."""
        pending, clock = self._pending, self._clock
        pending += self, float(amount), clock()
        if len(pending) >= _FLUSH_AT:
            self._flush()

    def time(self) -> _Timer:
        """Time a block or a function, plain or async. One that raises has failed."""
        if (per_second := self._per_second) is None:
            raise ValueError("time() needs a summary whose unit is a time")
        return _Timer(lambda seconds, raised: self._by_outcome[raised].observe(seconds * per_second))

    @functools.cached_property
    def _by_outcome(self) -> list["_Observer"]:
        """These record a block that returned, and one that raised."""
        return [
            _Observer(self._recorder, self._key, None, each) for each in (Outcome.SUCCEEDED, Outcome.FAILED)
        ]


class RobustSummary:
    """Used like `prometheus_client.Summary`, from any number of threads. Each scrape evaluates it.

    `name` becomes the label `monitor`, and `documentation` is only for the reader of the code, since the
    metrics have fixed names. `options` are a monitor's keys, written as in YAML: `window="1m"`,
    `quantiles=[0.99]`, `floor="1ms"`. Values are in seconds unless `unit` says otherwise.
    """

    def __init__(
        self,
        name: str,
        documentation: str = "",
        labelnames: Iterable[str] = (),
        *,
        registry: CollectorRegistry = REGISTRY,
        clock: Callable[[], float] = monotonic,
        **options: Any,
    ) -> None:
        self._labelnames = list(labelnames)
        try:
            self._config = _monitor(name, self._labelnames, options)
        except ValidationError as error:
            raise ValueError("; ".join(f"{each.key}: {each.message}" for each in explain(error))) from None
        for warning in self._config.anomalies.warnings():
            logging.getLogger(__name__).warning("%s: %s", name, warning)
        self._labels = [label_name(split_renaming(each)[0]) for each in self._labelnames]
        self._recorder = _Recorder(self._config, clock)
        self._observers = BoundedCache(self._observer, lambda values: 600 + sum(map(len, values)))
        self._unlabelled = None if self._labelnames else self._observer(())
        _Exporter.of(registry).add(self._recorder)

    def labels(self, *values: object, **named: object) -> _Observer:
        """Returns the series with these label values, given in order or by name."""
        if named and not values and named.keys() == set(self._labelnames):
            values = tuple(named[name] for name in self._labelnames)
        elif named or len(values) != len(self._labelnames):
            raise ValueError(f"give a value for each of the labels {self._labelnames}, in order or by name")
        return self._observers[tuple(map(str, values))]

    def observe(self, amount: float) -> None:
        """Record a sample of a summary that has no labels."""
        (self._unlabelled or self.labels()).observe(amount)

    def time(self) -> _Timer:
        """Time a block or a function, for a summary that has no labels."""
        return self.labels().time()

    def _observer(self, values: tuple[str, ...]) -> _Observer:
        # One lone surrogate would fail the whole registry's scrape.
        texts = [value.encode(errors="replace").decode() for value in values]
        labels = tuple(zip(self._labels, texts, strict=True))
        unit = self._config.unit
        key = Key(dict(labels).get("metric", self._config.name), labels)
        return _Observer(self._recorder, key, unit.per_base if unit.is_time else None)


def _monitor(name: str, labelnames: list[str], options: dict[str, Any]) -> MonitorConfig:
    """Raises ValueError. The labels under `suspects`, `release` and `failed` make no series."""
    suspects = options.get("suspects") or []
    suspects = [suspects] if isinstance(suspects, str) else list(suspects)
    failed = list(options["failed"]) if isinstance(options.get("failed"), dict) else []
    release = [options["release"]] if options.get("release") else []
    needed = {"suspects": suspects, "release": release, "failed": [*{*failed}.difference(FAILED_BY_DEFAULT)]}
    for key, labels in needed.items():
        if unknown := [each for each in labels if each not in labelnames]:
            raise ValueError(f"{key}: {unknown[0]!r} is not one of the labels; add it to labelnames")
    by = [each for each in labelnames if each not in (*suspects, *release, *failed)]
    fixed = {"name": name, "source": name, "by": by, "suspects": suspects}
    return MonitorConfig.model_validate({"unit": "s"} | options | fixed)


class _Exporter(Collector):
    """All of a registry's summaries. They share metric names, and a scrape may declare each only once."""

    _of_registry: "WeakKeyDictionary[CollectorRegistry, _Exporter]" = WeakKeyDictionary()  # noqa: RUF012
    _lock = threading.Lock()

    def __init__(self) -> None:
        self._recorders: dict[str, _Recorder] = {}

    @classmethod
    def of(cls, registry: CollectorRegistry) -> "_Exporter":
        with cls._lock:
            if registry not in cls._of_registry:
                cls._of_registry[registry] = cls()
                registry.register(cls._of_registry[registry])
            return cls._of_registry[registry]

    def add(self, recorder: _Recorder) -> None:
        if self._recorders.setdefault(recorder.name, recorder) is not recorder:
            raise ValueError(f"this registry already has a summary named {recorder.name!r}")

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}

        def add(name: str, text: str, labels: dict[str, str], value: float) -> None:
            if name not in families:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                families[name] = kind(name, text)
            families[name].add_sample(name, labels, value)

        for recorder in list(self._recorders.values()):
            snapshot, rejected = recorder.evaluate()
            ((config, readings, (evicted, _, forgotten)),) = snapshot.monitors
            everyone = [{"monitor": config.name, **dict(labels)} for labels in readings.members.labels]
            for metric in SERIES_METRICS:
                name = metric.name_for(config.unit)
                for own, series, values in metric.values(config, readings):
                    for at, value in zip(series or range(len(everyone)), values.tolist(), strict=True):
                        add(name, metric.help, everyone[at] | ({metric.label: own} if own else {}), value)
            for metric, (monitor, labels), value in incident_points(snapshot.incidents):
                add(metric.name, metric.help, {"monitor": monitor, **dict(labels)}, value)
            for reason in (Reason.BAD_VALUE, Reason.NEGATIVE, Reason.LABEL_LIMIT, Reason.SERIES_LIMIT):
                add(*REJECTED, {"source": config.name, "reason": reason.value}, rejected.get(reason, 0))
            add(*EVICTED, {"monitor": config.name}, evicted)
            add(*FORGOTTEN, {"monitor": config.name}, forgotten)
        return iter(families.values())
