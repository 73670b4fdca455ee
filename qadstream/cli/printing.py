"""What `stats` and `replay` print: results, notices, progress and errors."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

from qadstream.cli.common import FailureError
from qadstream.errors import InputError
from qadstream.outputs.text import counted, printable
from qadstream.recordings.recording import Recording
from qadstream.recordings.scan import RowCounts
from qadstream.samples.rejections import Reason, Rejections


def write_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


@contextmanager
def input_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FailureError("\n".join(map(printable, str(error).split("\n")))) from None


@contextmanager
def progress(recordings: Sequence[Recording], *, shown: bool) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, and the function that moves it."""
    if not (shown and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console  # Here, since it is slow to load.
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
