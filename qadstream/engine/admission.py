"""Which samples a monitor takes, into which series, and with which suspect labels."""

from collections.abc import Sequence
from enum import IntEnum
from weakref import WeakKeyDictionary

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.units import Unit
from qadstream.columns import Indices, Mask, Texts
from qadstream.columns.samples import Outcome
from qadstream.config.labels import NamePattern
from qadstream.config.monitors import MonitorConfig
from qadstream.engine.inbox import Arrivals
from qadstream.engine.store import SeriesStore
from qadstream.inputs.protocols.statsd import doubt_about
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, KeyTable, Labels
from qadstream.inputs.samples.suspect_labels import as_suspect_value

_UNKNOWN = -100
_MOST_DOUBTS = 20
_NO_IDS, _NO_OUTCOMES = np.empty(0, np.intp), np.empty(0, np.uint8)
_LEAST_DELAY = 1 / 30  # This part of a window is as finely as any detector tells time.


class Refusal(IntEnum):
    """Stands in for a series' id, which is never negative. Of several refusals the lowest is reported."""

    NO_MONITOR = -1
    NEGATIVE = -2
    LABEL_LIMIT = -3
    SERIES_LIMIT = -4
    OVERLOAD = -5


class Admission:
    """It asks about each distinct key once, and keeps the answers for a table of keys between batches."""

    def __init__(self, config: MonitorConfig, longest_label: int, store: SeriesStore) -> None:
        self.doubts: set[str] = set()
        """These are the first warnings about what it has taken."""
        self._config = config
        self._longest_label = longest_label
        self._store = store
        self._searched = tuple(config.searched_labels)
        self._pattern = NamePattern(config.match)
        self._in_name = {"metric", *self._pattern.captures}
        self._selected = BoundedCache(self._select, Key.weigh)
        self._failure_rule = config.failure_rule
        self._outcome_of = BoundedCache(self._outcome, Key.weigh, 4 << 20)
        self._outcomes_by_code: WeakKeyDictionary[KeyTable, np.ndarray] = WeakKeyDictionary()
        self._ids_by_code: WeakKeyDictionary[KeyTable, Indices] = WeakKeyDictionary()
        self._removals = store.table.removals
        self._suspects_by_code: WeakKeyDictionary[KeyTable, tuple[int, Texts]] = WeakKeyDictionary()
        """Each table has here how many of its keys have been read, and their labels, with room for more."""

    def admit(self, batch: Batch, now: float) -> tuple[Indices, Arrivals | None]:
        """Returns each sample's series id or refusal, and the samples that have a series."""
        values, known = batch.values_in(self._config.unit), self._known_ids(batch)
        ids = known.take(batch.codes)
        outcomes, lowest = self._outcomes(batch), values.min()
        if np.isnan(lowest):  # Such a request was kept since it has failed, but perhaps for another monitor.
            ids[np.isnan(values) & (outcomes != Outcome.FAILED if len(outcomes) else True)] = (
                Refusal.NO_MONITOR
            )
        if self._config.unit is not Unit.NONE and not lowest >= 0:
            # This comes first, since a key that brings nothing but negative values must not create a series.
            ids[values < 0] = self.refuse(batch, values < 0, Refusal.NEGATIVE)
        # A key that was past the limit is asked about again, as there may be room now.
        if (unknown := (ids == _UNKNOWN) | (ids == Refusal.SERIES_LIMIT)).any():
            ids[unknown] = known[batch.codes[unknown]] = batch.per_sample(unknown, self._series_id)
        if ids.max() < 0:
            return ids, None
        arrivals = Arrivals(ids, **batch.columns())
        arrivals.values, arrivals.suspect_labels, arrivals.spans = values, self._suspect_labels(batch), {}
        arrivals.outcomes, window = outcomes, self._store.detectors.context.nominal_window
        if len(batch.delays) and batch.delays.max() < _LEAST_DELAY * window:
            arrivals.delays = np.empty(0)
        if not len(arrivals.times):
            arrivals.times = np.full(len(ids), now, np.float64)
        return ids, arrivals if ids.min() >= 0 else arrivals.pick(ids >= 0)

    def refuse(self, batch: Batch, which: Mask, refusal: Refusal) -> Indices:
        """Gives some samples this refusal, unless the monitor would not have taken them anyway."""
        unwanted = Refusal.NO_MONITOR
        return batch.per_sample(which, lambda key: unwanted if self._selected[key] is unwanted else refusal)

    def is_new(self, key: Key) -> bool:
        """Whether it belongs to a series that does not exist."""
        return isinstance(labels := self._selected[key], tuple) and labels not in self._store.table.by_labels

    def _labels_of(self, key: Key) -> dict[str, str] | None:
        """Returns the key's labels and those in its name, or None if the name does not match."""
        captured = self._pattern.match(key.name)
        return None if captured is None else dict(key.labels) | {"metric": key.name} | captured

    def _select(self, key: Key) -> Labels | Refusal:
        if len(key.name) > self._longest_label:
            return Refusal.LABEL_LIMIT
        config, labels = self._config, self._labels_of(key)
        if (
            labels is None
            or any(labels.get(label, "") not in values for label, values in config.where.items())
            or any(labels.get(label, "") in values for label, values in config.unless.items())
        ):
            return Refusal.NO_MONITOR
        if len(self.doubts) < _MOST_DOUBTS and (doubt := doubt_about(key, config.unit, config.source)):
            self.doubts.add(doubt)
        # To Prometheus an empty label is an absent one.
        own = tuple((exported, labels[label]) for label, exported in config.by if labels.get(label))
        return Refusal.LABEL_LIMIT if any(len(value) > self._longest_label for _, value in own) else own

    def _outcome(self, key: Key) -> int:
        labels = self._labels_of(key)
        return self._failure_rule.outcome(labels) if self._failure_rule and labels else Outcome.UNTOLD

    def _outcomes(self, batch: Batch) -> np.ndarray:
        """Returns an empty column if no sample tells."""
        by_code = self._outcomes_by_code.get(batch.table, _NO_OUTCOMES) if batch.table else _NO_OUTCOMES
        if self._failure_rule and len(by_code) < len(batch.keys):
            ask = self._outcome if batch.table else self._outcome_of.__getitem__
            by_code = np.concatenate((by_code, np.fromiter(map(ask, batch.keys[len(by_code) :]), np.uint8)))
            if batch.table:
                self._outcomes_by_code[batch.table] = by_code
        if not by_code.any():
            return batch.outcomes
        outcomes = by_code.take(batch.codes)
        return np.maximum(outcomes, batch.outcomes) if len(batch.outcomes) else outcomes

    def _series_id(self, key: Key) -> int:
        if not isinstance(labels := self._selected[key], tuple):
            return labels
        table = self._store.table
        if (series := table.by_labels.get(labels) or self._store.get_or_create(labels, key.rate)) is None:
            return Refusal.SERIES_LIMIT
        if series.rate != key.rate:
            table.note_rate(series, key.rate)
        return series.id

    def _known_ids(self, batch: Batch) -> Indices:
        """Returns what earlier batches have shown about each of this one's keys."""
        if self._removals != self._store.table.removals:
            self._removals = self._store.table.removals
            self._ids_by_code.clear()
        known = self._ids_by_code.get(batch.table, _NO_IDS) if batch.table else _NO_IDS
        if len(known) < len(batch.keys):
            known = np.concatenate((known, np.full(len(batch.keys) - len(known), _UNKNOWN)))
            if batch.table:
                self._ids_by_code[batch.table] = known
        return known

    def _suspect_labels(self, batch: Batch) -> dict[str, Texts]:
        """Takes each from the batch's own column if it has one, and else from its keys."""
        labels, own = self._searched, batch.suspect_labels.keys() - self._in_name
        if own.issuperset(labels):
            return {label: batch.suspect_labels[label] for label in labels}
        by_code = self._suspects_in_table(batch.table) if batch.table else self._suspects_in(batch.keys)
        return {
            label: batch.suspect_labels[label] if label in own else column
            for label, column in zip(labels, by_code.take(batch.codes, axis=0).T, strict=True)
        }

    def _suspects_in_table(self, table: KeyTable) -> Texts:
        known, texts = self._suspects_by_code.get(table) or (0, self._suspects_in([]))
        if len(table.keys) > len(texts):
            texts = np.pad(texts, ((0, len(table.keys)), (0, 0)))
        if len(table.keys) > known:
            texts[known : len(table.keys)] = self._suspects_in(table.keys[known:])
            self._suspects_by_code[table] = len(table.keys), texts
        return texts

    def _suspects_in(self, keys: Sequence[Key]) -> Texts:
        """Returns a row for each key, with a text for each suspect label."""
        labels = self._searched
        is_named = not self._in_name.isdisjoint(labels)
        every = [(self._labels_of(key) or {}) if is_named else dict(key.labels) for key in keys]
        texts = [as_suspect_value(each.get(label, "")) for each in every for label in labels]
        return np.array(texts, object).reshape(len(keys), len(labels))
