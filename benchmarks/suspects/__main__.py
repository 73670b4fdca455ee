"""python -m benchmarks.suspects: prints its table in docs/detection.md."""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click

from benchmarks.suspects import calls, pods, releases
from benchmarks.suspects.trial import Outcome


def _print_row(name: str, owed: str, found: Iterable[Outcome]) -> None:
    outcomes = list(found)
    delays = [each.named_after for each in outcomes if each.named_after is not None]
    counts = (
        len(outcomes),
        sum(each.paged for each in outcomes),
        delays.count(0),
        sum(delay <= 60 for delay in delays),
        sum(bool(each.innocents) for each in outcomes),
        sum(each.paged_again for each in outcomes),
    )
    print(f"| {name} | {owed or 'nobody'} | {' | '.join(map(str, counts))} |", flush=True)


@click.command()
@click.option("--seeds", default=100, show_default=True)
@click.option("--first-seed", default=10_000, show_default=True, help="The rule was tuned below 10,000.")
@click.option(
    "--data", type=click.Path(exists=True, path_type=Path), help="The file of recorded faults and calm."
)
def main(seeds: int, first_seed: int, data: Path | None) -> None:
    print(
        "| what is slow | owed | runs | paged | right at the page | in a minute | an innocent | two pages |"
    )
    print("|---" * 8 + "|")
    every_seed = range(first_seed, first_seed + seeds)
    with ProcessPoolExecutor() as pool:
        for name, case in pods.CASES.items():
            _print_row(name, ", ".join(sorted(case.owed)), pool.map(partial(pods.trial, name), every_seed))
        for name, release in releases.CASES.items():
            _print_row(
                name,
                release.owed,
                pool.map(partial(releases.trial, name, data=data), every_seed[: seeds // 2]),
            )
        if data:
            one_edge = partial(calls.trial, data, first_seed)
            _print_row("a recorded fault", "its edge", pool.map(one_edge, calls.faults(data)))
            for share, factor in calls.SLOWDOWNS:
                general = partial(calls.trial, data, slowdown=(share, factor))
                _print_row(
                    f"{share:.0%} of recorded calls, {factor} times", "", pool.map(general, every_seed)
                )


if __name__ == "__main__":
    main()
