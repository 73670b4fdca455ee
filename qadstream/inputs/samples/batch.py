"""What a source hands to the engine: samples in columns, and the rejections of what it could not read."""

from array import array
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qadstream.base.units import Unit
from qadstream.columns import Floats, Indices
from qadstream.columns.samples import SampleColumns, joined_columns
from qadstream.inputs.samples.keys import Key, KeyTable
from qadstream.inputs.samples.rejections import Rejections


@dataclass(slots=True, eq=False)
class Batch(SampleColumns):
    """Sample i has the key `keys[codes[i]]` and the value `values[i]`."""

    keys: Sequence[Key] = ()
    codes: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    rejections: Rejections = field(default_factory=Rejections)
    ignored: int = 0
    """So many lines were well-formed but held no sample. Those that failed are among the values too."""
    table: KeyTable | None = None
    """The keys belong to this table. Without one, every key is in use."""

    @classmethod
    def join(cls, batches: Sequence["Batch"]) -> "Batch":
        code_of: dict[Key, int] = {}
        codes = [
            np.array([code_of.setdefault(key, len(code_of)) for key in batch.keys], np.intp)[batch.codes]
            for batch in batches
        ]
        return cls(list(code_of), np.concatenate(codes), **joined_columns(batches))

    @property
    def timed(self) -> int:
        """So many of the samples have a value."""
        return len(self) - int(np.count_nonzero(np.isnan(self.values)))

    def pick(self, which: np.ndarray | slice) -> "Batch":
        """Returns some of the samples, with only the keys that they use."""
        codes = self.codes[which]
        if len(codes) < len(self.keys):
            used, codes = np.unique(codes, return_inverse=True)
        else:  # Counting is quicker than sorting.
            is_used = np.bincount(codes) > 0
            used, codes = is_used.nonzero()[0], (is_used.cumsum() - 1).take(codes)
        return Batch([self.keys[code] for code in used.tolist()], codes, **self.columns_at(which))

    def per_sample(self, which: np.ndarray, answer: Callable[[Key], int]) -> Indices:
        """Returns an answer for some of the samples. It is asked once for each of their keys."""
        codes = self.codes[which]
        answers = np.bincount(codes)
        used = np.flatnonzero(answers)
        answers[used] = [answer(self.keys[code]) for code in used.tolist()]
        return np.asarray(answers[codes])

    def has_unit(self) -> np.ndarray:
        """Marks the samples whose value named its own unit."""
        return np.array([key.nanoseconds for key in self.keys], bool)[self.codes]

    def where(self, conditions: Mapping[str, Container[str]]) -> np.ndarray:
        """Marks the samples that have one of its values for each label."""
        every = (dict(key.labels, metric=key.name) for key in self.keys)
        fit = [all(own.get(label, "") in each for label, each in conditions.items()) for own in every]
        return np.array(fit, bool)[self.codes]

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

    def __len__(self) -> int:
        return len(self._values)

    @property
    def keys(self) -> list[Key]:
        return list(self._code_of)

    def add(self, key: Key, value: float) -> None:
        self._codes.append(self._code_of.setdefault(key, len(self._code_of)))
        self._values.append(value)

    def build(self) -> Batch:
        codes = np.array(self._codes, np.intp)
        return Batch(self.keys, codes, self.rejections, self.ignored, values=np.array(self._values))
