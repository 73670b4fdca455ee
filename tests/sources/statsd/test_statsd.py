import gzip
import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest
import statsd
import yaml
from datadog import DogStatsd
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from tests import naive
from tests.harness import ANY_PORT, cli, fetch, linux_only, refusal_to_run, wait_for
from tests.prometheus import Prometheus


def test_real_clients_to_real_prometheus_equal_numpy(start, tmp_path):
    daemon = start(monitors=[{"name": "api", "match": "api.{route}", "by": ["route", "env"]}])
    random = np.random.default_rng(0)
    timings = {"cart": random.lognormal(3, 0.5, 200).round(3), "cache": random.poisson(0.6, 1800)}
    with statsd.StatsClient(*daemon.address()).pipeline() as pipeline:
        for timing in timings["cart"]:
            pipeline.timing("api.cart", timing)
    with DogStatsd(*daemon.address(), disable_telemetry=True) as dog:
        for timing in timings["cache"].tolist():
            dog.distribution("api.cache", timing, tags=["env:prod"])

    with Prometheus(tmp_path, daemon.url) as prometheus:
        wait_for(lambda: prometheus.value("sum(qadstream_samples_total)") == 2000)
        for route, x in timings.items():
            for name in ("median", "sthdme", "othdme", "mad", "sqad", "oqad"):
                found = prometheus.value(f'qadstream_{name}_seconds{{route="{route}"}}')
                assert found == pytest.approx(getattr(naive, name)(x / 1000), rel=1e-9), name
            found = prometheus.value(f'qadstream_quantile_seconds{{route="{route}",p="0.99"}}')
            assert found == pytest.approx(np.quantile(x, 0.99) / 1000)
        degenerate = [each["metric"] for each in prometheus.query("qadstream_degenerate == 1")]
        assert [(each["route"], each["env"], each["estimator"]) for each in degenerate] == [
            ("cache", "prod", "mad")
        ]
    daemon.logged("MAD is degenerate")


def test_the_daemon_agrees_with_the_papers_listing(start):
    daemon = start(
        sources={"app": {"type": "statsd", "tcp": ANY_PORT}},
        monitors=[{"name": "v", "by": "metric", "unit": "none", "min_samples": 2, "qad": [0.5, 0.95]}],
    )
    with socket.create_connection(daemon.address("tcp")) as client:
        client.sendall("\n".join(f"{v['name']}:{x!r}|ms" for v in naive.VECTORS for x in v["x"]).encode())
    scrape = daemon.scrape_at(sum(len(vector["x"]) for vector in naive.VECTORS))
    for vector in naive.VECTORS:
        for name, arguments, expected in naive.calls(vector):
            if name != "thdme":
                order = {"p": str(arguments[0])} if arguments else {}
                found = scrape.get(name, metric=vector["name"], **order)
                assert found == pytest.approx(expected, rel=1e-9, abs=0)


@linux_only
def test_the_largest_udp_datagram_is_read_whole(start):
    daemon = start()
    daemon.send(b"\n" + b"rt:1|ms\n" * 8187 + b"last:10|ms")
    assert daemon.scrape_at(8188).sum("rejected_total") == 0


@linux_only
def test_a_stale_unix_socket_is_replaced_and_its_largest_datagram_read_whole(start, socket_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as killed:
        killed.bind(socket_path)
    daemon = start(sources={"app": {"type": "statsd", "unixgram": socket_path}})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
        lines = (client.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) - 32) // 8
        client.sendto(b"rt:1|ms\n" * lines, socket_path)
    assert daemon.scrape_at(lines).sum("rejected_total") == 0

    assert "already in use" in refusal_to_run("-c", daemon.file)
    daemon.stop()
    assert not Path(socket_path).exists()


