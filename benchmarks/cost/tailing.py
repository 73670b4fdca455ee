"""Tailing an nginx log, and JSON lines inside CRI, beside mtail."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cost.json_lines import json_lines
from benchmarks.cost.measure import Figure, Figures, alternate, latencies, ratios
from benchmarks.cost.processes import INTERVAL, Process, agent, free_port, paced, running, scratch, wait_until

LOG_FORMAT = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent" $request_time'
)
_ROUTES = [f"r{index}" for index in range(20)]
_RATE, _LINES_A_WRITE, _WINDOW = 30_000, 100, 10
_SILENT_SECONDS = 65  # This covers one scan of all the files.

_MTAIL = """
histogram latency by route buckets 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10
/PATTERN/ {
  latency[$route] = $value
}
"""


class _Log(NamedTuple):
    lines: list[str]
    keys: dict[str, Any]
    pattern: str
    """mtail's. It takes only what the histogram needs, in the quickest form that was found."""


Tailer = Callable[[_Log, Path], AbstractContextManager[tuple[Process, str]]]


def log_lines(count: int) -> list[str]:
    random = np.random.default_rng(0)
    browser = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0"
    return [
        f'192.0.2.{item % 250} - - [01/Jan/2025:10:00:00 +0000] "GET /{_ROUTES[item % 20]}/{item} HTTP/1.1" '
        f'200 {item % 9000} "https://example.com/" "{browser}" {ms / 1000:.3f}\n'
        for item, ms in zip(random.integers(10**6, size=count).tolist(), latencies(count), strict=True)
    ]


@contextmanager
def _qadstream(log: _Log, path: Path) -> Iterator[tuple[Process, str]]:
    source = {"type": "file", "path": str(path)} | log.keys
    with agent(source, {"by": "route", "window": f"{_WINDOW}s", "anomalies": {"warm_up": "1s"}}) as process:
        yield process, "qadstream_accepted_total"


@contextmanager
def _mtail(log: _Log, path: Path) -> Iterator[tuple[Process, str]]:
    port = free_port()
    with scratch() as folder:
        (folder / "latency.mtail").write_text(_MTAIL.replace("PATTERN", log.pattern))
        flags = "--progs", folder, "--logs", path, "--address", "127.0.0.1", "--port", port, "--logtostderr"
        with running("mtail", *flags, port=port) as process:
            time.sleep(1)
            yield process, "latency_count"


def _lines_a_cpu_second(start: Tailer, log: _Log) -> float:
    lines = log.lines
    writes = [
        "".join(lines[at : at + _LINES_A_WRITE]).encode() for at in range(0, len(lines), _LINES_A_WRITE)
    ]
    with (
        scratch() as folder,
        (folder / "access.log").open("ab", buffering=0) as file,
        start(log, folder / "access.log") as (process, counter),
        process.scraped(),
    ):
        write = partial(paced, lambda index: file.write(writes[index % len(writes)]), _RATE / _LINES_A_WRITE)
        warm = write(_WINDOW + 1) * _LINES_A_WRITE
        wait_until(lambda: process.total(counter) == warm, pause=0.3)
        before, written = process.cpu(), write(2 * INTERVAL) * _LINES_A_WRITE
        wait_until(lambda: process.total(counter) == warm + written, pause=0.3)
        return written / (process.cpu() - before)


def _beside_mtail(what: str, log: _Log, rounds: int) -> Figures:
    peer, own = alternate(rounds, *(partial(_lines_a_cpu_second, each, log) for each in (_mtail, _qadstream)))
    yield Figure(f"tailing {what}: lines a CPU second over mtail's", ratios(own, peer))
    yield Figure("the same, in lines a CPU second", own)


def nginx(rounds: int) -> Figures:
    keys = {"format": "nginx", "log_format": LOG_FORMAT, "routes": [f"/{route}/{{id}}" for route in _ROUTES]}
    pattern = r'^[^"]*"[A-Z]+ \/(?P<route>[^\/ ]*).* (?P<value>\d+\.\d+)$'
    return _beside_mtail("an nginx log", _Log(log_lines(100_000), keys, pattern), rounds)


def json_in_cri(rounds: int) -> Figures:
    lines = [
        f"2025-01-01T00:00:00.{index * 7919:09d}Z stdout F {line}"
        for index, line in enumerate(json_lines(100_000, seconds=100))
    ]
    keys = {"envelope": "cri", "format": "json", "value": "latency_ms"}
    pattern = r'"route":"(?P<route>[^"]*)".*:(?P<value>\d+\.\d+)}$'
    return _beside_mtail("JSON lines inside CRI", _Log(lines, keys, pattern), rounds)


def _silent_share(start: Tailer, files: int) -> float:
    """They are laid out as Kubernetes does it. It returns the percentage of a core."""
    log = _Log(
        [],
        {"envelope": "cri", "format": "json", "value": "latency_ms"},
        r"(?P<route>\w+) (?P<value>\d+\.\d+)$",
    )
    with scratch() as folder:
        for number in range(files):
            (path := folder / f"pods/shop_web-{number}/web/0.log").parent.mkdir(parents=True)
            path.write_text('2025-01-01T00:00:00Z stdout F {"latency_ms": 1}\n')
            os.utime(path, (time.time() - 3600,) * 2)
        with start(log, folder / "pods/*/*/*.log") as (process, _), process.scraped():
            time.sleep(5)
            before = process.cpu()
            time.sleep(_SILENT_SECONDS)
            return 100 * (process.cpu() - before) / _SILENT_SECONDS


def silent(_: int) -> Figures:
    yield Figure("250 silent log files, % of a core", [_silent_share(_qadstream, 250)])
    yield Figure("the same for mtail", [_silent_share(_mtail, 250)])
