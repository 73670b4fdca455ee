"""Series share their monitor's tables, and must not affect each other."""

import sys
from dataclasses import astuple

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.detect.sections import pack
from qadstream.engine.transfer import export_series
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.replay import replay
from qadstream.outputs.notices import AlarmLog, WarningLog
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.outputs.status import history
from tests.engine.plain_history import PlainHistory
from tests.harness import Bench

MONITORS = [
    {"window": "40s", "anomalies": {"warm_up": "30s"}},
    {"window": {"size": 60}, "floor": "2ms", "anomalies": {"degraded": "off", "accept_after": "4m"}},
    {
        "window": "1m",
        "scaled_qad": 0.95,
        "min_samples": 1,
        "anomalies": {"ignore_below": "30ms", "for": "20s"},
    },
]


def keys_of(routes):
    return [Key("rt", (("route", str(route)), ("statsd_type", "ms"))) for route in routes]


def bench_of(monitor, **top):
    return Bench({"by": "route", "expire_after": "3m"} | monitor, **top)


def traffic(seed, series=12, ticks=150):
    """Series of many rates, which slow down, fall silent for long enough to expire, and return."""
    random, keys = np.random.default_rng(seed), keys_of(range(series))
    rates, ticks_of_clock = np.resize([0.3, 4, 40, 40, 600], series), random.choice([0.001, 10], series)
    slow, loud = np.zeros(series), np.ones(series)
    for now in range(10, 10 * ticks, 10):
        slow = np.where(random.random(series) < 0.03, random.choice([0, 0, 0.3, 1], series), slow)
        loud = np.where(random.random(series) < 0.03, random.choice([0, 1], series), loud)
        codes = random.permutation(np.arange(series).repeat(random.poisson(rates * loud)))
        values = random.lognormal(3, 0.3, len(codes)) * np.where(
            random.random(len(codes)) < slow[codes], 8, 1
        )
        values = np.round(values / ticks_of_clock[codes]) * ticks_of_clock[codes]
        yield now, Batch(keys, codes, values=values, times=np.sort(now - 10 * random.random(len(codes))))


@pytest.mark.parametrize("monitor", MONITORS, ids=str)
def test_each_series_reads_as_it_does_alone(monitor):
    together, alone, kinds, ids = bench_of(monitor), [bench_of(monitor) for _ in range(12)], set(), set()
    for now, batch in traffic(1):
        together.engine.ingest("app", batch, now)
        for code, bench in enumerate(alone):
            bench.engine.ingest("app", batch.pick(batch.codes == code), now)
        readings = together.snapshot(now).monitors[0].readings
        assert sorted(readings) == sorted(
            each for bench in alone for each in bench.snapshot(now).monitors[0].readings
        )
        kinds.update(kind for each in readings for kind in each.anomalies)
        ids.update(readings.members.ids.tolist())
    assert kinds == set(together.config.monitors[0].kinds) - {"failing"}
    assert len(ids) > len(together.engine.monitors[0].store.table.id), "no row was used twice"


@pytest.mark.parametrize("keeps_all", [False, True])
def test_the_charts_are_what_a_look_at_each_series_alone_gives(keeps_all, monkeypatch):
    monkeypatch.setattr(history, "_REPORT_POINTS", 40)
    bench, charts, plain, alerts = bench_of(MONITORS[0]), history.History(keeps_all=keeps_all), {}, 0
    for now, batch in traffic(2):
        bench.engine.ingest("app", batch, now)
        finish(charts.follow(snapshot := bench.snapshot(now), bench.engine))
        readings = snapshot.monitors[0].readings
        seen = {
            reading.labels if keeps_all else series_id: (series_id, reading)
            for series_id, reading in zip(readings.members.ids.tolist(), readings, strict=True)
        }
        for key in plain.keys() - seen.keys():
            plain[key].note_anomalies(now, ())
        for key, (series_id, reading) in seen.items():
            own = plain.setdefault(key, PlainHistory(window=40, most_points=40 if keeps_all else 1000))
            own.follow(now, reading, bench.engine.view_window("m0", reading.labels))
            times, points, episodes, usual = charts.past("m0", series_id, reading.labels)
            assert times.tolist() == own.times[-90:]
            assert np.array_equal(
                points, np.float32(own.points[-90:]).reshape(-1, len(history.COLUMNS)), equal_nan=True
            )
            assert (list(map(astuple, episodes.latest)), episodes.alerts) == (
                list(map(tuple, own.episodes)),
                own.alerts,
            )
            assert usual == next(iter(own.calm), None)
            alerts += episodes.alerts
    assert alerts
    assert (
        any(each.step for each in plain.values())
        if keeps_all
        else max(len(each.times) for each in plain.values()) > 90
    )


