import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.engine import monitor
from tests import naive
from tests.harness import Bench


def series(scrape, name="samples_total"):
    return {tuple(each.labels.values()): each.value for each in scrape.all(name)}


def test_match_captures_labels_and_where_filters():
    bench = Bench({"match": "api.{route}.duration", "where": {"env": ["prod", "canary"]}, "by": "route"})
    bench.send("api.cart.duration:1|ms|#env:prod,host:a\napi.cart.duration:1|d|#env:canary,host:b")
    bench.send(
        "api.pay.duration:1|h|#env:prod\napi.pay.duration:1|ms|#env:dev\napi.pay.duraton:1|ms|#env:prod"
    )
    assert series(bench.scrape()) == {("m0", "cart"): 2, ("m0", "pay"): 1}
    assert bench.tally.rejected == {"no_monitor": 2}
    assert bench.tally.unmatched == {"api.pay.duration": 1, "api.pay.duraton": 1}


def test_one_sample_feeds_several_monitors_in_their_own_units():
    bench = Bench(*({"unit": unit, "min_samples": 1} for unit in ("ms", "s", "bytes", "none")))
    bench.send("rt:0.25|ms")
    scrape = bench.scrape()
    assert series(scrape, "median_seconds") == {("m0",): 0.00025, ("m1",): 0.25}
    assert (scrape.get("median_bytes"), scrape.get("median"), scrape.get("sqad")) == (0.25, 0.25, None)
    assert bench.tally.accepted == 1


def test_counters_are_ignored_unless_a_monitor_asks_for_them():
    bench = Bench({}, {"where": {"statsd_type": "g"}, "unit": "none"})
    bench.send("hits:1|c\ndepth:3|g")
    assert series(bench.scrape()) == {("m1",): 1}
    assert (bench.tally.ignored, bench.tally.rejected) == (1, {})


def test_a_negative_time_is_rejected_but_a_negative_value_is_not():
    bench = Bench({"match": "t*", "by": "metric"}, {"match": "v", "unit": "none", "min_samples": 1})
    bench.send("t1:-1|ms\nt2:-1|ms\nt2:-0|ms\nv:-1|ms")
    scrape = bench.scrape()
    assert series(scrape) == {("m0", "t2"): 1, ("m1",): 1}
    assert (scrape.get("median"), bench.tally.rejected) == (-1, {"negative": 2})


def test_awkward_tags_make_neither_an_invalid_scrape_nor_twins():
    bench = Bench({"by": ["a.b", "job as task", "metric"]})
    bench.send('rt:1|ms|#monitor:x,p:y,__name__:z,job:"\\n,metric:other\nrt:1|ms|#job:"\\n,a.b:')
    assert [each.labels for each in bench.scrape().all("samples_total")] == [
        {"monitor": "m0", "task": '"\\n', "metric": "rt"}
    ]


def test_below_min_samples_only_the_counts_are_exported():
    bench = Bench({"min_samples": 3})
    bench.send("rt:1:1|ms")
    assert {each.name for each in bench.scrape().samples} == {
        "qadstream_window_samples",
        "qadstream_samples_total",
    }


def test_idle_series_drain_and_are_then_forgotten():
    bench = Bench({"window": "1m", "expire_after": "5m"})
    bench.send("rt:1|ms", at=10)
    assert [bench.reading(at).samples for at in (69.9, 70, 309)] == [1, 0, 0]
    assert bench.scrape(310).samples == []


def test_a_sample_after_the_tick_waits_and_keeps_its_series_alive():
    bench = Bench({"window": "1m", "expire_after": "5m"})
    bench.send("rt:1|ms", at=0)
    bench.snapshot(0)
    bench.send("rt:1|ms", at=300.5)
    assert [bench.reading(at)[1:3] for at in (300, 310)] == [(0, 1), (1, 2)]


def test_samples_taken_in_during_an_evaluation_are_all_counted():
    bench, sent = Bench({"by": "metric"}), 50 + 20 * 4000
    bench.send("\n".join(f"rt{index}:1|ms" for index in [*range(50), *[*range(20)] * 4000]))
    for step, _ in enumerate(bench.engine.evaluate(1)):
        bench.send(f"rt{step % 70}:1|ms", at=1.5)
        sent += 1
    assert step > 70
    assert bench.scrape(2).sum("window_samples") == sent


