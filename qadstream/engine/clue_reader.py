"""Finds each sample's clues for one monitor, in a batch's own columns or else in its keys."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from qadstream.config.labels import NamePattern
from qadstream.config.monitors import MonitorConfig
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, KeyTable
from qadstream.inputs.samples.suspect_labels import Texts, as_suspect_value, no_clues


class ClueReader:
    def __init__(self, config: MonitorConfig) -> None:
        self._labels = config.suspects
        self._pattern = NamePattern(config.match)
        self._in_name = {"metric", *self._pattern.captures}.intersection(self._labels)
        self._by_code: WeakKeyDictionary[KeyTable, tuple[int, Texts]] = WeakKeyDictionary()
        """For each table: how many of its keys have been read, and their clues, with room for more."""

    def read(self, batch: Batch) -> Texts:
        columns = {label: batch.clues[label] for label in batch.clues.keys() - self._in_name}
        if columns.keys() >= set(self._labels):
            return np.column_stack([columns[label] for label in self._labels])
        by_code = self._of_table(batch.table) if batch.table else self._of_keys(batch.keys)
        clues = by_code.take(batch.codes, axis=0)
        for at, label in enumerate(self._labels):
            if label in columns:
                clues[:, at] = columns[label]
        return clues

    def _of_table(self, table: KeyTable) -> Texts:
        known, clues = self._by_code.get(table) or (0, no_clues(0, len(self._labels)))
        if len(table.keys) > len(clues):
            clues = np.concatenate((clues, no_clues(len(table.keys), len(self._labels))))
        if len(table.keys) > known:
            clues[known : len(table.keys)] = self._of_keys(table.keys[known:])
            self._by_code[table] = len(table.keys), clues
        return clues

    def _of_keys(self, keys: Sequence[Key]) -> Texts:
        texts = []
        for key in keys:
            labels = dict(key.labels)
            if self._in_name:
                labels |= {"metric": key.name} | (self._pattern.match(key.name) or {})
            texts += [as_suspect_value(labels.get(label, "")) for label in self._labels]
        return np.array(texts, object).reshape(len(keys), len(self._labels))
