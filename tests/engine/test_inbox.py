import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qadstream.engine.inbox import Arrivals, Inbox


@given(st.lists(st.tuples(st.sampled_from([3, 4, 300, 70_000]), st.integers(0, 4))))
def test_samples_are_grouped_by_series_in_time_order_and_ties_keep_their_order(samples):
    expected = {}
    for value, (series_id, time) in sorted(enumerate(samples), key=lambda each: each[1]):
        expected.setdefault(series_id, []).append((value, time))
    ids, times = np.array(samples, dtype=np.intp).reshape(-1, 2).T
    groups = (
        Arrivals(ids, values=np.arange(len(ids), dtype=float), times=times.astype(float)).grouped().each()
    )
    found = [(series_id, list(zip(own.values, own.times, strict=True))) for series_id, own in groups]
    assert found == list(expected.items())


@given(st.lists(st.lists(st.integers(0, 4), max_size=5), max_size=20), st.integers(1, 12))
def test_parts_are_bounded_and_hold_what_one_take_would_although_intake_goes_on(chunks, size):
    def put(inbox, times):
        inbox.put(
            Arrivals(
                np.zeros(len(times), np.intp), values=np.array(times, float), times=np.array(times, float)
            )
        )

    whole, inbox, taken = Inbox(), Inbox(), []
    for times in chunks:
        put(whole, times)
        put(inbox, times)
    for part in inbox.take_in_parts(2, size):
        assert 0 < len(part.ids) < size + 5
        taken += part.values.tolist()
        put(inbox, [0])
        put(whole, [3])
    assert taken == whole.take(2).values.tolist()
    assert len(inbox) == len(inbox.peek().ids) == len(whole)
