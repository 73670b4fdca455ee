"""`qadstream run`."""

import asyncio
import logging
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
    asyncio.run(main(Agent(origin, Clock())))
