"""From the batches of finished files to the series that `compare` holds against each other."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.text import counted
from qadstream.columns import Floats
from qadstream.columns.samples import Outcome
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.rejections import Reason, Rejections

Side = dict[Labels, Floats]
"""Each series has its values in the order of the file, with NaN for a request that failed."""

_VERSION = re.compile(r"v?([0-9]{1,18}(?:\.[0-9]{1,18})*)(?:[-+].*)?", re.IGNORECASE)
_LATER_WORDS = "after", "new", "canary", "candidate"
_MOST_NAMED = 5


def read_side(config: MonitorConfig, batches: Iterable[Batch], refused: Rejections) -> Side:
    """The engine only picks each sample's series and outcome. Series keep the order of their first rows."""
    engine, parts = Engine([config], Limits(series=100_000)), dict[int, list[Floats]]()
    (monitor,) = engine.monitors
    for batch in batches:
        refused.merge(engine.ingest(config.source, batch, 0.0))
        new = monitor.inbox.take(math.inf)
        if negative := int(np.count_nonzero(new.values < 0)):
            refused.note(
                Reason.NEGATIVE, "a negative value has no ratio", f"{np.nanmin(new.values):g}", negative
            )
            new = new.pick(~(new.values < 0))
        if len(new.outcomes):
            new.values = np.where(new.outcomes == Outcome.FAILED, np.nan, new.values)
        grouped = new.grouped()
        starts = grouped.starts.tolist()
        for series, start, length in zip(
            grouped.rows.tolist(), starts, grouped.lengths.tolist(), strict=True
        ):
            parts.setdefault(series, []).append(grouped.values[start : start + length])
    return {monitor.series_by_id[each].labels: np.concatenate(parts.pop(each)) for each in sorted(parts)}


def split(whole: Side, label: str, field: str, given: Sequence[str]) -> dict[str, Side]:
    """Returns a side for each of a label's two values, from the earlier. The user calls it `field`."""
    sides: dict[str, Side] = {}
    for labels, values in whole.items():
        rest = tuple(each for each in labels if each[0] != label)
        sides.setdefault(dict(labels).get(label, ""), {})[rest] = values
    sides.pop("", None)
    if len(sides) != 2:
        named = ", ".join(list(sides)[:_MOST_NAMED]) + ", ..." * (len(sides) > _MOST_NAMED)
        cure = f"pick two with --where {field}=OLD --where {field}=NEW" if len(sides) > 2 else "it needs two"
        raise InputError(
            f"--split: {field} has {counted(len(sides), 'value')}{named and f' ({named})'}; {cure}"
        )
    order = [each for each in given if each in sides] or list(sides)
    # A canary's first row may come before any of the version that it follows.
    versions = {each: found[1] for each in order if (found := _VERSION.fullmatch(each))}
    if not given and len(versions) == len(order):
        order.sort(key=lambda each: list(map(int, versions[each].split("."))))
    elif not given:
        order.sort(key=lambda each: each.casefold() in _LATER_WORDS)
    return {each: sides[each] for each in order}
