"""The dearest requests that the sidecar lets in, with its windows full, under its memory limit."""

import json
import re
import resource
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml

from tests.harness import ANY_PORT, ROOT, fetch

SIDECAR = (ROOT / "deploy/kubernetes/sidecar.yaml").read_text()
LIMITS = yaml.safe_load(next(yaml.safe_load_all(SIDECAR))["data"]["qadstream.yaml"])["limits"]
MEMORY = int(re.search(r"limits: { memory: (\d+)Mi", SIDECAR)[1]) << 20
JSON, PROTOBUF = ({"Content-Type": f"application/{each}"} for each in ("json", "x-protobuf"))


def filled(start, item, end=b""):
    return start + item * ((LIMITS["body"] - len(start + end) - 20) // len(item)) + end


def field(number, content):
    """A field of protobuf, whose length always takes four bytes."""
    size = len(content)
    return bytes([number << 3 | 2, *(size >> each & 127 | 128 for each in (0, 7, 14)), size >> 21]) + content


def bodies():
    span, nested = (
        b'{"startTimeUnixNano":1,"endTimeUnixNano":2}',
        b'{"":' * 20 + b'["ab"' + b',"ab"' * 31 + b"]" + b"}" * 20,
    )
    times = b"\x39" + (1).to_bytes(8, "little") + b"\x41" + (2).to_bytes(8, "little")
    named = "".join(
        json.dumps({"name": "rt", "value": 1, "labels": {"a": n}}) + "\n" for n in range(LIMITS["body"] // 60)
    )
    yield "push", JSON, filled(b'{"name":"rt","values":[', b"1,", b"1]}")
    yield "push", JSON, filled(b'{"name":"rt","values":[', b"1.5,", b"1]}")
    yield "push", JSON, filled('{"name":"\N{GRINNING FACE}","values":['.encode(), nested + b",", b"1]}")
    yield "push", JSON, named.encode()
    yield "otlp", JSON, filled(b'{"resourceSpans":[{"scopeSpans":[{"spans":[', span + b",", span + b"]}]}]}")
    yield "otlp", JSON, filled(b'{"other":[', nested + b",", b"1]}")
    yield "otlp", PROTOBUF, field(1, field(2, filled(b"", b"\x12\x12" + times)))
    yield "otlp", PROTOBUF, field(1, field(2, filled(b"", b"\x12\x00")))
    yield "otlp", PROTOBUF, field(1, filled(b"", b"\x12\x00"))


def status_bytes(daemon, name):
    return (
        int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]) << 10
    )


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="the memory cap needs Linux")
def test_no_request_takes_the_sidecar_past_its_memory_limit(start, tmp_path, size, record_property):
    sources = {"app": {"type": "statsd", "tcp": ANY_PORT}}
    sources |= {
        name: {"type": kind, "listen": ANY_PORT} for name, kind in (("push", "http"), ("otlp", "otlp"))
    }
    monitors = [{"name": name, "source": name, "by": "metric"} for name in sources]
    keys = {"limits": LIMITS, "state_dir": str(tmp_path / "s"), "save_interval": "5s", "interval": "2s"}
    daemon = start(env={"PATH": ""}, sources=sources, monitors=monitors, **keys)
    urls = {name: daemon.logged(rf"source {name}: listening on (http\S+)")[1] for name in ("push", "otlp")}
    with socket.create_connection(daemon.address("tcp")) as client:
        for number in range(LIMITS["series"] - 10):
            client.sendall(f"r{number}:1.5|ms\n".encode() * size(20, LIMITS["samples"] // LIMITS["series"]))
    daemon.scrape_at(size(20, LIMITS["samples"] // LIMITS["series"]) * (LIMITS["series"] - 10))
    # The cap is on what the process may write to. So room is added that is reserved and not used, as are
    # the stacks of four more threads.
    unused = status_bytes(daemon, "VmData") - status_bytes(daemon, "VmRSS") + 4 * (8 << 20)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (MEMORY + unused,) * 2)
    with ThreadPoolExecutor(size(1, 4)) as pool:
        for source, headers, body in list(bodies())[size(slice(2, 5), slice(None))] * size(1, 2):
            answers = pool.map(fetch, *zip(*[(urls[source], body, headers)] * size(1, 4), strict=True))
            assert min(status for status, _, _ in answers) == 200
    for url in urls.values():
        assert fetch(url, b" " * (LIMITS["body"] + 1), JSON)[0] == 413
        assert fetch(url, filled(b"[", b"[[]],", b"1]"), JSON)[0] == 413
    accepted, peak = int(daemon.scrape_settled().sum("accepted_total")), status_bytes(daemon, "VmHWM")
    record_property("ledger", ("the largest bodies", accepted, accepted, 0, f"a peak of {peak >> 20} MiB"))
    assert peak < MEMORY
