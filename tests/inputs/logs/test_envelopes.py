import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.inputs.logs.envelopes.unwrapper import Unwrapper
from qadstream.inputs.samples.rejections import Rejections
from tests.harness import invoke, parse_log
from tests.inputs.logs.reading import NINE, assert_replay_reads_nine, figures, nine, stats

TIME = "2026-03-01T12:00:00.5Z"
POD_LOG = "pods/shop_web-3_0a1b-2c/app/0.log"
CONTAINER_LOG = f"containers/web-3_shop_app-{'0a' * 32}.log"
NAMES = {"namespace": "shop", "pod": "web-3", "container": "app"}


def cri(text, stream="stdout", *, is_last=True, time=TIME):
    return f"{time} {stream} {'F' if is_last else 'P'} {text}"


def docker(text, stream="stdout", *, is_last=True, time=TIME):
    return json.dumps({"log": text + "\n" * is_last, "stream": stream, "time": time})


PARTS = st.tuples(st.text('a é"\\P', max_size=4), st.sampled_from(["stdout", "stderr"]), st.booleans())


@pytest.mark.parametrize("wrap", [cri, docker])
@given(st.lists(PARTS, max_size=12), st.integers(1, 12))
def test_each_stream_is_joined_by_itself_however_the_lines_are_read(wrap, parts, at_once):
    expected, started = [], {"stdout": "", "stderr": ""}
    for text, stream, is_last in parts:
        started[stream] += text
        if is_last:
            expected.append(started[stream])
            started[stream] = ""
    lines = [wrap(text, stream, is_last=is_last) for text, stream, is_last in parts]
    unwrapper, rejections, found = Unwrapper(wrap.__name__, 1000), Rejections(), []
    for start in range(0, len(lines), at_once):
        found += unwrapper.unwrap(lines[start : start + at_once], rejections).lines
    assert (found, rejections) == (list(filter(str.strip, expected)), {})


@pytest.mark.parametrize("wrap", [cri, docker])
def test_the_envelopes_time_serves_only_where_a_line_has_none(wrap):
    text = (
        f"{wrap('duration=1s', time='2026-03-01T12:00:09Z')}\n{wrap('duration=1s ts=2026-03-01T12:00:01Z')}\n"
    )
    rows = map(
        json.loads, invoke("replay", "--interval=1s", "--output=jsonl", stdin=text).stdout.splitlines()
    )
    assert [(row["time"] % 60, row["samples"]) for row in rows] == [*((at, 1) for at in range(1, 9)), (9, 2)]


@pytest.mark.parametrize("name", [POD_LOG, f"{POD_LOG}.20260301-120000", CONTAINER_LOG])
def test_kubernetes_names_are_fields(tmp_path, name):
    (log := tmp_path / name).parent.mkdir(parents=True)
    log.write_text(nine(lambda _, ms: cri(f"duration={ms}ms")))
    (row,) = stats(log, *(f"--by={label}" for label in NAMES))
    assert (row["labels"], figures(row)) == (NAMES, NINE)


@pytest.mark.parametrize(
    ("wrap", "flags"),
    [
        (cri, ["--pattern", r"^(?P<time>\S+) stdout F took (?P<value>\S+)"]),
        (docker, ["--pattern", r'"log": "took (?P<value>\w+)\\n.*"time": "(?P<time>[^"]+)']),
    ],
)
def test_flags_that_fit_the_raw_lines_keep_their_meaning(wrap, flags):
    text = nine(lambda _, ms: wrap(f"took {ms}ms"))
    assert_replay_reads_nine(text, *flags)


def test_a_config_takes_no_envelope_off_unless_told_and_the_warning_says_how(start, tmp_path):
    log = tmp_path / "app.log"
    daemon = start(sources={"app": {"type": "file", "path": str(log), "format": "json"}})
    log.write_text(cri('{"value": 1}') + "\n")
    daemon.logged("add 'envelope: cri'")
    assert daemon.scrape_settled().sum("samples_total") == 0


def test_an_envelope_is_not_taken_for_the_prefix_of_logfmt():
    batch = parse_log(f"{cri('duration=75', is_last=False)}\n{cri('000')}", format="logfmt")
    (rejection,) = batch.rejections.values()
    assert (len(batch), rejection.count) == (0, 2)
    assert "add 'envelope: cri'" in rejection.why


def test_a_line_outside_the_envelope_costs_no_other():
    batch = parse_log("\n".join([cri("value=1"), "value=2", cri("value=3")]), format="logfmt", envelope="cri")
    assert (batch.values.tolist(), batch.rejections.total) == ([1, 3], 1)


def test_a_pods_line_is_joined_across_a_rotation_and_a_restart(start, tmp_path):
    (log := tmp_path / POD_LOG).parent.mkdir(parents=True)
    (link := tmp_path / CONTAINER_LOG).parent.mkdir()
    link.symlink_to(log)
    log.touch()
    source = {"type": "file", "path": f"{link.parent}/*.log", "envelope": "auto", "format": "logfmt"}
    daemon = start(
        state_dir=str(tmp_path / "state"),
        sources={"pods": source},
        monitors=[{"name": "pods", "by": list(NAMES), "unit": "s", "min_samples": 1, "window": "3650d"}],
    )
    log.write_text(f"{cri('duration=1s')}\n{cri('duration=3', is_last=False)}\n")
    daemon.scrape_at(1)
    daemon.stop()
    log.rename(f"{log}.20260301-120000")
    log.write_text(cri("000ms") + "\n")
    daemon.start()
    scrape = daemon.scrape_at(2)
    assert scrape.get("median_seconds", **NAMES) == 2
    assert (scrape.get("file_rotations_total"), scrape.get("file_truncations_total")) == (1, 0)
