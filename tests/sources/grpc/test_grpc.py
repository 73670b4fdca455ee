"""OTLP over gRPC, against the real process."""

import asyncio
import os
import queue
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import grpc
import pytest
import trustme
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
    ExportTraceServiceResponse,
)

from qadstream.config.document import ConfigError
from qadstream.config.schema import Limits
from qadstream.config.sources import OtlpSource
from qadstream.sources.access_control import AccessControl
from qadstream.sources.reader import SourceContext
from qadstream.sources.table import READERS
from tests.harness import ANY_PORT, config_of, fetch, linux_only, need, refusal_to_run, wait_for

Code = grpc.StatusCode
EXPORT = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
SOURCE = {"type": "otlp", "grpc": ANY_PORT}


@pytest.fixture
def serve(start):
    def serve(source=None, **keys):
        daemon = start(sources={"in": SOURCE | (source or {})}, **keys)
        daemon.target = daemon.logged(r"listening for gRPC on \w+://(\S+)")[1]
        return daemon

    return serve


def spans(count=1, padding=b"", start=1):
    request = ExportTraceServiceRequest()
    scope = request.resource_spans.add().scope_spans.add()
    for _ in range(count):
        span = scope.spans.add(name="GET", start_time_unix_nano=start, end_time_unix_nano=start + 2_500_000)
        span.attributes.add(key="padding").value.bytes_value = padding
    return request.SerializeToString()


def code_of(channel, message, method=EXPORT, **options):
    try:
        channel.unary_unary(method)(message, timeout=60, **options)
    except grpc.RpcError as error:
        return error.code()
    return Code.OK


def rejected(daemon):
    return {each.labels["reason"]: each.value for each in daemon.scrape().all("rejected_total") if each.value}


def test_answers_follow_the_specification(serve):
    daemon = serve()
    with grpc.insecure_channel(daemon.target) as channel:
        for compression in grpc.Compression:
            assert channel.unary_unary(EXPORT)(spans(10, bytes(100)), compression=compression) == b""
        reply = ExportTraceServiceResponse.FromString(
            channel.unary_unary(EXPORT)(spans() + spans(2, start=0))
        )
        assert reply.partial_success.rejected_spans == 2
        assert "start time" in reply.partial_success.error_message
        assert code_of(channel, b"") == Code.OK
        assert code_of(channel, b"\xff\xff") == code_of(channel, b"\x1f\x8b") == Code.INVALID_ARGUMENT
        logs = EXPORT.replace("trace", "logs").replace("Trace", "Logs")
        for method in ("/other.Service/Call", "/grpc.health.v1.Health/Check", logs):
            assert code_of(channel, b"", method) == Code.UNIMPLEMENTED
    daemon.logged("a sender exports logs, but .* OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")
    assert daemon.scrape_at(31).get("median_seconds") == 0.0025
    assert rejected(daemon) == {"bad_time": 2, "malformed": 3}
    daemon.logged("calls '/other.Service/Call'; have it export traces with OTLP")


def test_a_message_past_the_limit_is_refused_for_good_and_never_held_whole(serve):
    daemon = serve(limits={"body": 100_000})
    before = daemon.scrape().get("process_resident_memory_bytes")
    with grpc.insecure_channel(daemon.target) as channel:
        for size, compression in [(100_000, None), (200 << 20, None), (50 << 20, grpc.Compression.Gzip)]:
            assert code_of(channel, spans(1, bytes(size)), compression=compression) == Code.RESOURCE_EXHAUSTED
            assert code_of(channel, spans(1, bytes(99_000))) == Code.OK
    assert rejected(daemon) == {"body_limit": 3}
    if before:
        assert peak_memory(daemon) - before < 40e6


