"""`qadstream calibrate`."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import Progress

from qadstream.calibration import orders
from qadstream.calibration.runner import Runner
from qadstream.calibration.studies import STUDIES, Row, fit_large_sizes
from qadstream.cli.common import Parsed
from qadstream.config.fields import number_where

_LARGEST_SIZE = 1_000_000


def _parse_sizes(text: str) -> list[int]:
    sizes: dict[int, None] = {}
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?\s*", part)
        if not (found and 2 <= int(found[1]) <= int(found[2] or found[1]) <= _LARGEST_SIZE):
            raise ValueError(f"cannot use {part!r}; give sizes from 2 to {_LARGEST_SIZE}, such as 2-10,100")
        sizes |= dict.fromkeys(range(int(found[1]), int(found[2] or found[1]) + 1))
    return list(sizes)


_SHARE = Parsed("share", number_where(lambda p: 0.01 <= p < 1, "a share from 0.01 to below 1, such as 0.95"))


@click.command()
@click.argument("study", type=click.Choice([*STUDIES, "orders"]))
@click.option("--n", "sizes", type=Parsed("sizes", _parse_sizes), help="Sample sizes.  [default: 2-10,100]")
@click.option("--p", type=_SHARE, help="Also a QAD of this order, or THDME of this width.")
@click.option(
    "--repetitions",
    type=click.IntRange(min=10),
    help="Samples of each size. By default enough for errors of 0.05% in constants, 0.5% in efficiencies.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--output", type=click.Choice(["table", "json"]), default="table", show_default=True)
def command(
    study: str, sizes: list[int] | None, p: float | None, repetitions: int | None, seed: int, output: str
) -> None:
    """Simulate the estimators on normal samples.

    \b
    constants  the factors that make each QAD an unbiased estimate of sigma
    scale      the efficiency of each QAD against the standard deviation
    location   the efficiency of each median against the mean
    orders     the file of factors that scaled_qad ships with
    """
    if study == "orders":
        if sizes or p:
            raise click.UsageError("'orders' covers every size and order; leave out --n and --p")
        with _runner(seed, {n: repetitions or orders.repetitions_for(n) for n in orders.SIZES}) as runner:
            text = orders.any_order_file(runner, repetitions)
        click.echo(text)
        return
    chosen = STUDIES[study].with_order(p)
    work = {n: repetitions or chosen.repetitions(n) for n in sizes or [*range(2, 11), 100]}
    with _runner(seed, work) as runner:
        rows = [chosen.row(runner, n, count) for n, count in work.items()]
    fits = fit_large_sizes(rows, chosen.orders) if study == "constants" else {}
    if output == "json":
        click.echo(json.dumps({"rows": rows} | ({"fit": fits} if fits else {}), indent=2))
    else:
        click.echo("\n".join(_table(rows, list(chosen.orders), fits)))


@contextmanager
def _runner(seed: int, work: dict[int, int]) -> Iterator[Runner]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("simulating", total=sum(n * count for n, count in work.items()))
        yield Runner(seed, lambda values: progress.advance(task, values))


def _table(rows: Sequence[Row], names: Sequence[str], fits: dict[str, Row]) -> Iterator[str]:
    yield f"{'n':>7}" + "".join(f"{name:>12}{'error':>9}" for name in names)
    for row in rows:
        yield f"{row['n']:>7}" + "".join(f"{row[name]:>12.5f}{row[f'{name}_se']:>9.5f}" for name in names)
    for name, fit in fits.items():
        alpha, beta = (f"{fit[key]:.3f} (error {fit[f'{key}_se']:.3f})" for key in ("alpha", "beta"))
        yield f"\n{name}: K(n) = {fit['limit']:.7f} (1 + alpha/n + beta/n^2), alpha = {alpha}, beta = {beta}"
