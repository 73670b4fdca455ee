"""`qadstream replay`."""

import csv
import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.cli.common import (
    FILE,
    Parsed,
    progress,
    report_losses,
    tell,
    write_lines,
)
from qadstream.cli.input_flags import input_flags
from qadstream.cli.inputs import Inputs, monitors_from_flags
from qadstream.config.fields import parse_duration
from qadstream.config.load import load_config
from qadstream.config.log_keys import LogKeys
from qadstream.config.monitors import MonitorConfig, WindowConfig
from qadstream.config.schema import Config, Limits
from qadstream.config.sources import FileSource, OtlpSource
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Snapshot
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.ordering import merged, sorted_on_disk, within_lateness
from qadstream.offline.pages import incidents_of
from qadstream.offline.replay import replay
from qadstream.offline.traces import is_trace_file
from qadstream.outputs.advice import blind_thresholds, input_warnings
from qadstream.outputs.rows import CsvRows, json_line, json_rows
from qadstream.outputs.status.report import Report
from qadstream.outputs.terminal.plain import REPLAY_HEADER, replay_lines

_DURATION = Parsed("duration", parse_duration)


@click.command()
@click.option(
    "-c", "--config", "file", type=FILE, help="Take monitors, interval and layout from this config."
)
@click.option("--source", help="Which of the config's sources the files stand in for.")
@input_flags
@click.option(
    "--suspect",
    "suspects",
    metavar="FIELD",
    multiple=True,
    help="Search this field for the cause of an incident. It makes no series.",
)
@click.option("--window", type=_DURATION, help="[default: 5m]")
@click.option("--interval", type=_DURATION, help="[default: 10s]")
@click.option(
    "--lateness", type=_DURATION, default="5m", show_default=True, help="How far rows may be out of order."
)
@click.option("--sort", is_flag=True, help="Sort on disk first, for rows in any order.")
@click.option(
    "--output", type=click.Choice(["table", "jsonl", "csv", "incidents"]), default="table", show_default=True
)
@click.option(
    "--report", "report_file", type=FILE, metavar="OUT.html", help="Also write charts and alerts here."
)
def command(
    file: Path | None,
    source: str | None,
    window: float | None,
    interval: float | None,
    lateness: float,
    sort: bool,
    output: str,
    report_file: Path | None,
    **flags: Any,
) -> None:
    """Run the agent's engine on files, by their own times."""
    config = load_config(file, tell) if file else None
    if config:
        inputs, monitors = _from_config(config, _chosen_source(config, source, flags), flags)
    else:
        inputs = Inputs(flags, {}, set(), timed=True)
        monitors = monitors_from_flags(flags, inputs, suspects=list(flags["suspects"]))
    if window:
        own_window = {"window": WindowConfig.model_construct(duration=window)}
        monitors = [each.model_copy(update=own_window) for each in monitors]
    engine, refused = Engine(monitors, config.limits if config else Limits()), Rejections()
    files = [
        sorted_on_disk(batches) if sort else within_lateness(name, batches, lateness)
        for name, batches in inputs.batches(monitors)
    ]
    report, readings, summarised, has_rows = Report(engine), 0, 0, output != "incidents"
    blind: dict[str, str] = {}

    def follow(snapshot: Snapshot) -> Snapshot:
        nonlocal readings, summarised
        for monitor in snapshot.monitors if has_rows and not summarised else ():
            readings += len(monitor.readings)
            summarised += sum(each.statistics is not None for each in monitor.readings)
        blind.update(blind_thresholds(snapshot))
        if report_file:
            report.follow(snapshot)
        advance()
        return snapshot

    # Rows that scroll past are their own progress.
    with progress(inputs.recordings, shown=not sys.stdout.isatty()) as advance:
        interval = interval or (config.interval if config else 10)
        pages_only = not (has_rows or report_file)
        snapshots = map(follow, replay(engine, merged(files), interval, refused, pages_only=pages_only))
        if has_rows:
            _write_rows(snapshots, output, monitors)
        else:
            for incident in incidents_of(snapshots, engine.incidents):
                write_lines([json.dumps(incident)])
    report_losses(inputs.counts, refused)
    for line in (*input_warnings(engine), *blind.values()):
        tell(line)
    if report_file:
        _save(report_file, report.render([Path(name).name for name in flags["files"]] or ["standard input"]))
    if readings and not summarised:
        tell("no window ever held min_samples; give a longer --window, and --interval to match")
    if evicted := sum(monitor.losses.evicted for monitor in engine.monitors):
        tell(f"{evicted:,} samples left their windows early; raise limits.samples in a config")