def test_windows_equal_numpy_when_batches_are_late_and_mixed():
    random, bench, sent = np.random.default_rng(1), Bench({"window": "30s", "by": "metric", "unit": "s"}), []
    for tick in range(10, 200, 10):
        for time in random.uniform(tick - 25, tick, 20):
            batch = [(time, f"r{random.integers(3)}", round(random.lognormal(), 1)) for _ in range(6)]
            bench.send("\n".join(f"{name}:{value}|ms" for _, name, value in batch), at=time)
            sent += batch
        for reading in bench.snapshot(tick).monitors[0].readings:
            x = [value for time, name, value in sent if name == reading.labels[0][1] and time > tick - 30]
            assert reading.samples == len(x)
            assert reading.statistics.dispersions[2].value == pytest.approx(naive.oqad(x))


@pytest.mark.parametrize(
    ("rate", "degenerate"), [(5, []), (0.6, ["mad"]), (0.25, ["mad", "sqad"]), (0, ["mad", "sqad", "oqad"])]
)
def test_each_estimator_has_its_degenerate_point(rate, degenerate):
    bench, x = Bench(), np.random.default_rng(0).poisson(rate, 5000)
    bench.feed(x)
    statistics = bench.reading().statistics
    assert statistics.degenerate == degenerate
    assert statistics.ties == np.mean(x == np.median(x))


def test_a_floor_lifts_the_estimates_but_does_not_clear_the_gauge():
    bench = Bench({"floor": "1ms"})
    bench.feed([5] * 20)
    scrape = bench.scrape()
    assert (scrape.get("sqad_seconds"), scrape.sum("degenerate")) == (0.001, 3)


def test_past_the_series_limit_old_series_update_and_new_ones_are_counted():
    bench = Bench({"by": "id"}, limits={"series": 3})
    for first in range(0, 60_000, 1000):
        bench.send("\n".join(f"rt:1|ms|#id:{index}" for index in (0, *range(first, first + 1000))))
    assert series(bench.scrape()) == {("m0", "0"): 61, ("m0", "1"): 1, ("m0", "2"): 1}
    assert bench.tally.rejected == {"series_limit": 59_997}
    assert len(bench.engine.monitors[0]._admission._selected) < 50_000


def test_a_noisy_monitor_cannot_take_anothers_series():
    bench = Bench({"match": "noisy", "by": "id"}, {"match": "calm", "by": "id"}, limits={"series": 10})
    for name, count in (("noisy", 100), ("calm", 2), ("noisy", 100)):
        bench.send("\n".join(f"{name}:1|ms|#id:{index}" for index in range(count)))
    assert [(len(each.readings), each.losses.displaced) for each in bench.snapshot().monitors] == [
        (8, 2),
        (2, 0),
    ]


def test_past_the_sample_limit_the_largest_windows_lose_their_oldest():
    bench = Bench({"by": "metric", "unit": "s"}, limits={"samples": 100})
    bench.feed(range(1000), name="big")
    bench.feed(range(21), name="small")
    (found,) = bench.snapshot().monitors
    assert [(each.samples, each.statistics.median) for each in found.readings] == [(79, 960), (21, 10)]
    assert found.losses.evicted == 921


def test_a_long_label_is_refused_only_where_it_would_be_exported():
    bench = Bench({"by": "a"}, limits={"label_length": 5})
    bench.send("rt:1|ms|#a:123456\nrt:1|ms|#b:123456")
    assert (bench.tally.accepted, bench.tally.rejected) == (1, {"label_limit": 1})


def test_samples_that_wait_for_a_stalled_evaluation_are_bounded(monkeypatch):
    monkeypatch.setattr(monitor, "MOST_WAITING", 10)
    bench = Bench()
    for _ in range(5):
        bench.feed(range(5))
    finish(bench.engine.absorb(0))
    bench.feed(range(5))
    assert (bench.reading().samples, bench.tally.rejected) == (15, {"overload": 15})