@linux_only
def test_a_burst_that_overflows_the_socket_adds_up(start):
    daemon = start()
    daemon.process.send_signal(signal.SIGSTOP)
    daemon.send(*[b"rt:1|ms"] * 40_000)
    daemon.process.send_signal(signal.SIGCONT)
    scrape = daemon.scrape_when(lambda s: s.sum("samples_total") + s.sum("rejected_total") == 40_000)
    assert scrape.get("rejected_total", reason="kernel_drop") == scrape.sum("rejected_total") > 0


def test_a_typo_is_counted_and_named_in_the_log(start):
    daemon = start(monitors=[{"name": "api", "match": "api.*"}])
    daemon.send("aip.cart:1|ms")
    daemon.scrape_when(lambda scrape: scrape.get("rejected_total", reason="no_monitor") == 1)
    daemon.logged("no_monitor.*aip.cart")


def test_formats_are_negotiated_and_compressed(start):
    daemon = start()
    daemon.send("rt:1|ms")
    daemon.scrape_at(1)
    accept = "application/openmetrics-text;version=1.0.0;q=0.6,text/plain;version=0.0.4;q=0.5,*/*;q=0.1"
    _, headers, body = fetch(f"{daemon.url}/metrics", headers={"Accept": accept, "Accept-Encoding": "gzip"})
    assert headers["Content-Type"].startswith("application/openmetrics-text; version=1.0.0")
    names = {family.name for family in text_string_to_metric_families(gzip.decompress(body).decode())}
    assert {"qadstream_samples", "qadstream_build_info"} <= names

    _, headers, body = fetch(
        f"{daemon.url}/metrics", headers={"Accept": "*/*", "Accept-Encoding": "gzip;q=0"}
    )
    assert headers["Content-Type"].startswith("text/plain; version=0.0.4")
    assert body.startswith(b"# HELP")
    assert [fetch(f"{daemon.url}/-/{route}")[0] for route in ("healthy", "ready")] == [200, 200]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly(start, number):
    daemon = start(env=os.environ)
    daemon.process.send_signal(number)
    assert daemon.process.wait(30) == 0


def test_a_busy_port_gets_one_clear_line(start):
    daemon = start()
    result = cli("run", "-c", daemon.file, "--listen", daemon.url.removeprefix("http://"))
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert "already in use; stop what is listening there" in result.stderr


def test_a_name_that_states_another_unit_gets_the_monitor_that_cures_it(start):
    lines = "rq_time:120|ms\nloop.duration_us:120000|ms\nrs_body_size:5000|ms"
    timers = {"name": "timers", "by": "metric", "min_samples": 1}
    daemon = start(reload={"http": True}, monitors=[timers])
    daemon.send(lines)
    cures = [
        daemon.logged(
            rf'monitor timers: the name "{name}" says .* add \'unless: (.*)\' here, and the monitor (.*)'
        )
        for name in ("loop.duration_us", "rs_body_size")
    ]
    assert "rq_time" not in daemon.log
    unless = {"metric": [yaml.safe_load(each[1])["metric"] for each in cures]}
    others = [yaml.safe_load(each[2]) | {"min_samples": 1} for each in cures]
    daemon.reload(monitors=[timers | {"unless": unless}, *others])
    daemon.send(lines)
    scrape = daemon.scrape_at(3)
    assert [each.value for each in scrape.all("median_seconds")] == [0.12, 0.12]
    assert scrape.get("median_bytes") == 5000


def test_a_bar_in_a_tags_value_cuts_nothing_and_is_warned_of(start):
    uri = "/shelf/{kind:-new|-used}-{id:[0-9]+}"
    daemon = start(monitors=[{"name": "all", "by": ["uri", "zone"]}])
    daemon.send(
        f"rt:5|ms|#uri:{uri},zone:a\nrt:5|ms|#uri:{uri},zone:a|c:ci-1,in-2|T1772366400|e:it-false,cn-a"
    )
    assert daemon.scrape_at(2).get("samples_total", uri=uri, zone="a") == 2
    daemon.logged(r"the tag uri has a '\|'")
