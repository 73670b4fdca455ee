"""Each shortcut against the plain way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.stats.diagnostics import ties_and_resolution
from qadstream.stats.functions import thdme
from tests import naive

SAMPLES = st.lists(st.integers(0, 6).map(float) | st.floats(0, 1e6), min_size=1, max_size=200).map(sorted)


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
