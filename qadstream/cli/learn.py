"""`qadstream learn`."""

import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import click

from qadstream.base.errors import InputError
from qadstream.base.text import counted
from qadstream.cli.common import (
    FILE,
    progress,
    report_losses,
    tell,
    write_lines,
)
from qadstream.config.load import load_config
from qadstream.config.schema import Config
from qadstream.detect.paging import kinds_that_may_page
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.learn.learn import LearnResult, learn
from qadstream.offline.learn.old_logs import files_by_source
from qadstream.outputs.advice import input_warnings
from qadstream.outputs.readiness import describe_wait
from qadstream.outputs.terminal.incidents import incident_line, local_time
from qadstream.state.contents import Restored, capture
from qadstream.state.directory import StateDirectory
from qadstream.state.frames import DamagedError, Frame, NewerError, read_frames
from qadstream.state.learned import Merger
from qadstream.state.moment import Moment

_TWO_NIGHTS = 2 * 86_400
_IF_LOCKED = "an agent is using it; stop it, learn, and start it again"


@click.command()
@click.option(
    "-c", "--config", "file", type=FILE, required=True, help="The agent's config, with a state_dir."
)
@click.option("--source", help="The source that the files belong to, if their names do not show it.")
@click.argument("files", nargs=-1, required=True)
def command(file: Path, source: str | None, files: tuple[str, ...]) -> None:
    """Learn what is usual from old logs or traces, and print the incidents that they would have raised."""
    config = load_config(file, tell)
    if config.is_worker:
        raise InputError(f"{file}: a fleet's worker keeps no state_dir; learn with an agent's config")
    if config.state_dir is None:
        raise InputError(f"{file}: there is nowhere to keep baselines; add a line such as state_dir: state")
    paths = files_by_source(config, files, source)
    with closing(StateDirectory(config.state_dir, _IF_LOCKED)) as directory:
        with _saved(directory, config) as frames:
            bookmarked = Restored(frames, config, Moment.at(time.time())).bookmarks.keys()
        results = [learn(config, *each, partial(progress, shown=True)) for each in paths.items()]
        for result in results:
            _report_losses(result)
        mergers = [
            Merger(each.frames(config, has_bookmarks=each.source in bookmarked), config, Moment.at(0))
            for each in results
        ]
        _save(directory, config, mergers)
    for result, merger in zip(results, mergers, strict=True):
        write_lines(incident_line(each, if_open="to the end") for each in result.pages)
        sys.stdout.flush()
        for line in _summary(result, merger):
            tell(line)
    tell(f"saved in {config.state_dir}. Next: qadstream run -c {shlex.quote(str(file))}")


def _report_losses(result: LearnResult) -> None:
    for notice in result.logs.notices:
        tell(notice)
    try:
        report_losses(result.logs.counts, Rejections(result.logs.refused))
    except InputError:
        raise InputError(
            f"{result.source}: no line gives a request with its time, so nothing is learned or saved. "
            "Without learning, 'qadstream run' needs only a few minutes of traffic"
        ) from None


@contextmanager
def _saved(directory: StateDirectory, config: Config) -> Iterator[Iterator[Frame]]:
    """Yields the state's frames, or those of an agent that has seen nothing."""
    try:
        if directory.file.exists():
            with directory.file.open("rb") as file:
                yield read_frames(file)
        else:
            yield capture(Engine([], config.limits), config, Moment.at(time.time()), {})
    except (DamagedError, NewerError, PermissionError) as error:
        why = getattr(error, "strerror", error)
        raise InputError(f"{directory.file} is left alone: {why}; mend or move it, and learn again") from None


def _save(directory: StateDirectory, config: Config, mergers: list[Merger]) -> None:
    try:
        with _saved(directory, config) as frames:
            for merger in mergers:
                frames = merger.into(frames)
            directory.replace(map(Frame.encode, frames))
    except OSError as error:
        raise InputError(f"cannot write {directory.file}: {error.strerror}; it is as it was") from None


def _summary(result: LearnResult, merger: Merger) -> Iterator[str]:
    assert result.last
    count, listed, end = result.page_count, len(result.pages), result.last.time
    samples = result.logs.counts.samples - result.logs.refused.total
    unlisted = f", of which the first {listed:,} are listed" * (count > listed)
    yield (
        f"{result.source}: {counted(samples, 'request')} from {local_time(result.start)} to "
        f"{local_time(end)} would have raised {count or 'no'} page{'s' * (count != 1)}{unlisted}"
    )
    yield from input_warnings(result.engine)
    ready, series = result.readiness()
    yield f"{ready:,} of {series:,} series can page from their first request"
    monitors = [each.config for each in result.last.monitors]
    if mute := [each.name for each in monitors if not kinds_that_may_page(each.kinds)]:
        yield from (f"monitor {name} {describe_wait(None)}" for name in mute)
    if ready < series and len(mute) < len(monitors):
        yield "the others had too few requests, or too short a log"
    if kept := merger.outcomes["kept"]:
        yield f"the saved baselines of {kept:,} series stay, and gain the logs' habits"
    if end - result.start < _TWO_NIGHTS:
        yield "the logs span under two days, and a nightly job is known only once it has been seen twice"
