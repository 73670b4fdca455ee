"""Snapshots as tables in a terminal."""

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.outputs.advice import page_text
from qadstream.outputs.readiness import is_paging
from qadstream.outputs.text import printable
from qadstream.units import format_value


def series_name(config: MonitorConfig, reading: Reading) -> str:
    return printable(" ".join([config.name, *(value for _, value in reading.labels)]))


def headline_values(config: MonitorConfig, reading: Reading) -> list[str]:
    """The median, MAD, SQAD and OQAD, blank where there is none."""
    found = reading.statistics
    values = [found.median, *(each.value for each in found.dispersions[:3])] if found else []
    return [format_value(value, config.unit) for value in values] + [""] * (4 - len(values))


def warnings(reading: Reading) -> str:
    incident = [
        *reading.anomalies,
        *(
            f"suspect {printable(each.name)} ({each.slow_share:.0%} of slow, {each.share:.0%} of all)"
            for each in reading.suspects
        ),
    ]
    if reading.statistics is None:
        return "; ".join([*incident, "too few samples"])
    traps = {"degenerate": reading.statistics.degenerate, "unstable": reading.statistics.unstable}
    return "; ".join([*incident, *(f"{trap}: {', '.join(hit)}" for trap, hit in traps.items() if hit)])


def live_view(snapshot: Snapshot) -> Group:
    """Every series, and below them the pages that would be out now."""
    pages = (
        Text(f"PAGE  {printable(page_text(config, reading))}", "bold red")
        for config, readings, *_ in snapshot.monitors
        for reading in readings
        if is_paging(reading)
    )
    return Group(_table(snapshot), *pages)


def _table(snapshot: Snapshot) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("series")
    for heading in ("samples", "median", "MAD", "SQAD", "OQAD"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("warnings", style="yellow")
    for config, readings, *_ in snapshot.monitors:
        for reading in readings:
            cells = headline_values(config, reading)
            table.add_row(
                Text(series_name(config, reading)), str(reading.samples), *cells, Text(warnings(reading))
            )
    return table
