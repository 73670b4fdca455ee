"""`qadstream incidents`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from qadstream.base.errors import InputError, UserError
from qadstream.base.text import printable
from qadstream.cli.agent_client import agent_flags, ask_agent
from qadstream.cli.common import tell, write_lines
from qadstream.config.fields import Address
from qadstream.config.load import load_config
from qadstream.config.schema import Config
from qadstream.incidents.incident import SeriesName
from qadstream.outputs.terminal.incidents import incident_line, local_time
from qadstream.state.contents import saved_incidents
from qadstream.state.directory import STATE_FILE
from qadstream.state.frames import DamagedError, NewerError, read_frames

_SERIES_SHOWN = 5


@click.command()
@agent_flags
@click.option("--output", type=click.Choice(["table", "json"]), default="table", show_default=True)
def command(file: Path, listen: Address | None, output: str) -> None:
    """List the open incidents and those of the last 30 days, whether or not the agent runs."""
    config = load_config(file, lambda _: None)
    try:
        incidents = ask_agent(config, listen, "incidents")
    except UserError as error:
        if listen or config.is_worker:
            raise
        incidents = _saved(config, error)
    if output == "json":
        write_lines([json.dumps(incidents, indent=2)])
    elif incidents:
        write_lines(line for each in incidents for line in _lines(each))
    else:
        tell("no incidents are on record")


def _saved(config: Config, why_not_asked: UserError) -> list[dict[str, Any]]:
    if config.state_dir is None:
        raise InputError(f"{why_not_asked}. To keep incidents while it is down, give it a state_dir")
    path = config.state_dir / STATE_FILE
    try:
        with path.open("rb") as state:
            saved_at, incidents = saved_incidents(read_frames(state))
    except FileNotFoundError:
        tell(f"no agent answers, and none has saved {path} yet")
        return []
    except (DamagedError, NewerError, OSError) as error:
        why = getattr(error, "strerror", error)
        raise InputError(f"{why_not_asked}. Nor can {path} be read: {why}") from None
    tell(f"no agent answers, so these are as it saved them at {local_time(saved_at)}")
    return incidents


def _lines(incident: dict[str, Any]) -> Iterator[str]:
    yield incident_line(incident, if_open=incident["state"])
    facts = [
        f"id {incident['id']}",
        f"began {local_time(incident['start'])}",
        ", then ".join(incident["kinds"]),
    ]
    if incident["ending"]:
        facts.append(f"ended: {incident['ending']}")
    yield f"    {'; '.join(facts)}"
    if incident["first_summary"] != incident["summary"]:
        yield f"    paged as: {printable(incident['first_summary'])}"
    if incident["current_summary"] not in (None, incident["summary"]):
        yield f"    now: {printable(incident['current_summary'])}"
    if incident["examples"]:
        yield f"    examples: {printable(', '.join(incident['examples']))}"
    if (count := incident["series_count"]) > 1:
        shown = incident["series"][:_SERIES_SHOWN]
        names = [str(SeriesName.from_json(each)) for each in shown]
        rest = f", and {count - len(shown):,} more" * (count > len(shown))
        yield f"    series: {printable(', '.join(names))}{rest}"
