"""What a source hands to the engine: samples in columns, and the rejections of what it could not read."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from qadstream.base.units import Unit
from qadstream.columns import Floats, Indices
from qadstream.inputs.samples.keys import Key, KeyTable
from qadstream.inputs.samples.rejections import Rejections
from qadstream.inputs.samples.suspect_labels import Texts


@dataclass(slots=True)
class Batch:
    """Sample i has the key `keys[codes[i]]` and the finite value `values[i]`."""

    keys: Sequence[Key] = ()
    codes: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    values: Floats = field(default_factory=lambda: np.empty(0))
    times: Floats | None = None
    """Each sample's own time, in place of its arrival's."""
    rejections: Rejections = field(default_factory=Rejections)
    ignored: int = 0
    """Well-formed lines that hold no sample."""
    table: KeyTable | None = None
    """Whose keys these are. Without one, every key is in use."""
    clues: dict[str, Texts] = field(default_factory=dict)
    """A column for each label that is only searched for suspects. In the keys it would multiply them."""

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def join(cls, batches: Sequence["Batch"]) -> "Batch":
        """The samples of one or more batches that have times."""
        code_of: dict[Key, int] = {}
        codes = [
            np.array([code_of.setdefault(key, len(code_of)) for key in batch.keys], np.intp)[batch.codes]
            for batch in batches
        ]
        values, times = [batch.values for batch in batches], [batch.own_times for batch in batches]
        clues = {label: np.concatenate([each.clues[label] for each in batches]) for label in batches[0].clues}
        return cls(
            list(code_of), np.concatenate(codes), np.concatenate(values), np.concatenate(times), clues=clues
        )

    @property
    def own_times(self) -> Floats:
        assert self.times is not None or not len(self)
        return self.values if self.times is None else self.times

    def pick(self, which: np.ndarray | slice) -> "Batch":
        """Some of the samples, with only the keys that they use."""
        codes = self.codes[which]
        if len(codes) < len(self.keys):
            used, codes = np.unique(codes, return_inverse=True)
        else:  # Counting is quicker than sorting.
            is_used = np.bincount(codes) > 0
            used, codes = is_used.nonzero()[0], (is_used.cumsum() - 1).take(codes)
        times = None if self.times is None else self.times[which]
        clues = {label: column[which] for label, column in self.clues.items()}
        return Batch(
            [self.keys[code] for code in used.tolist()], codes, self.values[which], times, clues=clues
        )

    def per_sample(self, which: np.ndarray, answer: Callable[[Key], int]) -> Indices:
        """An answer for some of the samples. It is asked once for each of their keys."""
        codes = self.codes[which]
        answers = np.bincount(codes)
        used = np.flatnonzero(answers)
        answers[used] = [answer(self.keys[code]) for code in used.tolist()]
        return np.asarray(answers[codes])

    def values_in(self, unit: Unit) -> Floats:
        has_unit = [] if self.table else [key.nanoseconds for key in self.keys]
        if not any(has_unit):
            return self.values + 0.0  # Adding zero turns -0.0 into 0.0.
        divisors: Floats = np.where(has_unit, 1e9 / unit.per_base, 1.0)[self.codes]
        return self.values / divisors + 0.0


class BatchBuilder:
    """Collects a batch sample by sample."""

    def __init__(self) -> None:
        self.rejections = Rejections()
        self.ignored = 0
        self._code_of: dict[Key, int] = {}
        self._codes: list[int] = []
        self._values = array("d")
        self._times = array("d")

    def __len__(self) -> int:
        return len(self._values)

    @property
    def keys(self) -> list[Key]:
        return list(self._code_of)

    def add(self, key: Key, value: float, time: float | None = None) -> None:
        """Add a sample. Either all have a time or none has."""
        self._codes.append(self._code_of.setdefault(key, len(self._code_of)))
        self._values.append(value)
        if time is not None:
            self._times.append(time)

    def build(self) -> Batch:
        times = np.array(self._times) if self._times else None
        codes = np.array(self._codes, np.intp)
        return Batch(self.keys, codes, np.array(self._values), times, self.rejections, self.ignored)
