"""python -m benchmarks.cost [NAME]...: run the named benchmarks, or all."""

import gc

import click

from benchmarks.cost import (
    evaluation,
    exactness,
    files,
    fleet,
    footprint,
    library,
    many_series,
    quiet,
    statsd,
    storm,
    suite,
    suspects,
    tailing,
    templates,
    traces,
    windows,
)
from qadstream.cli import GC_THRESHOLD

BENCHMARKS = {
    "batched": statsd.batched,
    "unbatched": statsd.unbatched,
    "series": many_series.cpu,
    "history": many_series.memory,
    "learn": quiet.learn,
    "unchanged": quiet.unchanged,
    "tailing": tailing.nginx,
    "containers": tailing.json_in_cri,
    "silent": tailing.silent,
    "templates": templates.one_search,
    "suspects": suspects.intake,
    "releases": suspects.limits_and_releases,
    "storm": storm.evaluation,
    "reservoirs": storm.memory,
    "slide": library.slide,
    "windows": windows.three_ways,
    "observe": library.observe,
    "extend": library.extend,
    "evaluation": evaluation.against_numpy,
    "memory": footprint.per_sample,
    "idle": footprint.idle,
    "limits": footprint.at_limits,
    "lossless": statsd.lossless,
    "otlp": traces.otlp,
    "files": files.commands,
    "compare": files.compare,
    "state": files.state,
    "growth": evaluation.growth,
    "fleet": fleet.roles,
    "recovery": fleet.recovery,
    "tests": suite.cpu,
    "exactness": exactness.errors,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
@click.option("--rounds", default=3, show_default=True, help="How often each side takes its turn.")
def main(names: tuple[str, ...], rounds: int) -> None:
    gc.set_threshold(GC_THRESHOLD)  # As in the agent, and for the peers too.
    print("| work | median | range |\n|---|---|---|")
    for name in names or BENCHMARKS:
        for figure in BENCHMARKS[name](rounds):
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main()
