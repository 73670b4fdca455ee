"""The tables' vectorised work, beside plain loops over one series."""

import math
from collections import defaultdict

import numpy as np
import pytest

from benchmarks.alerts.events import event_case, synthetic_calm
from benchmarks.alerts.trial import pages
from qadstream.base.units import Unit
from qadstream.columns.samples import GroupedSamples
from qadstream.detect.request_rules import blocks, harm, seasonality, significance
from qadstream.detect.request_rules.buckets import BUCKETS, Pace, SlowCounts
from qadstream.detect.request_rules.recovery import Recovery
from qadstream.detect.request_rules.significance import Breach
from qadstream.detect.request_rules.slow_limits import LIMIT_COUNT, LIMIT_SHARES, SHARES
from qadstream.detect.sections import pack
from qadstream.detect.settings import Calendar
from qadstream.detect.window_rules.baselines import MedianBaselines
from qadstream.engine.transfer import export_series
from qadstream.windows.arrivals import even_subsample
from tests.detect.plain_baseline import Baseline
from tests.harness import Bench

ROWS = np.arange(5)


@pytest.mark.parametrize("seed", range(5))
def test_slow_counts_equal_counting_one_sample_at_a_time(seed):
    random, counts = np.random.default_rng(seed), SlowCounts()
    counts.grow(len(ROWS))
    cells, now = [{} for _ in ROWS], 1000
    for _ in range(40):
        now += (passed := random.choice([1, 10, 70, 900]))
        rows = random.permutation(ROWS)[: random.integers(1, 6)]
        lengths, limits = random.integers(1, 90, len(rows)), random.random((len(rows), LIMIT_COUNT))
        times = [np.sort(now - random.integers(0, passed + 20, each)).astype(float) for each in lengths]
        values = [random.random(each) for each in lengths]
        fresh = GroupedSamples(rows, lengths, values=np.concatenate(values), times=np.concatenate(times))
        counts.add(fresh, Pace(now, np.full(len(rows), 10.0)), limits)
        for row, own_times, own_values, own_limits in zip(rows, times, values, limits, strict=True):
            for time, value in zip(own_times, own_values, strict=True):
                cell = max([math.ceil(time / 10), *cells[row]])
                cells[row][cell] = cells[row].get(cell, 0) + np.array([1, *(value > own_limits)])
        for found, own in zip(counts.counts_of(ROWS).tolist(), cells, strict=True):
            assert [each for each in found if each[0]] == [each.tolist() for each in own.values()][-BUCKETS:]


@pytest.mark.parametrize("seed", range(3))
def test_harm_equals_counting_one_sample_at_a_time(seed):
    random, table, now = np.random.default_rng(seed), harm.Harm(), 1000
    table.grow(len(ROWS))
    minutes = [defaultdict(lambda: np.zeros(5)) for _ in ROWS]
    for _ in range(60):
        now += (passed := random.choice([1, 10, 70, 1300]))
        rows = random.permutation(ROWS)[: random.integers(1, 6)]
        lengths, minute = random.integers(1, 40, len(rows)), np.full(len(rows), 60.0)
        times = np.concatenate([np.sort(now - random.integers(0, passed + 90, each)) for each in lengths])
        marks = random.random((5, len(times))) < 0.3
        table.advance(rows, np.full(len(rows), float(now)), minute, np.ones((len(rows), 3), bool))
        table.add(GroupedSamples(rows, lengths, values=times, times=times), 0, minute, marks)
        for row, time, own in zip(rows.repeat(lengths), times, marks.T, strict=True):
            minutes[row][math.ceil(time / 60)] += own
        newest = range(math.ceil(now / 60) + 1 - harm.MINUTES, math.ceil(now / 60) + 1)
        assert table.counts[rows].tolist() == [
            [minutes[row][each].tolist() for each in newest] for row in rows
        ]


