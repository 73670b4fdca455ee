"""Plain text for `stats` and `replay`."""

import textwrap
from collections.abc import Iterator
from datetime import UTC, datetime

from qadstream.base.text import counted, printable
from qadstream.base.units import Unit, format_value
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.engine.window_view import Distribution
from qadstream.inputs.samples.keys import with_labels
from qadstream.outputs.advice import advice, recommend

_BAR_WIDTH = 40

REPLAY_HEADER = (
    f"{'time (UTC)':<19} {'samples':>8} {'median':>10} {'MAD':>10} {'SQAD':>10} {'OQAD':>10}  series"
)


def format_time(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).replace(tzinfo=None).isoformat(" ", "auto").removesuffix("000")


def replay_lines(snapshot: Snapshot) -> Iterator[str]:
    time = format_time(snapshot.time)
    for config, readings, _ in snapshot.monitors:
        for reading in readings:
            values = " {:>10} {:>10} {:>10} {:>10}".format(*headline_values(config, reading))
            name = f"{series_name(config, reading)}  {warnings(reading)}".rstrip()
            yield f"{time:<19} {reading.samples:>8}{values}  {name}"


def describe(config: MonitorConfig, reading: Reading, shape: Distribution, block: str) -> Iterator[str]:
    """Yields the lines about one series of a whole file."""
    stats = reading.statistics
    assert stats
    yield printable(f"{with_labels(config.name, reading.labels)}: {counted(reading.samples, 'sample')}")
    groups = (
        {"median": stats.median, "STHDME": stats.sthdme, "OTHDME": stats.othdme},
        {each.estimator.upper(): each.value for each in stats.dispersions},
        {f"p{100 * p:g}": value for p, value in zip(config.quantiles, stats.quantiles, strict=True)},
    )
    for group in filter(None, groups):
        yield "".join(
            f"  {name:<7}{format_value(value, config.unit):<13}" for name, value in group.items()
        ).rstrip()
    yield ""
    yield from _histogram(shape, config.unit, block)
    sentences = [f"{sentence}." for sentence in advice(config, reading)]
    for sentence in filter(None, [*sentences, recommend(stats, reading.samples)]):
        yield ""
        yield textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="  ")


def bar_names(edges: list[float], unit: Unit) -> list[str]:
    """Names the bar below the edges, that from each edge up to the next, and that above them."""
    names = [format_value(edge, unit) for edge in edges]
    if len(set(names)) < len(names):  # Four digits do not tell the edges apart.
        names = [format_value(edge, unit, digits=12) for edge in edges]
    return [f"< {names[0]}", *names[:-1], f">= {names[-1]}"]


def _histogram(shape: Distribution, unit: Unit, block: str) -> Iterator[str]:
    bars = list(zip(bar_names(shape.edges, unit), (shape.below, *shape.counts, shape.above), strict=True))
    bars = bars[not shape.below : len(bars) - (not shape.above)]
    tallest, widest = max(count for _, count in bars), max(len(name) for name, _ in bars)
    for name, count in bars:
        yield f"  {name:>{widest}} {block * -(-count * _BAR_WIDTH // tallest)} {count or ''}".rstrip()


def series_name(config: MonitorConfig, reading: Reading) -> str:
    return printable(" ".join([config.name, *(value for _, value in reading.labels)]))


def headline_values(config: MonitorConfig, reading: Reading) -> list[str]:
    """Returns the median, MAD, SQAD and OQAD, blank where there is none."""
    stats = reading.statistics
    values = [stats.median, *(each.value for each in stats.dispersions[:3])] if stats else []
    return [format_value(value, config.unit) for value in values] + [""] * (4 - len(values))


def warnings(reading: Reading) -> str:
    incident = [
        *(each.kind + f" ({printable(each.words)})" * bool(each.words) for each in reading.assessment.alarms),
        *(
            f"suspect {printable(each.name)} ({each.slow_share:.0%} of slow, {each.share:.0%} of all)"
            for each in reading.suspects
        ),
    ]
    if reading.statistics is None:
        return "; ".join([*incident, "too few samples"])
    traps = {"degenerate": reading.statistics.degenerate, "unstable": reading.statistics.unstable}
    return "; ".join([*incident, *(f"{trap}: {', '.join(hit)}" for trap, hit in traps.items() if hit)])
