import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key

SAMPLES = st.lists(st.tuples(st.sampled_from("abc").map(Key), st.floats(0, 9), st.floats(0, 9)))


def batch_of(samples):
    builder = BatchBuilder()
    for sample in samples:
        builder.add(*sample)
    return builder.build()


def samples_of(batch):
    return list(zip([batch.keys[code] for code in batch.codes], batch.values, batch.own_times, strict=True))


@given(SAMPLES, SAMPLES)
def test_joined_batches_keep_every_sample_in_order(first, second):
    assert samples_of(Batch.join([batch_of(first), batch_of(second)])) == first + second


@given(SAMPLES)
def test_picked_samples_bring_only_the_keys_that_they_use(samples):
    picked = batch_of(samples).pick(np.arange(0, len(samples), 2))
    assert samples_of(picked) == samples[::2]
    assert sorted(picked.keys) == sorted({key for key, _, _ in samples[::2]})
