"""python -m benchmarks.compare: prints the tables in docs/compare.md."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click

from benchmarks.compare import coverage, recorded, releases

_PARTS = "recorded", "coverage", "releases"


def _print_table(*header: str) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")


def _print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--seeds", default=200, show_default=True)
@click.option("--first-seed", default=10_000, show_default=True, help="The rule was tuned below 10,000.")
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The file of recorded calm.")
def main(parts: tuple[str, ...], seeds: int, first_seed: int, data: Path | None) -> None:
    if data and "recorded" in (parts or _PARTS):
        _print_table("the second stretch", "pairs", "`compare` says worse", "Mann-Whitney does")
        for change in recorded.CHANGES:
            _print_row(change, *recorded.times_worse(data, change))
    if "coverage" in (parts or _PARTS):
        runs = [(count, in_spells) for count in (1500, 100) for in_spells in (False, True)]
        _print_table("the worst figure's coverage", *(f"{n:,}{', in spells' * spells}" for n, spells in runs))
        for shape in coverage.SHAPES:
            _print_row(
                shape, *(f"{min(coverage.coverage(shape, n, 1000, in_spells=x)):.0%}" for n, x in runs)
            )
    if "releases" in (parts or _PARTS):
        _print_table("the release", "runs", "warned within 20 minutes", "within an hour")
        trial = partial(releases.warned_after, seeds=range(first_seed, first_seed + seeds), data=data)
        with ProcessPoolExecutor() as pool:
            for name, delays in zip(releases.CASES, pool.map(trial, releases.CASES), strict=True):
                _print_row(name, seeds, sum(each <= 1200 for each in delays), len(delays))


if __name__ == "__main__":
    main()
