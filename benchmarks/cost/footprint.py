"""The agent's resident memory, and what it costs with nothing to do."""

import socket
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.cost.measure import Figure, Figures, expect, latencies
from benchmarks.cost.processes import INTERVAL, Process, agent, free_port, paced, scratch, wait_until
from qadstream import Window


@contextmanager
def _fed(series: int, rate: int, seconds: float, window: Any, **top: Any) -> Iterator[tuple[Process, float]]:
    """An agent that has taken a steady load, and its megabytes before that."""
    port, values = free_port(), latencies(10 * max(series, 10_000)).tolist()
    lines = [f"api.r{index % series}.duration:{value}|ms\n" for index, value in enumerate(values)]
    size = min(rate // 100, 1000)
    writes = ["".join(lines[at : at + size]).encode() for at in range(0, len(lines) - size + 1, size)]
    monitor = {"by": "metric", "window": window, "anomalies": {"warm_up": "1s", "baseline": "30s"}}
    with agent({"type": "statsd", "tcp": port}, monitor, **top) as process:
        before = process.megabytes()
        with socket.create_connection(("127.0.0.1", port)) as client, process.scraped():
            sent = size * paced(
                lambda index: client.sendall(writes[index % len(writes)]), rate / size, seconds
            )
        wait_until(lambda: process.total("qadstream_accepted_total") == sent, pause=0.3)
        yield process, before


def per_sample(_: int) -> Figures:
    """All that the process has grown by, over the samples that it holds. An interval is 1/30 of a window."""
    with _fed(100, 300_000, 45, "30s", interval="1s") as (process, before):
        grown, held = process.megabytes() - before, process.total("qadstream_held_samples")
        yield Figure("bytes a held sample, in 100 windows of 90,000", [grown * 1e6 / held])
    yield Figure("bytes a held sample, in a quiet window of 100,000", [_quiet_bytes(100_000)])


def _quiet_bytes(size: int) -> float:
    """Read after each sample, which keeps it in a sorted list, and gives each sample a time of its own."""
    values = latencies(size)
    tracemalloc.start()
    window = Window(duration=size)
    for now, value in enumerate(values):
        window.add(value, now)
        window.median()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return held / len(window)


def at_limits(_: int) -> Figures:
    for series, samples in ((1000, 2_000_000), (10_000, 20_000_000)):
        with scratch() as folder:
            top = {"limits": {"series": series, "samples": samples}, "state_dir": str(folder)}
            with _fed(series, samples // 150, 190, "5m", **top, save_interval="1m") as (process, _before):
                expect("samples held", process.total("qadstream_held_samples"), samples)
                yield Figure(
                    f"peak MB at {series:,} series and {samples:,} samples", [process.megabytes("VmHWM")]
                )


def idle(rounds: int) -> Figures:
    starts, sizes, shares = [], [], []
    for _ in range(rounds):
        started = time.perf_counter()
        with agent({"type": "statsd", "udp": free_port()}, {}) as process, process.scraped():
            starts.append(time.perf_counter() - started)
            time.sleep(1)
            before = process.cpu()
            time.sleep(INTERVAL)
            shares.append(100 * (process.cpu() - before) / INTERVAL)
            sizes.append(process.megabytes())
    yield Figure("idle memory, MB", sizes)
    yield Figure("idle CPU, % of a core", shares)
    yield Figure("from start to the first scrape, s", starts)
