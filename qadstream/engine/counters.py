"""What became of each source's input."""

from collections import Counter
from dataclasses import dataclass, field
from functools import reduce
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from qadstream.columns import Indices
from qadstream.engine.admission import Refusal
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import with_labels
from qadstream.inputs.samples.rejections import Reason, Rejections

_MOST_NAMES = 100

_WHY = {
    Refusal.NO_MONITOR: "each monitor's 'match', 'where' or 'unless' leaves it out",
    Refusal.NEGATIVE: "a time or size cannot be negative (with 'unit: none' a value can)",
    Refusal.LABEL_LIMIT: "a name or a label's value is longer than limits.label_length",
    Refusal.SERIES_LIMIT: "a new series is past limits.series; raise it, or take a label out of 'by'",
    Refusal.OVERLOAD: "evaluation has fallen behind intake; lengthen 'interval', or send less",
}


@dataclass(slots=True)
class SourceCounters:
    """A sample is accepted, ignored, or rejected: one refusal by a monitor that matches it is enough."""

    accepted: int = 0
    ignored: int = 0
    rejected: Counter[Reason] = field(default_factory=Counter)
    events: Counter[str] = field(default_factory=Counter)
    """This counts the "rotations" and "truncations" of the source's files."""
    unmatched: dict[str, int] = field(default_factory=dict)
    """The latest names that no monitor took are here, with their counts."""

    def count(self, batch: Batch, answers: list[Indices]) -> Rejections:
        """Count a batch, given each monitor's answer. Returns what the monitors refused."""
        refused = Rejections()
        if len(batch):
            self._count_answers(batch, answers or [np.full(len(batch), Refusal.NO_MONITOR)], refused)
        self.ignored += batch.ignored
        for reason, rejection in (*batch.rejections.items(), *refused.items()):
            self.rejected[reason] += rejection.count
        return refused

    def _count_answers(self, batch: Batch, answers: list[Indices], refused: Rejections) -> None:
        lowest, highest = reduce(np.minimum, answers), reduce(np.maximum, answers)
        accepted = (highest >= 0) & (lowest >= Refusal.NO_MONITOR)
        untimed = np.isnan(batch.values)  # These are among the ignored lines already.
        self.accepted += int(np.count_nonzero(accepted & ~untimed))
        accepted |= untimed
        if accepted.all():
            return
        for refusal, why in _WHY.items():
            which = ~accepted & (lowest == refusal)
            codes = (
                self._note_unmatched(batch, which) if refusal is Refusal.NO_MONITOR else batch.codes[which]
            )
            if len(codes):
                key = batch.keys[codes[0]]
                refused.note(Reason[refusal.name], why, with_labels(key.name, key.labels), len(codes))

    def _note_unmatched(self, batch: Batch, which: NDArray[np.bool_]) -> Indices:
        """Remember the names, and return the codes less those that are merely ignored."""
        incidental = batch.per_sample(which, attrgetter("incidental"))
        self.ignored += int(incidental.sum())
        codes: Indices = batch.codes[which][incidental == 0]
        distinct, counts = np.unique(codes, return_counts=True)
        for code, count in zip(distinct[:_MOST_NAMES], counts.tolist(), strict=False):
            name = batch.keys[code].name[:200]
            self.unmatched[name] = self.unmatched.pop(name, 0) + count
            if len(self.unmatched) > _MOST_NAMES:
                del self.unmatched[next(iter(self.unmatched))]
        return codes
