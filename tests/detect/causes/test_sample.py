"""The sample of traces is bounded, holds whole traces, and refuses a state that makes no sense."""

import numpy as np
import pytest

from qadstream.detect.causes.sample import MOST_CALM, MOST_RECENT, TraceSample
from qadstream.inputs.samples.spans import Site, span_columns


def offer(sample, now, traces, part, name="GET"):
    """Each trace has ten spans, which come in two parts. The ids are counters."""
    site = Site("web", name, "server").encode()
    rows = [
        (x.to_bytes(16), (1 + 5 * part + y).to_bytes(8), b"", now, False, site)
        for x in traces
        for y in range(5)
    ]
    columns, _ = span_columns(*zip(*rows, strict=True))
    sample.add(columns | {"arrived": np.full(len(rows), now)}, now, 30)


def test_memory_is_fixed_whatever_the_rate_and_the_share_comes_back():
    sample, largest = TraceSample(), 0
    for now in range(70):
        for part in range(2):
            offer(sample, now, range(1 + 1000 * now, 1001 + 1000 * now), part, name=f"GET /{now}")
            largest = max(largest, len(sample))
    assert MOST_RECENT < largest < 1.4 * (MOST_RECENT + MOST_CALM)
    assert 0.15 < sample.share < 0.25
    _, sizes = np.unique(sample.copy()[0]["trace"], return_counts=True)
    assert set(sizes.tolist()) == {10}
    for now in range(70, 140):
        offer(sample, now, [10**6 + now], 0)
    assert sample.share == 1


def test_spans_with_no_ids_are_not_taken():
    offer(sample := TraceSample(), 0, [0], 0)
    assert len(sample) == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-1],
        lambda data: b"[]" + data[data.index(b"\n") :],
        lambda data: b"[7]" + data[data.index(b"\n") :],
        lambda data: data.replace(b'\\"web\\",', b""),
        lambda data: data[:-30] + b"\xff" * 30,
    ],
)
def test_a_damaged_one_is_refused(damage):
    offer(sample := TraceSample(), 5, [1, 2], 0)
    (loaded := TraceSample()).load(data := sample.save(10), 110)
    assert loaded.copy()[0]["arrived"].tolist() == [105] * 10
    with pytest.raises(ValueError, match=r"impossible|buffer size|values to unpack"):
        loaded.load(damage(data), 0)
