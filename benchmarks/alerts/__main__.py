"""python -m benchmarks.alerts: the default rules and plainer ones, on the same traffic."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import click
import yaml

from benchmarks.alerts.cases import Case, Service, Spans
from benchmarks.alerts.causes import HALVES
from benchmarks.alerts.events import EVENTS, event_case, synthetic_calm
from benchmarks.alerts.laws import LAWS, judge
from benchmarks.alerts.outages import OUTAGES, outage_case
from benchmarks.alerts.recorded import busiest_calm, recorded_faults
from benchmarks.alerts.storms import STORMS, storm_service
from benchmarks.alerts.traffic import incident_case, quiet_case, slow_tenth_case
from benchmarks.alerts.trial import RULES, incidents_by_service, pages

_SETS = ("faults", "events", "incidents", "tenth", "quiet", "outages", "storms", "laws", "causes")
_CASES_A_JOB, _TRIALS_A_JOB = 40, 250


class Outcome(NamedTuple):
    case: str
    pages: dict[str, int]
    delays: dict[str, list[float] | None]
    """For each rule, or None if it was wrong."""


class Job(NamedTuple):
    cases: Callable[[], list[Case]]
    score: Callable[[Case, Spans], list[float] | None] = Case.delays

    def run(self, keys: dict[str, Any]) -> list[Outcome]:
        cases = self.cases()
        return [
            Outcome(
                case.name,
                {rule: len(spans) for rule, spans in found.items()},
                {rule: self.score(case, spans) for rule, spans in found.items()},
            )
            for case, found in zip(cases, pages(cases, **keys), strict=True)
        ]


def _events(name: str, data: Path, seeds: range) -> list[Case]:
    calm = busiest_calm(data)
    return [event_case(name, calm[seed % len(calm)], seed) for seed in seeds]


def _row(data: Path, seeds: range, keys: dict[str, Any], name: str) -> str:
    calm = busiest_calm(data)
    if name in STORMS:
        services = [storm_service(name, calm, seed) for seed in seeds]
    else:
        services = [Service.of(outage_case(name, calm[seed % len(calm)], seed)) for seed in seeds]
    found = map(Service.delays, services, incidents_by_service(services, **keys))
    return f"| {name} | {_right([each for each in found if each is not None])} |"


def _law(data: Path | None, name: str, seeds: range) -> list[bool | None]:
    """One case in four has synthetic calm, and without the recordings all do."""
    recorded = busiest_calm(data) if data else []
    calm = (recorded[seed % 8] if seed % 8 < len(recorded) else synthetic_calm(seed) for seed in seeds)
    return judge(list(map(LAWS[name], calm, seeds)))


def _half(data: Path | None, name: str, seeds: range) -> list[bool | None]:
    calm = [*(busiest_calm(data) if data else ()), synthetic_calm(0), synthetic_calm(1)]
    services, verdicts = zip(*(HALVES[name](calm, seed) for seed in seeds), strict=True)
    return [verdict(own) for verdict, own in zip(verdicts, incidents_by_service(services), strict=True)]


def _tell_law(name: str, seeds: range, held: list[bool | None]) -> None:
    broken = [seed for seed, verdict in zip(seeds, held, strict=True) if verdict is False]
    print(
        f"{name}: {held.count(True)} held, {len(broken)} broken {broken}, {held.count(None)} moot", flush=True
    )


def _parts(seeds: range, size: int) -> list[range]:
    return [seeds[start : start + size] for start in range(0, len(seeds), size)]


def _right(delays: list[list[float]]) -> str:
    return f"{len(delays)}" + (f", {median(chain(*delays)):.0f} s" if any(delays) else "")


def _each(make: Callable[[int], Case], seeds: range) -> list[Case]:
    return list(map(make, seeds))


def _jobs(make: Callable[[int], Case], seeds: range, **keys: Any) -> list[Job]:
    return [Job(partial(_each, make, part), **keys) for part in _parts(seeds, _CASES_A_JOB)]


def _cell(name: str, outcomes: list[Outcome], rule: str) -> str:
    if name == "quiet":
        return f"{sum(each.pages[rule] for each in outcomes):,}"
    return _right([delays for each in outcomes if (delays := each.delays[rule]) is not None])


def _report(results: dict[str, list[Outcome]]) -> None:
    print("Series that were right, with the median delay. For quiet series, false pages.\n")
    print("| rule |", *(f"{name}, of {len(outcomes)} |" for name, outcomes in results.items()))
    print("|---" * (1 + len(results)) + "|")
    for rule in RULES:
        print(f"| {rule} |", *(f"{_cell(*each, rule)} |" for each in results.items()))
    print()
    for name, outcomes in results.items():
        wrong = Counter(each.case for each in outcomes if each.delays[RULES[0]] is None)
        print(f"{RULES[0]} was wrong in {name}: {dict(wrong)}")


@click.command()
@click.argument("sets", nargs=-1, type=click.Choice(_SETS))
@click.option(
    "--data", type=click.Path(exists=True, path_type=Path), help="The file of recorded faults and calm."
)
@click.option("--seed", default=1_000_000, help="The first seed. The rules were tuned on seeds below 10,000.")
@click.option("--events", default=12, help="Series for each event.")
@click.option("--incidents", default=480)
@click.option("--days", default=160, help="Quiet series, of a day each.")
@click.option("--laws", default=2000, help="Random cases, for the first four laws together.")
@click.option("--causes", default=200, help="Random services, for each half of the fifth law.")
@click.option("--monitor", default="{}", help="Keys of the monitor, in YAML.")
def main(
    sets: tuple[str, ...],
    data: Path | None,
    seed: int,
    events: int,
    incidents: int,
    days: int,
    laws: int,
    causes: int,
    monitor: str,
) -> None:
    jobs = {}
    if data:
        jobs["faults"] = [Job(partial(recorded_faults, data, seed))]
        jobs["events"] = [
            Job(partial(_events, name, data, range(seed, seed + events))) for name in reversed(EVENTS)
        ]
    else:
        print("Without --data, the recorded faults, the events, the outages and the storms are skipped.")
    jobs["incidents"] = _jobs(
        incident_case, range(seed + days, seed + days + incidents), score=Case.caught_after
    )
    jobs["tenth"] = _jobs(slow_tenth_case, range(seed, seed + incidents // 4), score=Case.caught_after)
    jobs["quiet"] = _jobs(quiet_case, range(seed, seed + days))
    keys, sets = yaml.safe_load(monitor), sets or _SETS
    with ProcessPoolExecutor() as pool:
        run = partial(Job.run, keys=keys)
        if running := {name: pool.map(run, each) for name, each in jobs.items() if name in sets}:
            _report({name: list(chain(*outcomes)) for name, outcomes in running.items()})
        for name, table in (("outages", OUTAGES), ("storms", STORMS)):
            if data and name in sets:
                rows = pool.map(partial(_row, data, range(seed, seed + events), keys), table)
                print(f"\n| event | right, of {events} |\n|---|---|", *rows, sep="\n", flush=True)
        seeds = range(seed, seed + laws // len(LAWS))
        for name in LAWS if "laws" in sets else ():
            _tell_law(
                name, seeds, list(chain(*pool.map(partial(_law, data, name), _parts(seeds, _TRIALS_A_JOB))))
            )
        seeds = range(seed, seed + causes)
        for name in HALVES if "causes" in sets else ():
            _tell_law(
                name,
                seeds,
                list(chain(*pool.map(partial(_half, data, name), _parts(seeds, _CASES_A_JOB // 2)))),
            )


if __name__ == "__main__":
    main()
