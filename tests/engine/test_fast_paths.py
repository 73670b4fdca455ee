"""Each shortcut against the plain way."""

import random

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.engine.bulk_statistics import BulkSummariser
from qadstream.inputs.protocols.statsd import StatsdParser
from qadstream.stats.results import StatisticsColumns
from qadstream.stats.stacked import Stack
from tests.harness import Bench, config_of


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "keys", [{"qad": [0, 0.3, 1], "floor": "2ms"}, {"scaled_qad": [0.95], "thdme": [0.3]}, {"quantiles": []}]
)
def test_many_windows_at_once_give_what_each_does_alone(seed, keys):
    draw = np.random.default_rng(seed)
    shapes = [
        lambda n: draw.lognormal(3, 1, n),
        lambda n: draw.poisson(draw.choice([0.1, 1, 30]), n) + 0.0,
        lambda n: draw.normal(0, 1, n) + 50 * (draw.random(n) < draw.choice([0.14, 0.32, 0.5])),
        lambda n: draw.choice([0, 5e-324, 1, -3, 1e299, 1.7e308], n),
        lambda n: np.full(n, draw.choice([0.0, 7.0])),
    ]
    sizes = [1, 2, 3, 4, 7, 16, 64, 255, 256, 1000, 2048, *draw.integers(2, 500, 10)]
    windows = [shape(n) for shape in shapes for n in sizes]
    summariser = BulkSummariser(config_of(keys).monitors[0])
    numbers = summariser.summarise_stack(Stack(np.concatenate(windows), np.array([*map(len, windows)])))
    found = list(StatisticsColumns(summariser.column_index, numbers).each())
    assert list(map(repr, found)) == [repr(summariser.summarise(np.sort(x).data)) for x in windows]
    assert any(each.unstable for each in found)


@pytest.mark.parametrize("seed", range(5))
def test_routing_by_table_equals_routing_each_batch(seed):
    monitors = (
        {"match": "a*", "by": "metric", "expire_after": "3s", "window": "2s"},
        {"match": "b*", "by": "metric"},
    )
    bulk, plain = (Bench(*monitors, limits={"series": 8}) for _ in range(2))
    plain.parser, chance = StatsdParser(64), random.Random(seed)
    for now in range(40):
        # One name a batch, since the order in which a batch's new series are made is not promised.
        name, kind = chance.choice("aaabc") + str(chance.randrange(9)), chance.choice(["ms", "ms|@0.5", "c"])
        lines = "".join(f"{name}:{chance.randrange(-1, 50)}|{kind}\n" for _ in range(200))
        assert bulk.send(lines, now) == plain.send(lines, now)
        assert (bulk.snapshot(now), bulk.tally) == (plain.snapshot(now), plain.tally)


@pytest.mark.parametrize("anomalies", [{}, {"degraded": "off"}, {"warm_up": "4m"}], ids=str)
def test_evaluating_for_pages_only_gives_the_same_pages(anomalies):
    def pages(pages_only):
        bench, random, seen = Bench({"window": "1m", "anomalies": anomalies}), np.random.default_rng(0), []
        for now in range(0, 900, 5):
            is_wild = 420 < now < 540 or 700 < now < 760
            bench.feed(100 * random.lognormal(2 * is_wild, 0.1 + is_wild, 20), now)
            seen += finish(bench.engine.evaluate(now, pages_only=pages_only)).incidents.events
        return seen

    assert pages(True) == pages(False)
    assert any(pages(True))
