"""`qadstream demo`: the real agent, fed made-up traffic through its real socket."""

import asyncio
import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress

import click
import numpy as np
from rich.console import Console
from rich.live import Live

from qadstream.cli.run import serve
from qadstream.config.load import parse_config
from qadstream.config.schema import DEFAULT_LISTEN, DEFAULT_STATSD
from qadstream.daemon.agent import Agent
from qadstream.daemon.own_log import start_logging
from qadstream.daemon.reload import ConfigOrigin
from qadstream.outputs.terminal.live_table import live_view

CONFIG = f"""
interval: 1s
sources:
  statsd: {{type: statsd, udp: "{DEFAULT_STATSD}"}}
monitors:
  - {{name: demo, where: {{metric: demo.request}}, by: [route], suspects: [pod], window: 10s}}
  - {{name: yours, match: "*", where: {{demo: ""}}, by: [metric], window: 1m, min_samples: 2}}
""".encode()

_CALM_SECONDS = 45
_FAULT_SECONDS = 40
_PODS, _SLOW_POD = ("web-1", "web-2", "web-3", "web-4"), "web-3"
_BURSTS_A_SECOND = 10


@click.command()
def command() -> None:
    """Run the agent on made-up traffic, with a live table."""
    start_logging(_AboveTheTable())
    serve(ConfigOrigin(lambda: parse_config(CONFIG, "demo")), _demonstrate)


def traffic(random: np.random.Generator, elapsed: float) -> Iterator[str]:
    """Yields a tenth of a second of four routes, as StatsD lines."""
    is_faulty = elapsed % (_CALM_SECONDS + _FAULT_SECONDS) >= _CALM_SECONDS
    routes = {
        "/steady": random.normal(40, 4, 5),
        "/whole-ms": 1 + random.poisson(0.52, 5),
        "/heavy-tail": 20 * (1 + random.pareto(1.2, 5)),
        "/checkout": 80 * random.lognormal(0, 0.08, 5),
    }
    for route, timings in routes.items():
        for timing, pod in zip(timings, random.choice(_PODS, len(timings)), strict=True):
            slowness = 6 if is_faulty and (route, pod) == ("/checkout", _SLOW_POD) else 1
            yield f"demo.request:{slowness * timing:.3f}|ms|#route:{route},pod:{pod},demo"


async def _demonstrate(agent: Agent) -> None:
    helpers = [asyncio.create_task(_send(agent)), asyncio.create_task(_show(agent))]
    try:
        await agent.run()
    finally:
        for helper in helpers:
            helper.cancel()


async def _send(agent: Agent) -> None:
    await agent.ready.wait()
    random, started = np.random.default_rng(0), agent.clock.now()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        while True:
            with suppress(OSError):
                client.sendto(
                    "\n".join(traffic(random, agent.clock.now() - started)).encode(), DEFAULT_STATSD
                )
            await asyncio.sleep(1 / _BURSTS_A_SECOND)


async def _show(agent: Agent) -> None:
    await agent.ready.wait()
    console = Console()
    console.print(f"Status page: http://{DEFAULT_LISTEN}/  Metrics: http://{DEFAULT_LISTEN}/metrics")
    console.print(f"After {_CALM_SECONDS} s, one pod turns slow on /checkout. Ctrl-C stops.", highlight=False)
    if not console.is_terminal:
        await asyncio.sleep(2)
        while True:
            console.print(live_view(agent.snapshot))
            await asyncio.sleep(10)
    with Live(console=console, auto_refresh=False) as live:
        while True:
            live.update(live_view(agent.snapshot), refresh=True)
            await asyncio.sleep(0.5)


class _AboveTheTable(logging.Handler):
    """Looks standard error up for each line, since the live table replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)
