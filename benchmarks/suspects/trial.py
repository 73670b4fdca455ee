"""One series through a calm and an incident, and who was named."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import finish
from qadstream.columns import Floats
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key

CALM_SECONDS, END = 1260, 1740
# The calm passes in long steps, which only saves time.
_TICKS = [*range(0, CALM_SECONDS, 60), *range(CALM_SECONDS, END, 10)]

Columns = Sequence[np.ndarray]
"""One for each label."""


class Outcome(NamedTuple):
    paged: bool
    named_after: int | None
    """Seconds from the page until exactly those who are owed were named."""
    innocents: set[str]
    """Named at any time."""
    paged_again: bool = False


def watch(
    requests: Callable[[int, int], tuple[Floats, Columns]], labels: Sequence[str], owed: set[str]
) -> Outcome:
    """`requests` gives those between two times, in milliseconds."""
    keys: dict[str, object] = {"name": "api", "source": "app", "unit": "ms", "suspects": list(labels)}
    keys["anomalies"] = {"degraded": "on", "dispersion_up": "off", "median_up": "off"}
    engine = Engine([MonitorConfig.model_validate(keys)], Limits())
    paged_at, named_after, innocents = None, None, set()
    for before, now in pairwise(_TICKS):
        values, columns = requests(before, now)
        texts = {
            label: np.array(list(map(str, column.tolist())), object)
            for label, column in zip(labels, columns, strict=True)
        }
        engine.ingest(
            "app",
            Batch([Key("rt")], np.zeros(len(values), np.intp), values=values, suspect_labels=texts),
            now,
        )
        (reading,) = finish(engine.evaluate(now, pages_only=True)).monitors[0].readings
        named = {suspect.name for suspect in reading.suspects}
        innocents |= named - owed
        if "degraded" in reading.anomalies:
            paged_at = paged_at or now
            if named == owed and named_after is None:
                named_after = now - paged_at
    return Outcome(paged_at is not None, named_after, innocents)