@pytest.mark.parametrize("pages_only", [False, True])
@pytest.mark.parametrize("monitor", [*MONITORS, {"anomalies": "off"}], ids=str)
def test_a_replay_that_passes_over_still_times_gives_what_every_evaluation_does(monitor, pages_only):
    def run(*, skips):
        engine, evaluated = bench_of(monitor | {"expire_after": "10m"}).engine, []
        evaluate = engine.evaluate
        engine.evaluate = lambda now, *rest, **keys: evaluated.append(now) or evaluate(now, *rest, **keys)
        if not skips:
            engine.next_change_at = engine.next_review_at = lambda **_: 0
        batches = (
            batch for now, batch in traffic(4, series=4, ticks=330) if now % 1300 < 600 or now % 470 == 0
        )
        seen = [
            (
                time,
                [each.anomalies if pages_only else each for each in monitors[0].readings],
                [each[:2] for each in events],
                incidents,
            )
            for time, monitors, events, incidents in replay(
                engine, batches, 5, Rejections(), pages_only=pages_only
            )
        ]
        (own,) = engine.monitors
        return len(evaluated), seen, [pack(each.baselines) for each in export_series(own, 0)]

    (fewer, *found), (every, *expected) = run(skips=True), run(skips=False)
    assert found == expected
    assert fewer < every or "size" in monitor["window"]


def test_a_series_that_is_displaced_during_an_evaluation_lends_its_numbers_to_no_other():
    monitors = {"match": "a*", "by": "metric"}, {"match": "b*", "by": "metric", "expire_after": "5s"}
    bench = Bench(*monitors, limits={"series": 40})
    bench.send("\n".join(f"a{index}:{index}|ms" for index in [*range(40)] * 10))
    evaluation = bench.engine.evaluate(1)
    for step, _ in zip(range(4), evaluation, strict=False):
        bench.send(f"b{step}:1|ms\n" * 10, at=2)
    for snapshot in (finish(evaluation), bench.snapshot(2)):
        readings = snapshot.monitors[0].readings
        assert [(each.labels[0][1], each.samples, each.statistics.median) for each in readings] == [
            (f"a{index}", 10, index / 1000) for index in range(len(readings))
        ]
    assert (len(readings), snapshot.monitors[0].losses.displaced) == (36, 4)
    bench.snapshot(10)
    bench.send("another:7|ms", at=11)
    newest = bench.snapshot(11).monitors[0].readings[-1]
    assert newest[:5] == ((("metric", "another"),), 1, 1, False, None)


def test_calm_series_cost_few_calls_of_python_beyond_their_labels():
    def calls(series):
        bench, charts, logs = bench_of({"window": "10m"}), history.History(), (AlarmLog(), WarningLog())
        codes, counted = np.arange(series).repeat(10), []
        batch = Batch(
            keys_of(range(series)), codes, values=np.random.default_rng(0).lognormal(3, 0.3, len(codes))
        )
        for now in (0, 60):
            bench.engine.ingest("app", batch, now)
            counted.clear()
            sys.setprofile(lambda _, event, __, counted=counted: event == "call" and counted.append(1))
            try:
                snapshot = bench.snapshot(now)
                finish(charts.follow(snapshot, bench.engine))
                for log in logs:
                    log.log_changes(snapshot)
                list(render_series(snapshot, openmetrics=False))
            finally:
                sys.setprofile(None)
        return len(counted)

    assert calls(500) - calls(50) < 450 * 4
