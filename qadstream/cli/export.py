"""`qadstream export`."""

import sys
from pathlib import Path
from typing import Any

import click

from qadstream.cli.common import Parsed
from qadstream.exports.files import EXPORTS
from qadstream.exports.site import (
    Site,
    parse_base_url,
    parse_job,
    parse_label,
    parse_program,
    parse_url,
    parse_word,
)
from qadstream.inputs.logs.formats.base import flag_name

_BASE_URL = Parsed("url", parse_base_url)


@click.command()
@click.argument("what", type=click.Choice(list(EXPORTS)))
@click.option(
    "--job",
    type=Parsed("name", parse_job),
    help="The job_name that scrapes the agents, if it does not start with qadstream.",
)
@click.option("--no-fleet", is_flag=True, help="Leave out of the alerts what only a fleet needs.")
@click.option(
    "--label", type=Parsed("name=value", parse_label), multiple=True, help="Add this label to every alert."
)
@click.option("--prometheus-url", type=_BASE_URL, help="Where people reach Prometheus.")
@click.option(
    "--grafana-url", type=_BASE_URL, help="Where people reach Grafana. Pages link to the dashboard."
)
@click.option(
    "--status-url",
    type=_BASE_URL,
    help="Where people reach the status page. {instance} stands for the scraped address.",
)
@click.option("--runbook-url", type=Parsed("url", parse_url), help="Your own copy of the runbook.")
@click.option("--datasource", type=Parsed("uid", parse_word), help="The uid of Prometheus in Grafana.")
@click.option("--program", type=Parsed("path", parse_program), help="The qadstream that systemd runs.")
@click.option("--group", type=Parsed("name", parse_word), help="A group that may read the logs, such as adm.")
def command(what: str, **flags: Any) -> None:
    """Print the alert rules, the dashboard, Grafana's alerts, the config's schema or the systemd unit."""
    export, given = EXPORTS[what], {name: value for name, value in flags.items() if value}
    site = Site(**given)
    for name in given:
        if name != "status_url" and "{instance}" in str(given[name]):
            raise click.UsageError(f"{flag_name(name)} cannot hold {{instance}}; only --status-url can")
        if name not in export.uses:
            click.echo(f"{flag_name(name)} changes nothing in '{what}'", err=True)
    running = Path(sys.argv[0]).absolute()
    if "program" in export.uses and "program" not in given and running != Path(site.program):
        click.echo(
            f"the unit runs {site.program}. Install it there, or name another place with --program. "
            "The service cannot see home folders",
            err=True,
        )
    click.echo(export.render(site), nl=False)
