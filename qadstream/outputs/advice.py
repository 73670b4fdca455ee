"""Sentences about a series: its anomalies, the warnings with their cures, and the estimator to use."""

import math
from collections.abc import Iterator

import numpy as np

from qadstream.base.units import format_value
from qadstream.columns import Mask
from qadstream.config.fleet import AGENT_LABEL
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.incidents.wording import describe_suspects
from qadstream.inputs.samples.keys import with_labels
from qadstream.stats.any_order import HIGHEST_ORDER
from qadstream.stats.constants import STANDARD_ORDERS
from qadstream.stats.results import Dispersion, Statistics, StatisticsColumns

MIXED_RATES = (
    "its samples arrive with different sample rates, so the senders or moments that report more weigh more. "
    "That comes from client-side sampling: a sample rate that differs between clients, or a limit on the "
    "samples of each flush, such as max_metric_samples_per_context in Datadog's. Use one rate and no such "
    "limit, or split the series with 'by'"
)


def advice(config: MonitorConfig, reading: Reading) -> Iterator[str]:
    """Yields everything worth saying about a series."""
    for alarm in reading.assessment.alarms:
        yield describe_alarm(alarm, config, reading)
    yield from estimator_advice(config, reading)


def describe_alarm(alarm: Alarm, config: MonitorConfig, reading: Reading) -> str:
    return ". ".join([reading.words(alarm, config.unit), *describe_suspects(alarm.kind, alarm.suspects)])


def input_warnings(engine: Engine) -> Iterator[str]:
    """Yields each monitor's doubts about its samples, and a warning if suspect labels never appear."""
    for monitor in engine.monitors:
        yield from (f"monitor {monitor.config.name}: {each}" for each in monitor.doubts)
        # A fleet adds its label on the way to the workers.
        if labels := " or ".join(repr(each) for each in monitor.absent_labels() if each != AGENT_LABEL):
            yield (
                f"monitor {monitor.config.name}: no request has had the label {labels}, so it can name no "
                "suspect; check its spelling, have it sent, or take it out of 'suspects' or 'release'"
            )


def has_blind_threshold(config: MonitorConfig, stats: StatisticsColumns) -> Mask:
    """Marks the series in which ties have made zero of an estimator that has a threshold."""
    is_zero: Mask = stats.of("qad")[:, [each in config.thresholds for each in config.estimators]] == 0
    return np.asarray(is_zero.any(axis=1))


