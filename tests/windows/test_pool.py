"""The pool of windows, beside a list of samples for each row."""

import math

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.columns.samples import GroupedSamples, SampleColumns
from qadstream.windows.block import SLOTS
from qadstream.windows.containers import ListContainer, PackedContainer
from qadstream.windows.pool import FEWEST_SHORT, LONGEST_SHORT, WindowPool

ROWS = np.array([0, 1, 2, SLOTS - 1, SLOTS, SLOTS + 7, 3 * SLOTS])
LIMITS = [(None, 30.0), (5, None), (LONGEST_SHORT, 60.0), (LONGEST_SHORT + 1, None), (300, 10.0)]


@pytest.mark.parametrize("seed", range(20))
def test_each_row_holds_what_a_plain_list_does(seed):
    every = ROWS if seed < 15 else ROWS[: FEWEST_SHORT - 1]
    random, (size, duration) = np.random.default_rng(seed), LIMITS[seed % len(LIMITS)]
    (pool := WindowPool(size, duration)).grow(every.max() + 1)
    lists = {row: [] for row in every.tolist()}
    for now in np.cumsum(random.choice([1.0, 5.0, 40.0], 40, p=[0.5, 0.4, 0.1])).tolist():
        before, pool.changed[:] = {row: own[:] for row, own in lists.items()}, False
        new = [
            (row, random.integers(9, size=count) + 0.0, now - np.sort(random.integers(20, size=count))[::-1])
            for row in random.permutation(every)[: random.integers(1, 5)].tolist()
            for count in [random.choice([1, 20, 2000], p=[0.4, 0.4, 0.2])]
        ]
        finish(pool.extend(GroupedSamples.of([(row, SampleColumns(values=v, times=t)) for row, v, t in new])))
        finish(pool.advance(now))
        for row, values, times in new:
            lists[row] += zip(values.tolist(), times.tolist(), strict=True)
        for own in lists.values():
            own.sort(key=lambda each: each[1])
            own[:] = [each for each in own if each[1] > now - (duration or math.inf)][-(size or len(own)) :]

        rows = random.permutation(every)[: random.choice([0, 0, 2])]
        counts = random.integers(pool.counts[rows] + 1)
        finish(pool.drop_oldest(rows, counts))
        for row, count in zip(rows.tolist(), counts.tolist(), strict=True):
            del lists[row][:count]
        assert all(pool.changed[row] for row, own in lists.items() if own != before[row])
        if random.random() < 0.1:
            pool.clear(rows)
            lists |= {row: [] for row in rows.tolist()}

        for row, own in lists.items():
            assert (pool.counts[row], list(zip(*pool.samples(row), strict=True))) == (len(own), own)
            assert list(pool.window(row).ordered()) == sorted(value for value, _ in own)
        oldest = min((own[0][1] for own in lists.values() if own), default=math.inf)
        assert pool.next_expiry() == oldest + (duration or math.inf)
        short = random.permutation(every[~pool.is_long[every] & (pool.counts[every] > 0)])
        assert {
            row: list(stack.sequence(at))
            for places, stack in pool.stacks(short)
            for at, row in enumerate(short[places])
        } == {row: sorted(value for value, _ in lists[row]) for row in short}
        if random.random() < 0.1:
            pool.resize(size := random.choice([3, 1000, 5000]).item(), duration)
            finish(pool.advance(now))
            lists = {row: own[-size:] for row, own in lists.items()}


def test_a_window_leaves_the_shared_arrays_while_it_is_long():
    (pool := WindowPool(None, 10.0)).grow(FEWEST_SHORT)
    seen = []
    for now, count in enumerate([LONGEST_SHORT, 1, *[1] * 10]):
        finish(
            pool.extend(
                GroupedSamples.of(
                    [(0, SampleColumns(values=np.ones(count), times=np.full(count, float(now))))]
                )
            )
        )
        finish(pool.advance(now))
        seen.append(pool.is_long.item(0))
    assert seen == [False, *[True] * 9, False, False]


def test_a_few_windows_are_kept_in_order_until_more_come():
    pool, seen = WindowPool(None, 10.0), []
    for rows in range(1, FEWEST_SHORT + 1):
        pool.grow(rows)
        finish(
            pool.extend(GroupedSamples.of([(rows - 1, SampleColumns(values=np.ones(3), times=np.ones(3)))]))
        )
        finish(pool.advance(1))
        seen.append((int(pool.is_long.sum()), int(pool.counts.sum())))
    assert seen == [(1, 3), (2, 6), (3, 9), (0, 12)]


@pytest.mark.parametrize(("size", "container"), [(5000, PackedContainer), (500_000, ListContainer)])
def test_a_quiet_window_gets_a_list_only_if_it_is_huge(size, container):
    (pool := WindowPool(size, None)).grow(1)
    for count in [size, *[1] * 20]:
        finish(
            pool.extend(GroupedSamples.of([(0, SampleColumns(values=np.ones(count), times=np.ones(count)))]))
        )
        pool.window(0).ordered()
    assert type(pool.window(0)._container.current) is container
