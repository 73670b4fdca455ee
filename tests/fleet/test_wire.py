import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.columns.samples import SampleColumns
from qadstream.engine.series import Shard
from qadstream.engine.transfer import import_baselines
from qadstream.fleet import wire
from tests.harness import ROOT, Bench, config_of

HEADER = wire.Header(1, 2, 3, 4, 0.5)
VALUES = st.one_of(
    st.lists(each, min_size=1)
    for each in (
        st.floats(allow_nan=False, allow_infinity=False),
        st.integers(0, 2**33).map(float),
        st.integers(0, 2**33).map(lambda count: count / 1000),
        st.integers(0, 10**7).map(lambda count: count / 10**6),
    )
)


def records(values, times):
    decimals = wire.fewest_decimals(values)
    return [
        wire.encode_header(HEADER, decimals, runs) + body
        for _, runs, body in wire.encode_bodies(SampleColumns(values=values, times=times), decimals)
    ]


@given(VALUES, st.integers(1, 5))
def test_samples_come_back_exactly(values, run):
    times = 1.7e9 + np.arange(len(values)) // run / 7
    (record,) = map(wire.decode_record, records(np.array(values), times))
    assert (record.header, record.values.tolist()) == (HEADER, values)
    assert np.repeat(record.run_times, record.run_lengths).tolist() == times.tolist()


def test_a_busy_series_is_split_into_records_that_a_broker_takes():
    parts = records(np.random.default_rng(0).random(100_001), np.arange(100_001.0))
    assert max(map(len, parts)) < 1_000_000
    assert sum(len(wire.decode_record(part).values) for part in parts) == 100_001


def test_format_1_stays_readable():
    data = bytes.fromhex(
        "0103 01000000 02000000 0300000000000000 0400000000000000 000000000000e03f 01000000"
        "0000000000002440 02000000 dc050000 d0070000"
    )
    assert records(np.array([1.5, 2]), np.array([10.0, 10])) == [data]
    assert wire.decode_record(data).values.tolist() == [1.5, 2]
    assert wire.decode_key('["api",{"city":"Zürich"}]'.encode()) == ("api", (("city", "Zürich"),))
    assert wire.Fingerprint.of(config_of({"by": "route"}).monitors[0]) == (3955204965, 1871841465)


@pytest.mark.parametrize(
    "key", [b"", b"[]", b'["a",[]]', b"[1,{}]", b'["a",{"b":1}]', b'["a",{"b":"\\ud800"}]', b"\xff"]
)
def test_a_key_that_is_not_text_is_refused(key):
    with pytest.raises(wire.UnreadableError):
        wire.decode_key(key)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("orders", [[0.9, 0.95], [0.95, 0.9], [0.8, 0.95, 0.9]])
def test_a_checkpoint_of_each_version_opens_whole(version, orders):
    """Never regenerate these files. They were written with the first of these orders, during an incident."""
    bench = Bench({"window": "1m", "scaled_qad": orders})
    data, (monitor,) = (ROOT / f"tests/data/checkpoint-v{version}").read_bytes(), bench.engine.monitors
    baselines, last_seen = wire.decode_checkpoint(monitor.config, data)
    import_baselines(monitor, monitor.admit_series((), Shard(ready=True)), baselines, 0, -np.inf)
    bench.feed(500 * np.random.default_rng(0).lognormal(0, 0.2, 300), at=last_seen)
    scrape = bench.scrape(last_seen)
    assert [each.value for each in scrape.all("anomaly")] == [version == 2, 1, 1]
    assert scrape.get("dispersion_change_ratio", estimator="qad_0.95") == pytest.approx(3.22222, rel=1e-5)
    with pytest.raises(wire.UnreadableError):
        wire.decode_checkpoint(monitor.config, data[:-8])
    assert wire.decode_checkpoint(config_of({"match": "other"}).monitors[0], data) is None


