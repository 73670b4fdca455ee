"""python -m benchmarks.causes FILE...: prints its table in docs/causes.md."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import click

from benchmarks.causes.faults import FAULTS, Draw
from benchmarks.causes.play import PERFECT, Delivery, Export, drawn, exports, incidents
from benchmarks.causes.traces import Trace, read_traces

_FAULT_STARTS, _END = 25 * 60, 33 * 60


class Outcome(NamedTuple):
    pages_without_ids: int
    paged: bool
    pages: int
    is_right: bool
    """Each guilty service has one incident that names it, and there is no other. With none, none is named."""
    was_right_at_once: bool
    blames_another: bool


def _play(path: Path, seed: int, fault: Callable[[Random], Trace], delivery: Delivery) -> list[Export]:
    random, calm = Random(seed), read_traces(path)["calm", ""]
    before = drawn(0, _FAULT_STARTS, lambda: random.choice(calm))
    return exports([*before, *drawn(_FAULT_STARTS, _END, lambda: fault(random))], seed, delivery)


def _judge(sent: list[Export], guilty: list[str]) -> Outcome:
    found = incidents(sent, _END)
    final = sorted(each["cause"]["service"] for each in found if each["cause"])
    first = sorted(name for x in found if (name := x["first_summary"].partition("Cause: ")[2].split(",")[0]))
    is_right = final == guilty and len(found) == (len(guilty) or len(found))
    # With no ids nothing is joined, so these are the pages of an agent that knows no causes.
    for _, request in sent:
        for span in request["resourceSpans"][0]["scopeSpans"][0]["spans"]:
            span["traceId"] = ""
    counts = len(incidents(sent, _END)), bool(found), len(found)
    return Outcome(*counts, is_right, is_right and first == guilty, not {*final, *first} <= {*guilty})


def recorded(path: Path, stretch: tuple[str, str], seed: int) -> Outcome:
    traces = read_traces(path)[stretch]
    return _judge(_play(path, seed, lambda random: random.choice(traces), PERFECT), [stretch[1]])


def our_own(path: Path, name: str, seed: int) -> Outcome:
    calm, fault = read_traces(path)["calm", ""], FAULTS[name]
    draw = Draw.over(calm, seed)
    sent = _play(path, seed, lambda random: fault.change(random.choice(calm), draw), fault.delivery)
    return _judge(sent, sorted([draw.guilty, draw.other][: fault.guilty]))


def _print_row(name: str, found: Iterable[Outcome]) -> None:
    outcomes = list(found)
    paged = [each for each in outcomes if each.paged]
    cells = (
        name,
        len(outcomes),
        f"{sum(x.pages_without_ids > 0 for x in outcomes)}, {sum(x.pages_without_ids for x in outcomes)}",
        f"{len(paged)}, {sum(each.pages for each in paged)}",
        sum(each.is_right for each in paged),
        sum(each.was_right_at_once for each in paged),
        sum(each.blames_another for each in paged),
    )
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=3, show_default=True, help="Faults of our own get twice as many.")
@click.option("--first-seed", default=1000, show_default=True, help="The rule was tuned below 1,000.")
def main(files: tuple[Path, ...], seeds: int, first_seed: int) -> None:
    print(
        "| fault | runs | without ids: paged, pages | paged, pages | right | at the page | another blamed |"
    )
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:

        def run(trial: Callable[..., Outcome], cases: list[tuple[Path, Any]], count: int) -> list[Outcome]:
            started = [pool.submit(trial, *each, first_seed + at) for each in cases for at in range(count)]
            return [each.result() for each in started]

        for path in files:
            stretches = [(path, each) for each in read_traces(path) if each[1]]
            _print_row(f"recorded, in {path.name.partition('.')[0]}", run(recorded, stretches, seeds))
        for name in FAULTS:
            _print_row(name, run(our_own, [(path, name) for path in files], 2 * seeds))


if __name__ == "__main__":
    main()
