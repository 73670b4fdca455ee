"""`qadstream check`."""

from pathlib import Path

import click

from qadstream.cli.common import FILE, tell
from qadstream.config.load import load_config


@click.command()
@click.argument("file", type=FILE)
def command(file: Path) -> None:
    """Validate a config, and report all of its problems at once."""
    config = load_config(file, tell)
    monitors = ", ".join(monitor.name for monitor in config.monitors)
    click.echo(f"{file}: ok (sources: {', '.join(config.sources)}; monitors: {monitors})")
