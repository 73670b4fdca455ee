"""`qadstream maintenance`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from qadstream.cli.agent_client import control_agent, control_flags
from qadstream.cli.common import Parsed, tell
from qadstream.config.fields import Address, parse_duration_or_zero


@click.command()
@control_flags
@click.option(
    "--for",
    "seconds",
    type=Parsed("duration", parse_duration_or_zero),
    required=True,
    help="Such as 2h. 0s ends it.",
)
def command(file: Path, listen: Address | None, words: tuple[str, ...], seconds: float) -> None:
    """Have series neither page nor learn for a while.

    It picks those that have all WORDS in their monitor or labels. No words means every series, later
    ones too.
    """
    answer = control_agent(file, listen, "maintenance", {"words": words, "for": f"{seconds:f}s"})
    which = f"{len(answer['series']):,} series" if words else "every series"
    if until := answer["until"]:
        tell(
            f"maintenance for {which} lasts until {datetime.fromtimestamp(until, UTC):%Y-%m-%d %H:%M:%S} UTC"
        )
    else:
        tell(f"maintenance is over for {which}")
