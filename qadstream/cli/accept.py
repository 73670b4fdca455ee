"""`qadstream accept`."""

from pathlib import Path

import click

from qadstream.cli.agent_client import control_agent, control_flags
from qadstream.cli.common import tell
from qadstream.config.fields import Address


@click.command()
@control_flags
def command(file: Path, listen: Address | None, words: tuple[str, ...]) -> None:
    """Tell the agent that a change is the new normal.

    It picks the series that have all WORDS in their monitor or labels, as in: nginx route=/cart
    """
    if not words:
        raise click.UsageError("give words that pick the series, such as a monitor's name")
    answer = control_agent(file, listen, "accept", {"words": words})
    tell(f"the present is now normal for {len(answer['series']):,} series")
