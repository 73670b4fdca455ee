"""`qadstream init`."""

import glob
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from qadstream.base.errors import InputError
from qadstream.base.text import counted
from qadstream.base.units import Unit
from qadstream.cli.common import tell
from qadstream.cli.input_flags import check_fit_for_traces, conditions, input_flags, log_keys
from qadstream.cli.inputs import encoding_in
from qadstream.config.load import parse_config
from qadstream.config.schema import DEFAULT_STATSD
from qadstream.offline.init.draft import Draft, InitOptions, log_drafts
from qadstream.offline.init.from_traces import trace_draft
from qadstream.offline.init.places import state_dir
from qadstream.offline.init.yaml_text import drafted_config, statsd_config
from qadstream.offline.traces import is_trace_file
from qadstream.sources.files.names import live_name

_FOR_STATSD = f"no file is given, so this takes StatsD on UDP {DEFAULT_STATSD}, with a series for each name"


@click.command()
@input_flags
def command(**flags: Any) -> None:
    """Print a config for these logs or traces, or with no file for StatsD."""
    if not flags["files"] and any(flags.values()):
        raise click.UsageError("the flags describe a log or traces; give their file, or no flags for StatsD")
    drafts = _drafts(flags) if flags["files"] else []
    followed = (each.source["path"] for each in drafts if "path" in each.source)
    folder = state_dir(drafts[0].name if drafts else "statsd", followed)
    content, file = (
        (drafted_config(drafts, folder) if drafts else statsd_config(folder)).encode(),
        _output_file(),
    )
    parse_config(content, file, tell)
    click.echo(content, nl=False)  # A config is UTF-8 whatever the locale, so it goes out as bytes.
    for line in [line for each in drafts for line in _choices(each)] or [_FOR_STATSD]:
        tell(line)
    tell(f"state goes to {folder}")
    if old_logs := [_with_rotations(each) for each in drafts if each.files]:
        tell(f"Next: qadstream learn -c {shlex.quote(file)} {' '.join(old_logs)}")
    tell(f"{'Then' if old_logs else 'Next'}: qadstream run -c {shlex.quote(file)}")


def _drafts(flags: dict[str, Any]) -> list[Draft]:
    keys = log_keys(flags) | ({"unit": Unit(flags["unit"])} if flags["unit"] else {})
    keys["where"] = conditions(flags)
    encoding_in(keys)
    options = InitOptions(keys, flags["by"])
    of_traces = [each for each in flags["files"] if is_trace_file(each, flags["format"])]
    if len(of_traces) == len(flags["files"]):
        check_fit_for_traces(flags)
    drafts, problems = log_drafts([each for each in flags["files"] if each not in of_traces], options)
    drafts += [trace_draft(of_traces, options)] if of_traces else []
    if not drafts:
        first, *rest = (line for problem in problems for line in problem.lines)
        raise InputError(first, details=rest)
    for problem in problems:
        tell(f"left out {problem.lines[0]}")
    return drafts


def _choices(draft: Draft) -> Iterator[str]:
    source, monitor = draft.source, draft.monitor
    if "path" in source:
        field = f", field {source['value']}" if "value" in source else ""
        yield f"{draft.name}: follows {source['path']}"
        yield f"  format {source['format']}{field}, unit {monitor['unit']}"
    else:
        addresses = (source[key] for key in ("listen", "grpc") if key in source)
        yield f"{draft.name}: takes OTLP on {' and '.join(addresses)}"
    count = len(set(source.get("routes", ())) - set(monitor["unless"].get("route", ())))
    routes = f", with {counted(count, 'route')}" if "routes" in source else ""
    yield f"  a series for each {' and '.join(monitor['by'])}{routes}" if monitor["by"] else "  one series"
    yield from (f"  left out: {label} {', '.join(values)}" for label, values in monitor["unless"].items())
    yield f"  suspects: {', '.join(monitor['suspects']) or 'none, since no field names a host or a status'}"
    yield from (f"  {key}: {monitor[key]}" for key in ("release", "floor") if key in monitor)
    yield from (f"  {note}" for note in draft.notes)


def _with_rotations(draft: Draft) -> str:
    """Returns the log's files, old and new, as a shell reads them."""
    if not (path := draft.source.get("path")):
        return shlex.join(draft.files)
    if os.path.lexists(path):
        stem, suffix = os.path.splitext(path)  # noqa: PTH122
        # Caddy and others put the date before the suffix.
        dated = [each for each in glob.glob(f"{glob.escape(stem)}?20*") if live_name(each) == path]  # noqa: PTH207
        marks = sorted({each[len(stem)] for each in dated if not each.startswith(path)})
        return " ".join([shlex.quote(path) + "*", *(f"{shlex.quote(stem + x)}20*{suffix}*" for x in marks)])
    return re.sub(r"[^*?]+", lambda plain: shlex.quote(plain[0]), path) + "*"


def _output_file() -> str:
    """Returns the name that the shell has given standard output, for the next command."""
    with suppress(OSError, ValueError):
        if (path := Path(f"/proc/self/fd/{sys.stdout.fileno()}").readlink()).is_file():
            return path.name if path.parent == Path.cwd() else str(path)
    return "qadstream.yaml"
