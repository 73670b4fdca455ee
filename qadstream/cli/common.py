"""What the commands share: flags' types, notices and progress."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from qadstream.base.errors import InputError
from qadstream.base.text import counted, printable
from qadstream.inputs.samples.rejections import Reason, Rejections
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts

FILE = click.Path(path_type=Path, readable=False)  # The error from opening it says more than click's.


class Parsed(click.ParamType[Any]):
    """A flag that is read like the same value in a config."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def write_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)


def bar_block() -> str:
    return "\N{FULL BLOCK}" if sys.stdout.encoding.lower().startswith("utf") else "#"


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


@contextmanager
def progress(recordings: Sequence[Recording], *, shown: bool) -> Iterator[Callable[[], None]]:
    """Shows a bar on a terminal, and yields the function that moves it."""
    if not (shown and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console  # It is slow to load, and seldom needed.
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("reading", total=sum(each.size or 0 for each in recordings) or None)
        yield lambda: bar.update(task, completed=sum(each.bytes_read for each in recordings))


def report_losses(counts: RowCounts, refused: Rejections) -> None:
    """Tell of every row that gave no sample. If none gave one, that is an error."""
    filtered = refused.pop(Reason.NO_MONITOR, None)
    if counts.without_value:
        tell(f"{counted(counts.without_value, 'row')} had no value")
    for lost in (*counts.skipped.values(), *refused.values()):
        tell(f"skipped {counted(lost.count, 'row')}; the first: {lost.example}")
    if filtered:
        tell(f"left out {counted(filtered.count, 'row')} that no monitor took; the first: {filtered.line!r}")
    if counts.samples <= refused.total + (filtered.count if filtered else 0):
        raise InputError("no usable row is left")
