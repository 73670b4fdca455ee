"""Which samples a monitor takes, and into which series."""

from qadstream.config.labels import NamePattern
from qadstream.config.monitors import MonitorConfig
from qadstream.inputs.samples.keys import Key, Labels


class Selector:
    def __init__(self, config: MonitorConfig) -> None:
        self._pattern = NamePattern(config.match)
        self._where = config.where
        self._unless = config.unless
        self._by = config.by

    def select(self, key: Key) -> Labels | None:
        """The labels of the key's series, or None if the monitor does not take it."""
        captured = self._pattern.match(key.name)
        if captured is None:
            return None
        labels = dict(key.labels) | {"metric": key.name} | captured
        if any(labels.get(label, "") not in values for label, values in self._where.items()):
            return None
        if any(labels.get(label, "") in values for label, values in self._unless.items()):
            return None
        # To Prometheus an empty label is an absent one.
        return tuple((exported, labels[label]) for label, exported in self._by if labels.get(label))
