"""An incident keeps the ids of a few of its bad requests, and nothing else of their lines."""

import json

import pytest

from qadstream.inputs.protocols.push import PushParser
from tests.harness import invoke

LINES = {
    "json": lambda time, ms, status, id: json.dumps(
        {"time": time, "duration_ms": ms, "status": status, "token": "secret"}
        | ({"traceId": id} if id else {})
    ),
    "logfmt": lambda time, ms, status, id: (
        f"time={time} duration_ms={ms} status={status} request_id={id or '-'}"
    ),
}


@pytest.mark.parametrize("flags", [[], ["--sort"]])
@pytest.mark.parametrize("trouble", [(900, 200), (1, 502)], ids=["slow", "failed"])
@pytest.mark.parametrize("kind", LINES)
def test_a_logs_ids_of_bad_requests_are_kept(tmp_path, kind, trouble, flags):
    lines = []
    for index in range(12_000):
        is_bad = index > 9000 and index % 3 == 0
        ms, status = trouble if is_bad else (50 + index % 17, 200)
        request_id = f"{'bad' if is_bad else 'good'}-{index}" if index > 6000 and index % 2 else ""
        lines.append(LINES[kind](1_760_000_000 + index / 10, ms, status, request_id))
    (log := tmp_path / "app.log").write_text("\n".join(lines))
    output = invoke("replay", log, "--output", "incidents", *flags).stdout
    examples = json.loads(output)["examples"]
    assert [each.partition("-")[0] for each in set(examples)] == ["bad"] * 5
    assert "secret" not in output


def test_a_pushed_sample_brings_its_id_as_a_label():
    records = [{"name": "a", "values": [1, 2], "labels": {"trace.id": "7f"}}, {"name": "a", "value": 3}]
    (batch,) = PushParser(8).parse(json.dumps(records).encode())
    assert batch.request_ids.tolist() == [b"7f", b"7f", b""]
