"""The agent's resident memory, and what it costs with nothing to do."""

import socket
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from benchmarks.cost.measure import Figure, Figures, expect, latencies
from benchmarks.cost.processes import INTERVAL, Process, agent, free_port, paced, scratch, wait_until
from benchmarks.cost.storm import SUSPECTS
from qadstream import Window


def _writes(series: int, size: int, *, slow_pods: int, tagged: bool) -> list[bytes]:
    """Each has so many lines. With tags, each series is served by four pods in turn."""
    lines = []
    for index, value in enumerate(latencies(12 * max(series, 10_000)).tolist()):
        pod = (index // series + index) % 4 if tagged else 0
        tags = f"|#pod:web-{pod},zone:zone-{pod % 2},version:v1" * tagged
        lines.append(
            f"api.r{index % series}.duration:{value * (100 if pod < slow_pods else 1):.3f}|ms{tags}\n"
        )
    return ["".join(lines[at : at + size]).encode() for at in range(0, len(lines) - size + 1, size)]


def _send(client: socket.socket, writes: list[bytes], index: int) -> None:
    client.sendall(writes[index % len(writes)])


@contextmanager
def _fed(
    series: int, rate: int, calm: float, storm: float, window: str, **top: Any
) -> Iterator[tuple[Process, float]]:
    """An agent that has taken a steady load for so many seconds, and its megabytes before that."""
    port, size, sent = free_port(), min(rate // 100, 1000), 0
    monitor = {"by": "metric", "window": window, "anomalies": {"warm_up": "1s", "baseline": "30s"}}
    monitor |= {"suspects": list(SUSPECTS)} if storm else {}
    with agent({"type": "statsd", "tcp": port}, monitor, **top) as process:
        before = process.megabytes()
        with socket.create_connection(("127.0.0.1", port)) as client, process.scraped():
            for slow_pods, seconds in enumerate((calm, storm)):
                writes = _writes(series, size, slow_pods=slow_pods, tagged=bool(storm))
                sent += size * paced(partial(_send, client, writes), rate / size, seconds)
        wait_until(lambda: process.total("qadstream_accepted_total") == sent, pause=0.3)
        yield process, before


def per_sample(_: int) -> Figures:
    """All that the process has grown by, over the samples that it holds. An interval is 1/30 of a window."""
    with _fed(100, 300_000, 45, 0, "30s", interval="1s") as (process, before):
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
    """The windows and the suspects' samples fill up. Then one pod in four turns slow, in every series."""
    for series, samples in ((1000, 2_000_000), (10_000, 20_000_000)):
        with scratch() as folder:
            top = {"limits": {"series": series, "samples": samples}, "state_dir": str(folder)}
            with _fed(series, samples // 130, 160, 140, "150s", **top, save_interval="1m") as (
                process,
                _before,
            ):
                expect("series in an incident", process.total("qadstream_in_incident"), series)
                expect(
                    "samples held, in thousandths",
                    round(1000 * process.total("qadstream_held_samples") / samples),
                    1000,
                )
                work = f"peak MiB at {series:,} series and {samples:,} samples, in a storm"
                yield Figure(work, [process.megabytes("VmHWM") * 1e6 / 2**20])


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
