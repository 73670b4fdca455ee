"""Which of the new samples are counted, and in what order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.samples import GroupedSamples
from qadstream.detect.request_rules.blocks import MOST_SAMPLES
from qadstream.windows.arrivals import even_subsample

_MOST_STEPS = 120


def thinned(new: GroupedSamples) -> GroupedSamples:
    """Keeps an even sample of each series that has many."""
    if (lengths := new.lengths).max() <= MOST_SAMPLES:
        return new
    chosen = (lengths <= MOST_SAMPLES).repeat(lengths)
    for start, count in np.column_stack((new.starts, lengths))[lengths > MOST_SAMPLES].tolist():
        chosen[start + even_subsample(count, MOST_SAMPLES)] = True
    return replace(new, suspect_labels={}).where(chosen)  # Texts are slow to copy, and not counted.


def in_steps(delayed: GroupedSamples, seconds: Floats) -> Iterator[GroupedSamples]:
    """Dates samples by their own times, and yields them so many seconds of each series at a time."""
    times, owners = delayed.times - delayed.delays, np.arange(len(delayed.rows)).repeat(delayed.lengths)
    order = np.lexsort((times, owners))
    dated = replace(delayed, times=times, suspect_labels={})
    dated = GroupedSamples(dated.rows, dated.lengths, **dated.columns_at(order))
    steps = np.ceil(dated.times / seconds[owners])
    steps = np.maximum(steps - steps[dated.lengths.cumsum() - 1][owners], -_MOST_STEPS)
    for step in np.unique(steps):
        yield dated.where(steps == step)