def blind_thresholds(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    """Yields the name of each monitor with such a series, and the advice for the first."""
    for config, readings, _ in (each for each in snapshot.monitors if each.config.thresholds):
        (blind,) = has_blind_threshold(config, readings.statistics).nonzero()
        if len(blind) and (stats := readings.statistics.one(at := blind.item(0))):
            name = with_labels(config.name, readings.members.labels[at])
            yield config.name, f"{name}: {degenerate_advice(config, stats)}"


def estimator_advice(config: MonitorConfig, reading: Reading) -> Iterator[str]:
    stats = reading.statistics
    if reading.mixed_rates:
        yield MIXED_RATES[0].upper() + MIXED_RATES[1:]
    if stats and stats.degenerate:
        yield degenerate_advice(config, stats)
    if stats and stats.unstable:
        yield _unstable_advice(config, stats)
    if stats and is_heavy_tailed(stats, reading.samples):
        yield (
            f"The tail is heavy: only {stats.coverage:.1%} of the samples are within three MADs of the "
            "median, against 99.7% for normal data; set limits by a quantile or a high QAD, not in sigmas"
        )


def is_heavy_tailed(stats: Statistics, samples: int) -> bool:
    return samples >= 50 and stats.coverage < 0.9 and not stats.degenerate


def _unstable_advice(config: MonitorConfig, stats: Statistics) -> str:
    first = next(each for each in stats.dispersions if each.unstable)
    sound = [each.estimator.upper() for each in stats.dispersions if not (each.unstable or each.degenerate)]
    low, high = (format_value(first.factor * bound, config.unit) for bound in (first.low, first.high))
    cures = [*(f"use {name}" for name in sound[:1]), "split the modes with 'by', such as hits from misses"]
    return (
        f"{names_and_verb(stats.unstable)} unstable, on a gap between modes: a few samples can move "
        f"{first.estimator.upper()} between {low} and {high}; {', or '.join(cures)}"
    )


def names_and_verb(estimators: list[str]) -> str:
    """Returns the start of a sentence about some estimators.

    >>> names_and_verb(["mad"]), names_and_verb(["mad", "sqad", "oqad"])
    ('MAD is', 'MAD, SQAD and OQAD are')
    """
    *others, last = (estimator.upper() for estimator in estimators)
    return f"{', '.join(others)} and {last} are" if others else f"{last} is"


def degenerate_advice(config: MonitorConfig, statistics: Statistics) -> str:
    blind = [
        each.estimator
        for each in statistics.dispersions
        if not each.qad and each.estimator in config.thresholds
    ]
    if config.floor and not blind:
        floor = format_value(config.floor, config.unit)
        return f"{names_and_verb(statistics.degenerate)} at the floor of {floor}"
    zero = [each.estimator for each in statistics.dispersions if not each.qad]
    working = [each.estimator for each in statistics.dispersions if each.qad]
    tied = f"{statistics.ties:.1%} of the samples equal {format_value(statistics.median, config.unit)}"
    fact = f"{names_and_verb(zero)} degenerate (zero) because {tied}"
    if blind:
        other = next((each.upper() for each in working if each in STANDARD_ORDERS), "p99")
        limited = " or ".join(map(str.upper, blind))
        return f"{fact}, so no threshold on {limited} can fire; put one on {other}, which still works"
    cures = ["measure with a finer clock", "set a 'floor' to keep ratios finite"]
    order = math.floor(statistics.ties * 100 + 2) / 100
    if working:
        cures.insert(0, f"use {working[0].upper()}, which still works")
    elif order <= HIGHEST_ORDER:
        cures.insert(0, f"use a higher order, such as 'scaled_qad: [{order}]'")
    return f"{fact}; {', or '.join(cures)}"


_FEWEST_SAMPLES = 20
_SPARE = 0.03  # The share of ties or outliers wanders, so an estimator needs room beyond it.
_LIGHT_TAIL = 0.03


def recommend(stats: Statistics | None, samples: int) -> str | None:
    """Returns one sentence: the estimator, then the ties, the gaps and the tail that led to it."""
    if stats is None or not stats.dispersions:
        return None
    if samples < _FEWEST_SAMPLES:
        return f"Use SQAD: {samples} samples are too few to judge ties, gaps or the tail by."
    mad, sqad, oqad = stats.dispersions[:3]
    # With MAD at zero everything else is beyond three of it, which says nothing about the tail.
    far = 1 - stats.coverage if mad.qad else None
    usable = [each for each in (sqad, oqad, mad) if each.p > stats.ties + _SPARE and not each.unstable]
    robust = [each for each in usable if (far or 0) + _SPARE < 1 - each.p]
    if oqad in robust and far is not None and far <= _LIGHT_TAIL:
        choice = "OQAD, the most efficient"
    elif candidates := robust or usable:
        choice = candidates[0].estimator.upper()
    else:
        choice = _beyond_the_standard(stats.ties)
    ties = f"{stats.ties:.1%} of the samples tie at the median"
    return f"Use {choice}: {ties}, {_gaps(stats.dispersions)}, and {_tail(far)}."


def _beyond_the_standard(ties: float) -> str:
    order = max(math.ceil(100 * (ties + _SPARE)) / 100, 0.95)
    return (
        f"'scaled_qad: [{order}]'" if order <= HIGHEST_ORDER else "a 'floor' and a high quantile, not a QAD"
    )


def _gaps(dispersions: tuple[Dispersion, ...]) -> str:
    names = [each.estimator.upper() for each in dispersions if each.unstable]
    return f"a gap between modes unsettles {' and '.join(names)}" if names else "no estimator sits on a gap"


def _tail(far: float | None) -> str:
    if far is None:
        return "the ties hide how heavy the tail is"
    return f"{far:.1%} lie beyond three MADs" + (", a light tail" if far <= _LIGHT_TAIL else "")
