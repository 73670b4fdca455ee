"""Each shortcut against the plain way."""

import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sortedcontainers import SortedList

from qadstream.config.layout import Layout
from qadstream.engine.bulk_statistics import BulkSummariser
from qadstream.formats.patterns import PatternSplitter
from qadstream.formats.records import RecordParser
from qadstream.formats.times import parse_time
from qadstream.protocols.statsd import StatsdParser
from qadstream.samples.rejections import Rejections
from qadstream.stats.diagnostics import ties_and_resolution
from qadstream.stats.functions import thdme
from qadstream.steps import finish
from tests import naive
from tests.harness import Bench, config_of

SAMPLES = st.lists(st.integers(0, 6).map(float) | st.floats(0, 1e6), min_size=1, max_size=200).map(sorted)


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
    sizes = [1, 2, 3, 4, 7, 16, 64, 255, 256, 1000, 4096, 4097, *draw.integers(2, 500, 10)]
    windows = [np.sort(shape(n)).data for shape in shapes for n in sizes]
    windows += [SortedList(x) for x in windows[::7]]
    summariser = BulkSummariser(config_of(keys).monitors[0])
    found = finish(summariser.summarise_all(windows))
    assert list(map(repr, found)) == [repr(summariser.summarise(x)) for x in windows]
    assert any(each.unstable for each in found)


@given(SAMPLES)
def test_ties_and_resolution_equal_a_scan(x):
    median = naive.median(x)
    below, above = sorted({v for v in x if v < median}), sorted({v for v in x if v > median})
    nearby = [*below[-2:], *{median} & set(x), *above[:2]]
    step = min(filter(None, [*nearby, *np.diff(nearby)]), default=0)
    assert ties_and_resolution(x, median) == (x.count(median) / len(x), step)


@pytest.mark.parametrize("n", [*range(1, 40), 100, 199, 200, 201, 1000, 100_001])
def test_quadrature_gives_the_weights_of_the_beta_function(n):
    x = np.random.default_rng(n).lognormal(size=n)
    for width in (0.1, 0.68, 1):
        assert thdme(x, width) == pytest.approx(naive.thdme(x, width), rel=1e-12)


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


FIELD = st.text('a "\\', max_size=5)


@given(
    st.sampled_from(['"$request" "$http_referer" $request_time', "$request_time $status $request"]),
    st.lists(st.tuples(FIELD, FIELD, FIELD | st.just("0.5")), max_size=4),
)
def test_the_lean_nginx_pattern_finds_what_the_full_one_does(log_format, fields):
    layout, template = (
        Layout(format="nginx", log_format=log_format),
        re.sub(r"\$\w+", "{}", log_format.replace('$request"', 'GET /{}"')),
    )
    splitter = PatternSplitter(layout, [("request_time",), ("path",)])
    splitter.split([template.format(1, 2, 3)], Rejections())
    lines = [template.format(*each) for each in fields]
    found = [(each["request_time"], each["path"] or "") for each in map(layout.regex.search, lines) if each]
    assert list(zip(*splitter.split(lines, Rejections()).columns, strict=True)) == found


@given(
    st.sampled_from(["s", "ms"]),
    st.lists(st.from_regex(r"[0-9]{1,11}(\.[0-9]{0,6})?", fullmatch=True), min_size=1),
)
def test_a_column_of_counts_gives_the_times_that_each_cell_does(unit, cells):
    parser = RecordParser(Layout(format="csv", time_format=unit), [])
    batch = parser.parse("time,value\n" + "".join(f"{cell},1\n" for cell in cells), "required")
    assert batch.times.tolist() == [parse_time(cell, unit) for cell in cells]
