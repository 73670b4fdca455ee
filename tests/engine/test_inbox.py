import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qadstream.engine.inbox import Arrivals


@given(st.lists(st.tuples(st.sampled_from([3, 4, 300, 70_000]), st.integers(0, 4))))
def test_samples_are_grouped_by_series_in_time_order_and_ties_keep_their_order(samples):
    expected = {}
    for value, (series_id, time) in sorted(enumerate(samples), key=lambda each: each[1]):
        expected.setdefault(series_id, []).append((value, time))
    ids, times = np.array(samples, dtype=np.intp).reshape(-1, 2).T
    groups = Arrivals(ids, np.arange(len(ids), dtype=float), times.astype(float)).by_series()
    found = [(series_id, list(zip(values, times, strict=True))) for series_id, values, times, _ in groups]
    assert found == list(expected.items())
