"""What a person tells the engine: that a change is the new normal, or that some series are in maintenance."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.detect.saved_baselines import with_maintenance
from qadstream.detect.sections import pack, unpack
from qadstream.engine.engine import Engine
from qadstream.engine.monitor import Monitor
from qadstream.incidents.incident import Ending, SeriesName
from qadstream.inputs.samples.keys import Labels, with_labels


class Picked(NamedTuple):
    monitor: Monitor
    labels: Labels

    @property
    def key(self) -> SeriesName:
        return SeriesName(self.monitor.config.name, self.labels)

    @property
    def name(self) -> str:
        return with_labels(*self.key)


def pick(engine: Engine, words: Sequence[str], *, expired_too: bool) -> Steps[list[Picked]]:
    """Returns the series that have every word in their monitor's name or their labels, in any letter case.

    A word that is the whole of some name, value or `label=value` picks only by that. So `/r1` spares `/r10`.
    """
    texts: dict[Picked, set[str]] = {}
    for monitor in engine.monitors:
        expired = [labels for labels, _ in monitor.store.expired.items()] if expired_too else []
        for labels in [*monitor.series, *expired]:
            own = [
                monitor.config.name,
                *(text for name, value in labels for text in (value, f"{name}={value}")),
            ]
            texts[Picked(monitor, labels)] = {each.casefold() for each in own}
            yield 0
    picked = list(texts)
    for word in map(str.casefold, words):
        if any(word in own for own in texts.values()):
            picked = [each for each in picked if word in texts[each]]
        else:
            picked = [each for each in picked if any(word in text for text in texts[each])]
        yield 0
    return picked


def accept(engine: Engine, picked: Sequence[Picked], now: float) -> Steps[None]:
    """Make the series' present traffic their normal, and end their alarms."""
    yield from engine.absorb(now)
    _dismiss(engine, picked, Ending.ACCEPTED)
    for monitor, labels in picked:
        if series := monitor.series.get(labels):
            monitor.store.detectors.accept(now, np.array([series.row]))
            monitor.cause_finder.accept(labels)
        yield 0


def set_maintenance(engine: Engine, picked: Sequence[Picked], until: float, wall: float) -> Steps[None]:
    """Both are Unix times. One that is not in the future ends the maintenance."""
    _dismiss(engine, picked if until > wall else (), Ending.MAINTENANCE)
    for monitor, labels in picked:
        if series := monitor.series.get(labels):
            monitor.store.detectors.set_maintenance(np.array([series.row]), until, wall)
        elif expired := monitor.store.expired.get(labels):
            with suppress(ValueError):  # Such a series starts afresh when it returns.
                baselines = with_maintenance(unpack(expired.baselines), until if until > wall else 0)
                monitor.store.expired.replace(labels, expired._replace(baselines=pack(baselines)))
        yield 0


def _dismiss(engine: Engine, picked: Sequence[Picked], ending: Ending) -> None:
    engine.incidents.dismiss({each.key for each in picked}.__contains__, ending)
