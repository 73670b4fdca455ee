"""A sample's name and labels, which the samples of a batch share by number."""

from typing import NamedTuple

Labels = tuple[tuple[str, str], ...]


class Key(NamedTuple):
    """All of a sample but its value and time."""

    name: str
    labels: Labels = ()
    rate: float = 1.0
    """The share of events that the sender reports."""
    nanoseconds: bool = False
    """The value named its own unit and is in nanoseconds, whatever the monitor expects."""
    incidental: bool = False
    """Not a timing, so it is no mistake if no monitor wants it."""

    def weigh(self) -> int:
        """Roughly the bytes that its texts keep alive."""
        return len(self.name) + sum(160 + len(name) + len(value) for name, value in self.labels)


class KeyTable:
    """Keys that many batches share, none of them in nanoseconds.

    It only grows, so a monitor routes each code once instead of once in every batch.
    """

    def __init__(self) -> None:
        self.keys: list[Key] = []
        self.size = 0
        """Roughly, in bytes. The owner starts a new table when this one is too large."""
        self._code_of: dict[Key, int] = {}

    def code(self, key: Key) -> int:
        code = self._code_of.setdefault(key, len(self.keys))
        if code == len(self.keys):
            self.keys.append(key)
            self.size += 300 + key.weigh()
        return code