def _save(path: Path, page: str) -> None:
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another --report") from None
    tell(f"wrote {path}")


def _chosen_source(config: Config, name: str | None, flags: dict[str, Any]) -> str:
    watched = list(dict.fromkeys(monitor.source for monitor in config.monitors))
    kind = "otlp" if is_trace_file(next(iter(flags["files"]), "-"), flags["format"]) else "file"
    choices = [name] if name else [each for each in watched if config.sources[each].type == kind] or watched
    if len(choices) > 1 or choices[0] not in watched:
        raise InputError(
            f"say which source the files stand in for, with --source and one of: {', '.join(watched)}"
        )
    return choices[0]


def _from_config(config: Config, name: str, flags: dict[str, Any]) -> tuple[Inputs, list[MonitorConfig]]:
    if flags["by"] or flags["where"]:
        raise click.UsageError("with a config, 'by' and 'where' belong in its monitors")
    if suspects := flags["suspects"]:
        config = config.model_copy(
            update={"monitors": [_suspecting(each, suspects) for each in config.monitors]}
        )
    source = config.sources[name]
    is_file = isinstance(source, FileSource)
    keys = {
        key: getattr(source, key) for key in source.model_fields_set & LogKeys.model_fields.keys() if is_file
    }
    if isinstance(source, FileSource):
        keys = {"envelope": "none", "routes": ()} | keys  # The agent would read them so.
        keys |= {"unit": source.given_unit} if source.given_unit else {}
    if flags["format"] and flags["format"] != keys.get("format"):
        keys = {}
    if isinstance(source, OtlpSource) and source.routes:
        keys["routes"] = source.routes
    # A file has no StatsD types, so the condition that comes with such a source would match nothing.
    monitors = [each for each in config.monitors if each.source == name]
    wheres = ({k: v for k, v in each.where.items() if k not in source.implied_where} for each in monitors)
    monitors = [each.model_copy(update={"where": own}) for each, own in zip(monitors, wheres, strict=True)]
    labels = set().union(*(each.wanted_labels for each in monitors))
    is_timed = monitors[0].unit.is_time
    inputs = Inputs(flags, keys, labels, config.suspect_labels(name), timed=True, unit_is_known=is_timed)

    def unit(monitor: MonitorConfig) -> Unit:
        # A monitor's unit describes its own source, so it outranks what the files say only if they are that.
        describes_files = is_file and monitor.unit is not Unit.NONE and not flags["unit"]
        return monitor.unit if describes_files else inputs.unit or monitor.unit

    return inputs, [each.model_copy(update={"unit": unit(each)}) for each in monitors]


def _suspecting(monitor: MonitorConfig, fields: tuple[str, ...]) -> MonitorConfig:
    """Returns the monitor with these suspects too."""
    return monitor.model_copy(update={"suspects": (*monitor.suspects, *map(str.strip, fields))})


def _write_rows(snapshots: Iterable[Snapshot], output: str, monitors: list[MonitorConfig]) -> None:
    write = None
    for snapshot in snapshots:
        write = write or _start_output(output, monitors)
        write(snapshot)


def _start_output(output: str, monitors: list[MonitorConfig]) -> Callable[[Snapshot], None]:
    """Write the header, and return the function that writes a snapshot."""
    if output == "jsonl":
        return lambda snapshot: write_lines(map(json_line, json_rows(snapshot)))
    if output == "table":
        write_lines([REPLAY_HEADER])
        return lambda snapshot: write_lines(replay_lines(snapshot))
    rows, writer = CsvRows(monitors), csv.writer(sys.stdout)
    writer.writerow(rows.header)
    return lambda snapshot: writer.writerows(map(rows.cells, json_rows(snapshot)))
