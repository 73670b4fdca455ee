"""`qadstream stats`."""

import json
from typing import Any

import click

from qadstream.base.steps import finish
from qadstream.cli.common import bar_block, progress, report_losses, write_lines
from qadstream.cli.input_flags import input_flags
from qadstream.cli.inputs import Inputs, monitors_from_flags
from qadstream.config.schema import Limits
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.replay import feed
from qadstream.outputs.rows import json_row
from qadstream.outputs.terminal.plain import describe

_EVERYTHING = 2**53


@click.command()
@input_flags
@click.option("--output", type=click.Choice(["table", "json"]), default="table", show_default=True)
def command(output: str, **flags: Any) -> None:
    """Summarise whole files, or standard input."""
    inputs, refused = Inputs(flags, {}, set(), timed=False), Rejections()
    monitors = monitors_from_flags(
        flags, inputs, window={"size": _EVERYTHING}, min_samples=1, anomalies=False, failed={}
    )
    engine = Engine(monitors, Limits(series=100_000, samples=_EVERYTHING))
    with progress(inputs.recordings, shown=True) as advance:
        for _, batches in inputs.batches(monitors):
            for batch in batches:
                feed(engine, batch, 0.0, refused)
                advance()
    report_losses(inputs.counts, refused)

    snapshot = finish(engine.evaluate(0.0))
    found = [(each.config, reading) for each in snapshot.monitors for reading in sorted(each.readings)]
    if output == "json":
        click.echo(json.dumps([json_row(None, *each) for each in found], indent=2))
        return
    for config, reading in found:
        if window := engine.view_window(config.name, reading.labels):
            write_lines([*describe(config, reading, window.shape(bars=14), bar_block()), ""])
