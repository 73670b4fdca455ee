"""What baselines cost, and how many are kept."""

import gc
import tracemalloc

import numpy as np

from qadstream.detect.detectors import BASELINES_KEPT_FOR
from qadstream.detect.sections import pack
from qadstream.engine.transfer import export_baselines, export_expired
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from tests.harness import Bench


def live(bench, routes, start, ticks, step=30, samples=30):
    keys = [Key("rt", (("route", str(route)), ("statsd_type", "ms"))) for route in routes]
    random, codes = np.random.default_rng(0), np.arange(len(keys)).repeat(samples)
    for now in range(start, start + ticks * step, step):
        bench.engine.ingest("app", Batch(keys, codes, values=random.lognormal(3, 0.2, len(codes))), now)
        snapshot = bench.snapshot(now)
    return snapshot.monitors[0]


def test_a_full_history_takes_under_7_kb_in_memory_and_when_saved():
    """The tables have their full size from the start, and the other baselines after 12 windows."""

    def filled(anomalies):
        live(bench := Bench({"by": "route", "window": "1m", "anomalies": anomalies}), range(100), 0, 35)
        return bench

    def held(anomalies):
        tracemalloc.start()
        bench = filled(anomalies)
        gc.collect()
        size, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return size / 100, bench.engine.monitors[0]

    filled("on")  # Fills the caches.
    (without, _), (size, monitor) = held("off"), held("on")
    assert 3000 < size - without <= 6800
    assert 3000 < len(pack(export_baselines(monitor, monitor.series_by_id[0]))) <= 6800


def test_learning_from_many_busy_series_at_once_makes_no_copy_of_them_all():
    bench = Bench({"by": "route", "window": "1h"})
    live(bench, range(1000), 0, 9, step=200, samples=200)
    tracemalloc.start()
    held = bench.snapshot(1800).monitors[0].readings.samples.sum()  # Half a window: the first blocks are due.
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * held


def test_churn_cannot_push_out_the_baselines_of_real_series():
    bench = Bench({"by": "route", "window": "1m"}, limits={"series": 10})
    live(bench, ["real"], 0, 20)
    for wave in range(1, 6):
        bench.snapshot(2000 * wave)
        last = live(bench, range(10 * wave, 10 * wave + 9), 2000 * wave, 1)
    assert (len(export_expired(bench.engine.monitors[0])), last.losses.forgotten) == (10, 1 + 4 * 9 - 10)
    *_, real = live(bench, ["real"], 10_010, 1).readings
    assert real.assessment.gauges["usual_median"]


def test_baselines_go_after_their_time_and_a_new_series_inherits_nothing():
    bench = Bench({"by": "route", "window": "1m"})
    live(bench, ["a"], 0, 20)
    bench.snapshot(2000)
    (other,) = live(bench, ["b"], 2010, 1).readings
    last = live(bench, ["b"], BASELINES_KEPT_FOR + 2000, 1)
    assert (
        other.assessment.gauges.get("usual_median"),
        len(export_expired(bench.engine.monitors[0])),
        last.losses.forgotten,
    ) == (None, 0, 0)