def test_a_backdated_sample_joins_the_bucket_of_its_time():
    (counts := SlowCounts()).grow(1)
    for times, is_backdated in ((np.arange(5.0, 400, 10), False), (np.array([5.0, 375, 376, 405]), True)):
        fresh = GroupedSamples(ROWS[:1], np.array([len(times)]), values=times, times=times)
        counts.add(fresh, Pace(410, np.array([10.0]), is_backdated), np.ones((1, LIMIT_COUNT)))
    assert counts.counts_of(ROWS[:1])[0, :, 0].tolist() == [1] * 26 + [3, 1, 1, 1]


def test_a_bucket_that_overflows_keeps_its_shares():
    (counts := SlowCounts()).grow(1)
    fresh = GroupedSamples(ROWS[:1], np.array([2000]), values=np.arange(2000.0), times=np.ones(2000))
    for _ in range(100):
        counts.add(fresh, Pace(1, np.array([10.0])), np.full((1, LIMIT_COUNT), 1499.5))
    samples, slow, *_ = counts.counts_of(ROWS[:1])[0, -1]
    assert (samples > 30_000, slow / samples) == (True, pytest.approx(0.25, rel=1e-3))


def test_recovery_equals_a_cusum_of_each_series_alone():
    random, table, sums = np.random.default_rng(0), Recovery(), [0.0] * len(ROWS)
    table.grow(len(ROWS))
    which, limits = (
        random.integers(0, len(LIMIT_SHARES), len(ROWS)),
        random.uniform(0.8, 1, (len(ROWS), LIMIT_COUNT)),
    )
    table.restart(ROWS, Breach(np.ones(len(ROWS)), which, np.full(len(ROWS), 0.875)))
    for _ in range(40):
        rows = random.permutation(ROWS)[:3]
        values = [random.random(random.integers(1, 9)) for _ in rows]
        slow = [np.sum(own > limits[row, which[row]]) for row, own in zip(rows, values, strict=True)]
        table.add(rows, np.array([*map(len, values)]), np.array(slow), np.zeros(3), LIMIT_SHARES[which[rows]])
        for row, own in zip(rows, values, strict=True):
            calm, ill, limit = LIMIT_SHARES[which[row]] / 2, 0.75 * 0.875, limits[row, which[row]]
            gain = sum(math.log(calm / ill if each > limit else (1 - calm) / (1 - ill)) for each in own)
            sums[row] = min(max(sums[row] + gain, 0), 14)
        assert table.cusum == pytest.approx(sums, abs=1e-4)