def peak_memory(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def test_a_flood_is_told_to_retry_and_each_span_counts_once(serve):
    daemon, message = serve(limits={"body": 900_000}), spans(20_000)
    with grpc.insecure_channel(daemon.target) as channel:
        calls = [channel.unary_unary(EXPORT).future(message, timeout=120) for _ in range(60)]
        codes = [call.code() for call in calls]
        assert set(codes) == {Code.OK, Code.UNAVAILABLE}
        assert code_of(channel, message) == Code.OK
    daemon.scrape_at(20_000 * (codes.count(Code.OK) + 1))
    assert rejected(daemon) == {"overload": codes.count(Code.UNAVAILABLE)}


def test_while_the_monitors_are_behind_both_transports_ask_for_a_retry():
    config, batches = OtlpSource.model_validate(SOURCE | {"listen": ANY_PORT}), []
    source = SourceContext(
        "in", config, Limits(), frozenset(), frozenset(), float, batches.append, lambda: True,
        print, print, AccessControl(config), None,
    )  # fmt: skip

    def send(http, remote):
        headers = {"Content-Type": "application/x-protobuf"}
        with grpc.insecure_channel(remote.removeprefix("http://")) as channel:
            return fetch(f"{http}/v1/traces", spans(), headers)[0], code_of(channel, spans())

    async def run():
        readers = list(READERS["otlp"](source))
        for reader in readers:
            reader.open()
        tasks = [asyncio.create_task(reader.run()) for reader in readers]
        answers = await asyncio.to_thread(send, *(reader._listener.url for reader in readers))
        for task, reader in zip(tasks, readers, strict=True):
            task.cancel()
            await asyncio.wait([task])
            reader.close()
        return answers

    assert asyncio.run(run()) == (503, Code.UNAVAILABLE)
    assert [(len(batch), *batch.rejections) for batch in batches] == [(0, "overload")] * 2


def test_stalled_senders_lock_nobody_out(serve):
    daemon, never = serve(limits={"connections": 4}), queue.Queue()
    with ExitStack() as held:
        own_connection = [("grpc.use_local_subchannel_pool", 1)]
        stalled = held.enter_context(grpc.insecure_channel(daemon.target, own_connection))
        calls = [stalled.stream_unary(EXPORT).future(iter(never.get, None)) for _ in range(20)]
        with grpc.insecure_channel(daemon.target, own_connection) as channel:
            assert code_of(channel, spans()) == Code.OK
        for _ in range(10):
            held.enter_context(socket.create_connection(daemon.target.split(":")))
        with grpc.insecure_channel(daemon.target, own_connection) as channel:
            assert code_of(channel, spans()) == Code.OK
        for _ in calls:
            never.put(None)
    assert rejected(daemon)["connection_limit"] >= 8


def test_a_sender_comes_back_after_its_idle_connection_is_closed(serve):
    daemon, states = serve(limits={"idle": "1s"}), []
    with grpc.insecure_channel(daemon.target) as channel:
        assert code_of(channel, spans()) == Code.OK
        channel.subscribe(states.append)
        wait_for(lambda: grpc.ChannelConnectivity.IDLE in states)
        assert code_of(channel, spans()) == Code.OK
        channel.unsubscribe(states.append)


def test_tls_client_certificates_and_tokens_all_follow_a_reload(serve, tmp_path):
    def secure(authority, token):
        authority.cert_pem.write_to_path(tmp_path / "ca")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own")
        (tmp_path / "token").write_text(token)
        own, ca, token = (str(tmp_path / name) for name in ("own", "ca", "token"))
        tls = {"cert_file": own, "key_file": own, "client_ca_file": ca}
        return {"tls": tls, "auth": {"bearer_token_file": token}}

    def code(authority, token, signer=None):
        own = signer and signer.issue_cert("client")
        identity = (own.private_key_pem.bytes(), own.cert_chain_pems[0].bytes()) if own else ()
        credentials = grpc.ssl_channel_credentials(authority.cert_pem.bytes(), *identity)
        with grpc.secure_channel(daemon.target, credentials) as channel:
            return code_of(channel, spans(), metadata=[("authorization", f"Bearer {token}")])

    old, new = trustme.CA(), trustme.CA()
    daemon = serve(secure(old, "s3cret"), reload={"http": True})
    assert code(old, "s3cret", old) == Code.OK
    assert code(old, "wrong", old) == Code.UNAUTHENTICATED
    assert code(old, "s3cret") == Code.PERMISSION_DENIED
    assert code(old, "s3cret", new) == Code.UNAVAILABLE
    daemon.logged("turned a client away: unauthorized")
    daemon.reload(sources={"in": SOURCE | secure(new, "changed")})
    assert (code(new, "changed", new), code(new, "s3cret", new)) == (Code.OK, Code.UNAUTHENTICATED)
    daemon.scrape_at(2)
    assert "s3cret" not in daemon.log


@linux_only
def test_the_private_port_is_no_way_around_the_guard(serve):
    daemon = serve()
    with grpc.insecure_channel(daemon.target) as channel:
        assert code_of(channel, spans()) == Code.OK
    table = subprocess.check_output([need("ss"), "-tlnpH"], text=True).splitlines()
    ports = {line.split()[3].rpartition(":")[2] for line in table if f"pid={daemon.process.pid}," in line}
    (private,) = ports - {each.rpartition(":")[2] for each in (daemon.url, daemon.target)}
    with grpc.insecure_channel(f"127.0.0.1:{private}") as channel:
        assert code_of(channel, spans()) == Code.PERMISSION_DENIED


def test_a_reload_adds_and_removes_the_port_and_a_busy_one_is_one_clear_line(start):
    http = {"type": "otlp", "listen": ANY_PORT}
    daemon = start(sources={"in": http}, reload={"http": True})
    daemon.reload(sources={"in": http | SOURCE})
    target = daemon.logged(r"listening for gRPC on http://(\S+)")[1]
    with grpc.insecure_channel(target) as channel:
        assert code_of(channel, spans()) == Code.OK
        daemon.configure(sources={"in": SOURCE | {"grpc": target}})
        (said,) = refusal_to_run("-c", daemon.file).splitlines()
        assert "in use" in said
        daemon.reload(sources={"in": http})
        assert code_of(channel, spans()) == Code.UNAVAILABLE
    assert daemon.stop() == 0


@pytest.mark.parametrize(
    ("source", "words"),
    [({}, "say where to listen"), ({"listen": 4317, "grpc": 4317}, "already taken")],
)
def test_a_bad_source_names_its_cure(source, words):
    with pytest.raises(ConfigError, match=words):
        config_of(sources={"in": {"type": "otlp"} | source})


def test_without_the_extra_the_key_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "grpc", None)
    config_of(sources={"in": {"type": "otlp", "listen": 4318}})
    with pytest.raises(ConfigError, match=r"pip install '\.\[grpc\]'"):
        config_of(sources={"in": SOURCE})


def test_without_the_key_nothing_of_grpc_is_imported(start):
    daemon = start(sources={"in": {"type": "otlp", "listen": ANY_PORT}})
    daemon.stop()
    daemon.start(env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = [line.rpartition("|")[2] for line in daemon.log.splitlines() if line.startswith("import time")]
    assert any("protocols.otlp" in name for name in imported)
    assert [name for name in imported if "grpc" in name] == []
