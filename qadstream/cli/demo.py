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
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.outputs.terminal.live_table import live_view

CONFIG = f"""
interval: 1s
controls: on
sources:
  statsd: {{type: statsd, udp: "{DEFAULT_STATSD}"}}
monitors:
  - name: demo
    where: {{metric: demo.request}}
    by: [route]
    suspects: [pod]
    release: version
    thresholds: {{sqad: 150ms}}
    window: 10s
  - {{name: yours, match: "*", where: {{demo: ""}}, by: [metric], window: 1m, min_samples: 2}}
""".encode()

# Each round is calm and then has a fault, and the faults take turns.
_CALM_SECONDS, _ROUND_SECONDS = 60, 100
_FAULTS = "a failing pod", "a slow release", "a slow pod"
_SHOP = {"/cart": 30, "/checkout": 80, "/search": 55}
_PODS = "web-1", "web-2", "web-3", "web-4"
_BURSTS_A_SECOND = 10
_FIRST_LIVE_FAULT_AFTER = 10
PAST_SECONDS = 2 * _ROUND_SECONDS + _CALM_SECONDS - _FIRST_LIVE_FAULT_AFTER


@click.command()
def command() -> None:
    """Run the agent on made-up traffic, with a live table."""
    start_logging(_AboveTheTable())
    serve(ConfigOrigin(lambda: parse_config(CONFIG, "demo")), _demonstrate)


def traffic(random: np.random.Generator, elapsed: float) -> Iterator[str]:
    """Yields a tenth of a second of five routes, as StatsD lines."""
    turn, into_it = divmod(int(elapsed), _ROUND_SECONDS)
    fault = _FAULTS[turn % len(_FAULTS)] if into_it >= _CALM_SECONDS else None
    routes: dict[str, np.ndarray] = {
        route: median * random.lognormal(0, 0.1, 5) for route, median in _SHOP.items()
    }
    routes |= {"/whole-ms": 1 + random.poisson(0.52, 5), "/heavy-tail": 20 * (1 + random.pareto(1.2, 5))}
    for route, timings in routes.items():
        for timing, pod in zip(timings, random.choice(_PODS, len(timings)), strict=True):
            is_new = fault == "a slow release" and route == "/search"
            is_slow = is_new or (fault == "a slow pod" and route in _SHOP and pod == "web-3")
            status = 502 if (fault, route, pod) == ("a failing pod", "/checkout", "web-1") else 200
            tags = f"route:{route},pod:{pod},version:1.{turn if is_new else 0},status:{status},demo"
            yield f"demo.request:{timing * (6 if is_slow else 1):.3f}|ms|#{tags}"


async def _play_the_past(agent: Agent, started: float) -> None:
    """Gives the agent baselines and two past incidents, so that there is something to see at once."""
    random, parser = np.random.default_rng(0), BulkStatsdParser(agent.config.limits.labels)
    logging.disable()  # Their lines would have the present time.
    for second in range(PAST_SECONDS):
        lines = (line for _ in range(_BURSTS_A_SECOND) for line in traffic(random, second))
        agent.engine.ingest("statsd", parser.parse("\n".join(lines).encode()), started + second)
        await agent.scheduler.evaluate(started + second)
    logging.disable(logging.NOTSET)


async def _demonstrate(agent: Agent) -> None:
    await _play_the_past(agent, started := agent.clock.now() // 1 - PAST_SECONDS + 1)
    helpers = [asyncio.create_task(_send(agent, started)), asyncio.create_task(_show(agent))]
    try:
        await agent.run()
    finally:
        for helper in helpers:
            helper.cancel()


async def _send(agent: Agent, started: float) -> None:
    await agent.ready.wait()
    random = np.random.default_rng(1)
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
    console.print("In a few seconds, one pod turns slow on three routes. Ctrl-C stops.")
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