def test_blocks_equal_sorting_each_alone():
    random = np.random.default_rng(0)
    samples = [random.poisson(40, 6 * size).astype(float) for size in (5, 6, 50, 400)]
    found = blocks.measure(samples, Unit.MS)
    for at, block in enumerate(samples):
        n, ordered = len(block), sorted(block)
        margins = [max(math.sqrt(n * share * (1 - share)), n * min(0.025, share / 4)) for share in SHARES]
        ranks = np.minimum(np.ceil((n - 1) * (1 - SHARES) + margins), n - 1).astype(int)
        assert found.median[at] == np.median(block)
        assert found.levels[at].tolist() == [ordered[rank] + 1 for rank in ranks]
        assert found.part_levels[at, :, 0].tolist() == [
            sorted(each)[n // 12] + 1 for each in np.split(block, 6)
        ]


def test_habits_equal_a_search_of_every_block():
    random, table = np.random.default_rng(0), seasonality.Seasonality(Calendar(utc_offset=lambda _: 0))
    table.grow(1)
    row, noted, now, expectations = ROWS[:1], [], 0, set()

    def highest(habit, then):
        first, last = ((then + each) // habit.slot for each in (-habit.margin, habit.margin))
        near = (
            level for start, end, level in noted if start // habit.slot <= last and end // habit.slot >= first
        )
        return max(near, default=-math.inf)

    while now < 40 * 86_400:
        now += random.choice([700, 3000, 100_000], p=[0.7, 0.29, 0.01])
        expected = max(
            sorted(highest(each, now - back * each.period) for back in range(1, each.periods + 1))[
                -each.needed
            ]
            for each in (seasonality.HOURLY, seasonality.DAILY, seasonality.WEEKLY)
        )
        assert table.levels(now, row)[0, 0] == expected
        expectations.add(expected)
        level, seconds = 2.0 ** random.integers(0, 9), random.integers(100, 700)
        block = blocks.BlockQuantiles(np.ones(1), np.full((1, 4), level), np.zeros((1, 6, 4)), np.array([30]))
        table.note(now, row, block, np.array([seconds]), np.zeros(1), np.ones(1))
        noted = [*noted[-800:], (now - seconds, now, level)]
    assert len(expectations) == 10


def test_series_that_share_tables_get_the_pages_that_each_gets_alone():
    cases = [event_case(name, synthetic_calm(1), 1) for name in ("shift", "collapse", "tail", "young")]
    together = [each["degraded"] for each in pages(cases, 30)]
    assert together == [pages([case], 30)[0]["degraded"] for case in cases]
    assert all(together)


@pytest.mark.parametrize("replicas", [2, 3, 10])
def test_a_fair_part_does_not_fall_in_step_with_a_round_robin(replicas):
    chosen = even_subsample(2400 * replicas, 2400)
    assert (np.diff(chosen) > 0).all()
    assert np.bincount(chosen % replicas) == pytest.approx([2400 / replicas] * replicas, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_table_of_baselines_equals_a_baseline_for_each_series(seed):
    random, table, plain = np.random.default_rng(seed), MedianBaselines(2), [Baseline() for _ in ROWS]
    table.grow(len(ROWS))
    reach = np.full(len(ROWS), 300.0)
    for step in range(300):
        rows = random.permutation(ROWS)[: random.integers(1, 6)]
        reach *= 1.03 if seed % 2 else 1  # As with a window by size, whose traffic ebbs.
        elapsed = random.choice([0, 0.02, 0.034, 1.5], len(rows), p=[0.1, 0.2, 0.695, 0.005]) * reach[rows]
        values = random.integers(0, 9, (len(rows), 2)) + 0.0
        table.learn(rows, elapsed, values, reach[rows] / 12, reach[rows])
        for row, passed, own in zip(rows, elapsed.tolist(), values.tolist(), strict=True):
            if plain[row].ages(passed, reach[row]):
                plain[row].learn(own, reach[row] / 12, reach[row])
        for each in (table, *plain) if step % 100 == 50 else ():
            each.rearrange([None, 0])
        if step % 30 == 0:
            table.load(0, plain[0].dump(), 2)
        assert [table.dump(row) for row in ROWS] == [each.dump() for each in plain]


def test_the_cheap_test_for_a_breach_rules_out_none():
    random = np.random.default_rng(0)
    samples = random.poisson(random.choice([1, 3, 30, 1000], (4000, 1, 1)), (4000, BUCKETS, 1))
    shares = np.append(LIMIT_SHARES, 0.5) * random.choice(
        [0.5, 1, 1.3, 2, 8], (4000, 1, LIMIT_COUNT), p=[0.8, *[0.05] * 4]
    )
    counts = np.concatenate((samples, random.binomial(samples, shares.clip(0, 1))), axis=2).astype(np.uint16)
    tally = significance.Tally(counts, np.zeros((4000, 1)), np.tile(LIMIT_SHARES, (4000, 1)))
    proven = np.any(
        [significance._significance(tally, span).any(axis=1) for span in significance.LOOKBACKS], axis=0
    )
    assert (significance.find_breaches(tally).buckets > 0).tolist() == proven.tolist()
    assert 0.2 < proven.mean() < 0.8


def test_limits_that_are_kept_equal_those_worked_out_at_every_review():
    def run(*, keeps):
        bench, random, seen = Bench({"window": "2m"}), np.random.default_rng(0), []
        (monitor,) = bench.engine.monitors
        for now in range(0, 5 * 3600, 30):
            bench.feed(random.lognormal(3 + 2 * (now % 3600 > 3000), 0.3, 40 * (now % 900 < 700)), now)
            if not keeps:
                monitor.store.detectors.reconfigure(monitor.config.anomaly_settings)
            seen.append(
                (
                    bench.reading(now).assessment,
                    [pack(each.baselines) for each in export_series(monitor, now)],
                )
            )
        return seen

    assert run(keeps=True) == run(keeps=False)
