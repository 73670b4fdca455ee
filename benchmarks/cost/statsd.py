"""StatsD over UDP, beside collectd."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cost.measure import Figure, Figures, alternate, expect, latencies, ratios, scaled
from benchmarks.cost.processes import INTERVAL, RELEASE, Process, agent, free_port, paced, running, scratch
from qadstream.sources.sockets import enlarge_receive_buffer
from qadstream.sources.statsd.datagrams import UdpReader

WINDOW = 30
MEASURED = 2 * INTERVAL

_COLLECTD = """
Interval {interval}
BaseDir "{folder}"
PIDFile "{folder}/pid"
LoadPlugin statsd
LoadPlugin csv
<Plugin statsd>
  Host "127.0.0.1"
  Port "{port}"
  DeleteTimers true
  TimerPercentile 50
  TimerPercentile 90
  TimerPercentile 99
  TimerCount true
</Plugin>
<Plugin csv>
  DataDir "{output}"
</Plugin>
"""


class Load(NamedTuple):
    rate: float
    lines: int = 20
    series: int = 100
    tagged: bool = False
    window: int = WINDOW
    in_turn: bool = False
    """Each series has its turn, as with a timer in each. Otherwise they are drawn at random."""
    metrics: str = "all"

    def monitor(self) -> dict[str, Any]:
        match = "*" if self.tagged else "api.{route}.duration"
        monitor = {"match": match, "by": "route", "window": f"{self.window}s", "metrics": self.metrics}
        return monitor | {"anomalies": {"warm_up": "1s"}}

    def datagrams(self) -> list[bytes]:
        line = "api.request.duration:{1}|ms|#env:prod,service:shop,route:r{0}"
        line = line if self.tagged else "api.r{0}.duration:{1}|ms"
        draws = np.arange(400_000) if self.in_turn else np.random.default_rng(0).integers(2**31, size=400_000)
        lines = list(map(line.format, (draws % self.series).tolist(), latencies(len(draws)).tolist()))
        return ["\n".join(lines[at : at + self.lines]).encode() for at in range(0, len(lines), self.lines)]


class Receiver(NamedTuple):
    process: Process
    port: int
    warm_up: float
    counted: Callable[[], float]


Starter = Callable[[Load], AbstractContextManager[Receiver]]


@contextmanager
def qadstream(load: Load, **top: Any) -> Iterator[Receiver]:
    port = free_port()
    with agent({"type": "statsd", "udp": port}, load.monitor(), **top) as process:

        def counted() -> float:
            time.sleep(0.5)
            return process.total("qadstream_accepted_total")

        yield Receiver(process, port, load.window + 1, counted)


@contextmanager
def collectd(_: Load, *, writes_files: bool = True) -> Iterator[Receiver]:
    """Without files its values go to /dev/null, and so cannot be counted."""
    port = free_port()
    with scratch() as folder:
        output = folder if writes_files else "stdout"
        text = _COLLECTD.format(interval=INTERVAL, folder=folder, output=output, port=port)
        (folder / "conf").write_text(text)

        def counted() -> float:
            time.sleep(INTERVAL + 1)  # It writes its counts once an interval.
            rows = (row for file in folder.rglob("gauge-*-count-*") for row in file.read_text().split()[1:])
            return sum(float(row.partition(",")[2]) for row in rows)

        with running("collectd", "-f", "-C", folder / "conf") as process:
            time.sleep(1)
            with process.socket_on(port) as own:  # collectd has no setting for this.
                enlarge_receive_buffer(own, UdpReader.RECEIVE_BUFFER)
            yield Receiver(process, port, 2, counted)


@contextmanager
def sending(load: Load, receiver: Receiver) -> Iterator[Callable[[float], int]]:
    """A function that sends for some seconds, and returns the count of samples."""
    datagrams, process = load.datagrams(), receiver.process
    with (
        socket.socket(type=socket.SOCK_DGRAM) as client,
        process.scraped() if process.port else nullcontext(),
    ):
        client.connect(("127.0.0.1", receiver.port))

        def send(index: int) -> None:
            client.send(datagrams[index % len(datagrams)])

        yield lambda seconds: load.lines * paced(send, load.rate / load.lines, seconds)


def cpu_a_sample(start: Starter, load: Load, scrapes: list[float] | None = None) -> float:
    with start(load) as receiver:
        with sending(load, receiver) as send:
            warm, before = send(receiver.warm_up), receiver.process.cpu()
            sent, after = send(MEASURED), receiver.process.cpu()
        if scrapes is not None:
            scrapes += receiver.process.scrape_seconds[-2:]
        # A sample that collectd lost cost it nothing.
        share = receiver.counted() / (warm + sent)
        if start is not collectd or share < 0.9:
            expect("samples counted", round(share * (warm + sent)), warm + sent)
        return (after - before) / (sent * share)


def batched(rounds: int) -> Figures:
    load, few, many = Load(200_000), list[float](), list[float]()
    peer, released, plain, tagged, wide = alternate(
        rounds,
        partial(cpu_a_sample, collectd, load),
        partial(cpu_a_sample, partial(qadstream, release=RELEASE), load),
        partial(cpu_a_sample, qadstream, load, few),
        partial(cpu_a_sample, qadstream, load._replace(tagged=True)),
        partial(cpu_a_sample, qadstream, load._replace(series=10_000), many),
    )
    yield Figure("StatsD, 20 lines a datagram: CPU a sample over collectd's", ratios(plain, peer))
    yield Figure(f"the same, over that of {RELEASE}", ratios(plain, released))
    yield Figure("the same, in ns", scaled(plain, 1e9))
    yield Figure("with DogStatsD tags: CPU over that of plain names", ratios(tagged, plain))
    yield Figure("with 10,000 series: CPU over that of 100", ratios(wide, plain))
    yield Figure("a scrape of 100 series under that load, ms", scaled(few, 1e3))
    yield Figure("a scrape of 10,000 series under that load, ms", scaled(many, 1e3))


def unbatched(rounds: int) -> Figures:
    load = Load(30_000, lines=1)
    peer, own = alternate(rounds, *(partial(cpu_a_sample, each, load) for each in (collectd, qadstream)))
    yield Figure("StatsD, one line a datagram: CPU a sample over collectd's", ratios(own, peer))
    yield Figure("the same, in ns", scaled(own, 1e9))


def lossless(_: int) -> Figures:
    """Halve the rate until a minute passes with no loss, then close in to within a tenth."""
    for start in (qadstream, collectd):
        rate = 3_200_000.0
        while rate > 10_000 and not _holds(start, Load(rate)):
            rate /= 2
        for factor in (2 ** (1 / 2), 2 ** (1 / 4), 2 ** (1 / 8)):
            rate *= factor if _holds(start, Load(rate * factor)) else 1
        yield Figure(f"{start.__name__}: samples a second held for a minute with no loss", [rate])


def _holds(start: Starter, load: Load) -> bool:
    with start(load) as receiver:
        sent = 0
        with sending(load, receiver) as send:
            for _ in range(60):
                sent += send(1)
                if kernel_drops(receiver.port):
                    return False
        if sent < 0.98 * 60 * load.rate:
            raise SystemExit(
                f"the sender cannot keep up {load.rate:,.0f} a second, so the figure would mean nothing"
            )
        # collectd's own counts fall short by the same few samples at any rate, so only its socket is judged.
        return start is collectd or receiver.counted() == sent


def kernel_drops(port: int) -> int:
    with Path("/proc/net/udp").open() as table:
        return sum(int(row[-1]) for row in map(str.split, table) if row[1] == f"0100007F:{port:04X}")
