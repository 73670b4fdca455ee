"""`qadstream run`."""

import asyncio
import ctypes
import logging
import platform
import signal
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import get_args

import click

from qadstream.base.errors import StartError
from qadstream.cli.common import FILE, Parsed
from qadstream.config.fields import Address, parse_address
from qadstream.config.fleet import RoleName
from qadstream.config.load import load_config
from qadstream.config.schema import Config, default_config
from qadstream.daemon.agent import Agent
from qadstream.daemon.own_log import start_logging
from qadstream.daemon.reload import ConfigOrigin
from qadstream.daemon.scheduler import Clock

log = logging.getLogger(__name__)

# By default glibc keeps the room of a large window's passing copies, and does so again for each thread. These
# are M_ARENA_MAX, M_MMAP_THRESHOLD and M_TRIM_THRESHOLD. A block of short windows is under the second.
_MALLOC_OPTIONS = (-8, 1), (-3, 7 << 20), (-1, 16 << 20)


@click.command()
@click.option(
    "-c", "--config", "file", type=FILE, help="A YAML config. Without one: StatsD on 127.0.0.1:8125."
)
@click.option(
    "--listen", type=Parsed("address", parse_address), help="Serve /metrics here, whatever the config says."
)
@click.option("--role", type=click.Choice(get_args(RoleName)), help="In a fleet, whatever the config says.")
@click.option("--log-format", type=click.Choice(["text", "json"]), default="text", show_default=True)
def command(file: Path | None, listen: Address | None, role: RoleName | None, log_format: str) -> None:
    """Run the agent."""

    def read() -> Config:
        config = load_config(file, lambda line: log.warning("%s", line)) if file else default_config()
        if role and not config.fleet:
            raise StartError(
                "--role needs a config with a 'fleet' block, such as fleet: {brokers: [kafka:9092]}"
            )
        fleet = config.fleet.model_copy(update={"role": role}) if role and config.fleet else config.fleet
        return config.model_copy(update={"listen": listen or config.listen, "fleet": fleet})

    start_logging(as_json=log_format == "json")
    serve(ConfigOrigin(read, file), Agent.run)


def serve(origin: ConfigOrigin, main: Callable[[Agent], Coroutine[None, None, None]]) -> None:
    # A request to reload must not kill an agent that is starting.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC_OPTIONS:
            ctypes.CDLL(None).mallopt(option, value)
    asyncio.run(main(Agent(origin, Clock())))
