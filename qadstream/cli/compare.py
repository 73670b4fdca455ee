"""`qadstream compare`."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click
import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.text import and_more, counted
from qadstream.base.units import Unit
from qadstream.cli.common import Parsed, bar_block, progress, report_losses, tell, write_lines
from qadstream.cli.input_flags import CONDITION, conditions, groupings, input_flags
from qadstream.cli.inputs import Inputs, monitors_from_flags
from qadstream.columns import Floats
from qadstream.config.fields import parse_number
from qadstream.config.monitors import MonitorConfig
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.comparison import Side, read_side, split
from qadstream.outputs.terminal.comparison import ComparedSeries
from qadstream.stats.comparison import RISK, TOLERANCE, Pair, tolerances

_NO_REQUESTS = np.empty(0)
_MOST_NAMED = 20


class _File(NamedTuple):
    monitor: MonitorConfig
    series: Side


def _parse_share(text: str) -> float:
    share = parse_number(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)
    if share < 0 or (share >= 1 and not text.endswith("%")):
        raise ValueError(f"{text} will not do; write a share of 0 or more like 10% or 0.1")
    return share


_SHARE = Parsed("SHARE", _parse_share)


@click.command()
@click.option("--split", "field", metavar="FIELD", help="Compare the two values of this field, in one file.")
@click.option(
    "--tolerance",
    type=_SHARE,
    default=f"{TOLERANCE:.0%}",
    show_default=True,
    help="The typical latency may move so far.",
)
@click.option(
    "--spread-tolerance",
    type=_SHARE,
    help="The spread and the tail may move so far. By default 15 points more.",
)
@click.option(
    "--failed", type=CONDITION, multiple=True, help="Such rows have failed, in place of 5xx and the like."
)
@input_flags
@click.option("--output", type=click.Choice(["table", "json"]), default="table", show_default=True)
def command(
    field: str | None, tolerance: float, spread_tolerance: float | None, output: str, **flags: Any
) -> None:
    """Say whether a build is slower or more erratic.

    Give two FILES, before and after, or one and --split. The exit status is 1 if any series is surely worse,
    allowing for their number, and 2 for bad input.
    """
    before, after = _read_one(flags, field) if field else _read_two(flags)
    limits, unit = tolerances(tolerance, spread_tolerance), _shared_unit(before.monitor, after.monitor)
    every = []
    for labels in sorted(before.series.keys() | after.series.keys()):
        pair = Pair(*(_in_unit(each, labels, unit) for each in (before, after)))
        every.append(ComparedSeries(after.monitor.name, labels, unit, pair, pair.compare(limits)))
    if not (paired := [each for each in every if not each.only]):
        names = " and ".join(next(x.name for x in every if x.only == side) for side in ("before", "after"))
        raise InputError(f"no series is on both sides, which have such as {names}; give another --by")
    surely_worse = _beyond_chance(paired, limits)
    if output == "json":
        click.echo("[\n" + ",\n".join(json.dumps(each.as_json()) for each in every) + "\n]")
        tell(_conclusion(paired, surely_worse))
    else:
        write_lines(_text(every, _conclusion(paired, surely_worse)))
    sys.exit(1 if surely_worse else 0)


def _read_two(flags: dict[str, Any]) -> list[_File]:
    if len(flags["files"]) != 2 or set(flags["files"]) == {"-"}:
        raise click.UsageError("give two files, before and after, or one and --split FIELD")
    return [_read(flags | {"files": [path]}) for path in flags["files"]]


def _read_one(flags: dict[str, Any], field: str) -> list[_File]:
    if len(flags["files"]) > 1:
        raise click.UsageError("--split takes one file; leave it out to compare two")
    ((label, exported),) = groupings({"by": [field]})
    monitor, whole = _read(flags | {"by": [*flags["by"], field]})
    sides = split(whole, exported, field, conditions(flags).get(label, ()))
    if unsplit := sum(len(values) for labels, values in whole.items() if exported not in dict(labels)):
        tell(f"left out {counted(unsplit, 'row')} with no {field}")
    before, after = (f"{field}={each}" for each in sides)
    tell(f"before is {before}, and after is {after}; to swap them, give --where {after} --where {before}")
    return [_File(monitor, each) for each in sides.values()]


def _read(flags: dict[str, Any]) -> _File:
    failed, refused = conditions(flags, "failed"), Rejections()
    inputs = Inputs(flags, {}, set(failed), timed=False)
    # A load tool's counts and sizes have a second monitor. They are no worse for being high.
    monitor, *_ = monitors_from_flags(
        flags, inputs, anomalies=False, **({"failed": failed} if failed else {})
    )

    def batches() -> Iterator[Batch]:
        with progress(inputs.recordings, shown=True) as advance:
            for _, own in inputs.batches([monitor]):
                for batch in own:
                    yield batch
                    advance()

    series = read_side(monitor, batches(), refused)
    report_losses(inputs.counts, refused)
    return _File(monitor, series)


def _shared_unit(before: MonitorConfig, after: MonitorConfig) -> Unit:
    if before.unit.base is not after.unit.base:
        raise InputError(f"the files' units differ ({before.unit}, {after.unit}); give --unit")
    return max(before.unit, after.unit, key=lambda each: each.per_base)


def _in_unit(file: _File, labels: Labels, unit: Unit) -> Floats:
    values = file.series.pop(labels, _NO_REQUESTS)
    return values if unit is file.monitor.unit else values * (unit.per_base / file.monitor.unit.per_base)


def _beyond_chance(paired: Sequence[ComparedSeries], limits: Mapping[str, float]) -> list[ComparedSeries]:
    """Of many series, one may be worse by chance, but not many. This is Benjamini and Hochberg's rule."""
    worse, before = [each for each in paired if each.result.verdict == "worse"], len(paired)
    while 0 < len(worse) < before:
        before, risk = len(worse), RISK * len(worse) / len(paired)
        worse = [each for each in worse if each.pair.compare(limits, risk).verdict == "worse"]
    return worse


def _text(every: Sequence[ComparedSeries], conclusion: str) -> Iterator[str]:
    for each in every:
        yield from () if each.only else (*each.lines(bar_block()), "")
    for each in every:
        if each.only:
            yield f"Only {each.only}: {each.name}, with {counted(sum(each.pair.requests), 'request')}"
    yield conclusion


def _conclusion(paired: Sequence[ComparedSeries], surely_worse: Sequence[ComparedSeries]) -> str:
    verdicts = Counter(each.result.verdict for each in paired)
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
    if surely_worse:
        named = [each.name for each in surely_worse[:_MOST_NAMED]]
        gate = f"Surely worse: {', '.join(named)}{and_more(len(surely_worse) - len(named))}"
    else:
        gate = "Among so many, that could be chance" if verdicts["worse"] else "None is surely worse"
    return f"Series: {counts}. {gate}."
