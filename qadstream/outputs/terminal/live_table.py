"""Snapshots as the demo's table."""

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from qadstream.base.text import printable
from qadstream.engine.snapshot import Snapshot
from qadstream.outputs.terminal.plain import headline_values, series_name, warnings


def live_view(snapshot: Snapshot) -> Group:
    """Returns every series, and below them the pages that would be out now."""
    pages = (Text(f"PAGE  {printable(x.sentence)}", "bold red") for x in snapshot.incidents.open if x.id)
    return Group(_table(snapshot), *pages)


def _table(snapshot: Snapshot) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("series")
    for heading in ("samples", "median", "MAD", "SQAD", "OQAD"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("warnings", style="yellow")
    for config, readings, _ in snapshot.monitors:
        for reading in readings:
            cells = headline_values(config, reading)
            table.add_row(
                Text(series_name(config, reading)), str(reading.samples), *cells, Text(warnings(reading))
            )
    return table
