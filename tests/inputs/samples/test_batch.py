from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qadstream.engine.inbox import Arrivals
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key
from qadstream.offline.ordering import sorted_on_disk

SAMPLES = st.lists(st.tuples(st.sampled_from("abc").map(Key), st.floats(0, 9), st.floats(0, 9)))


def batch_of(samples):
    builder = BatchBuilder()
    for key, value, _ in samples:
        builder.add(key, value)
    return replace(builder.build(), times=np.array([time for *_, time in samples]))


def samples_of(batch):
    return list(zip([batch.keys[code] for code in batch.codes], batch.values, batch.times, strict=True))


@given(SAMPLES, SAMPLES)
def test_joined_batches_keep_every_sample_in_order(first, second):
    assert samples_of(Batch.join([batch_of(first), batch_of(second)])) == first + second


@given(SAMPLES)
def test_picked_samples_bring_only_the_keys_that_they_use(samples):
    picked = batch_of(samples).pick(np.arange(0, len(samples), 2))
    assert samples_of(picked) == samples[::2]
    assert sorted(picked.keys) == sorted({key for key, _, _ in samples[::2]})


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 9), st.booleans()), min_size=1))
def test_every_column_stays_with_its_sample_all_the_way_and_a_missing_one_is_blank(samples):
    def batch(value, series, time, has_pod):
        labels = {"pod": np.array([f"p{value}"], object)} if has_pod else {}
        columns = {
            "values": np.array([value + 0.0]),
            "times": np.array([time + 0.0]),
            "suspect_labels": labels,
        }
        return Batch([Key(str(series))], np.zeros(1, np.intp), **columns)

    ((ordered, _),) = sorted_on_disk(
        iter([Batch.join([batch(at, *each) for at, each in enumerate(samples)])])
    )
    ids = np.array([int(key.name) for key in ordered.keys])[ordered.codes]
    grouped = Arrivals(ids[::-1], **ordered.columns_at(slice(None, None, -1))).grouped()
    found = [
        (value, series, time, pod)
        for series, own in grouped.each()
        for value, time, pod in zip(
            own.values, own.times, own.suspect_labels.get("pod", [""] * len(own)), strict=True
        )
    ]
    assert sorted(found) == [
        (at, series, time, f"p{at}" * has) for at, (series, time, has) in enumerate(samples)
    ]
    assert [each[1:3] for each in found] == sorted(each[:2] for each in samples)