def round_trip(texts, labels):
    values, columns = (
        np.arange(len(texts), dtype=float),
        dict(zip("ab", np.array(texts, object).T, strict=True)),
    )
    bodies = list(wire.encode_bodies(SampleColumns(values=values, times=values, suspect_labels=columns), 0))
    assert max(len(body) for *_, body in bodies) < 1_000_000
    found = [
        wire.decode_record(wire.encode_header(HEADER, 0, runs, has_further_columns=True) + body)
        for _, runs, body in bodies
    ]
    assert np.concatenate([each.values for each in found]).tolist() == values.tolist()
    return [row for each in found for row in labels_in(each, labels)]


def labels_in(record, labels):
    columns = wire.decode_samples(record, labels).suspect_labels
    return [
        [columns[label][at] if label in columns else "" for label in labels]
        for at in range(len(record.values))
    ]


@given(st.lists(st.tuples(st.text(max_size=3), st.sampled_from(["", "host"])), min_size=1))
def test_suspect_labels_come_back_for_the_labels_that_the_worker_wants(texts):
    assert round_trip(texts, ["b", "other", "a"]) == [[b, "", a] for a, b in texts]


def test_long_suspect_labels_that_never_repeat_still_fit_a_brokers_limit():
    texts = [[f"{number:é>200}", "host"] for number in range(5000)]
    assert round_trip(texts, ["a", "b"]) == texts


def test_format_2_stays_readable_and_format_1_has_no_suspect_labels():
    head = "03 01000000 02000000 0300000000000000 0400000000000000 000000000000e03f 01000000"
    samples, texts = "0000000000002440 02000000 dc050000 d0070000", b'{"agent":["h"],"pod":["x","y"]}\n'
    new = wire.decode_record(bytes.fromhex(f"02{head} 24000000 {texts.hex()} 0100 0000 {samples}"))
    old = wire.decode_record(bytes.fromhex(f"01{head} {samples}"))
    assert new.values.tolist() == old.values.tolist() == [1.5, 2]
    assert labels_in(new, ["pod", "agent"]) == [["y", "h"], ["x", "h"]]
    assert labels_in(old, ["pod"]) == [[""], [""]]
    with pytest.raises(wire.UnreadableError):
        wire.decode_samples(new._replace(further_columns=texts + b"\2\0\0\0"), ["pod"])


@pytest.mark.parametrize(
    ("version", "labels"), [(1, [["", ""]] * 3), (2, [["x", "h"], ["é", "h"], ["x", "h"]])]
)
def test_the_samples_that_each_release_sent_open_whole(version, labels):
    """Never regenerate these files."""
    record = wire.decode_record((ROOT / f"tests/data/samples-v{version}").read_bytes())
    assert (record.header, record.values.tolist()) == ((1, 2, 3, 4, 0.5), [1.5, 2, 40.25])
    assert np.repeat(record.run_times, record.run_lengths).tolist() == [10, 10, 11]
    assert labels_in(record, ["pod", "agent"]) == labels


def test_outcomes_delays_and_requests_with_no_time_come_back():
    columns = {"values": [5, np.nan, 7], "delays": [12.5, 0, 0], "times": [1.0, 1, 2]}
    sent = SampleColumns(
        outcomes=np.array([1, 3, 2], np.uint8), **{k: np.array(v) for k, v in columns.items()}
    )
    ((_, runs, body),) = wire.encode_bodies(sent, decimals := wire.fewest_decimals(sent.values))
    data = wire.encode_header(HEADER, decimals, runs, has_further_columns=True) + body
    found = wire.decode_samples(wire.decode_record(data), ())
    for name in ("values", "delays", "outcomes"):
        np.testing.assert_array_equal(getattr(found, name), getattr(sent, name))
    with pytest.raises(wire.UnreadableError):
        wire.decode_samples(wire.decode_record(data.replace(b"[1,3,2]", b"[1,9,2]")), ())
