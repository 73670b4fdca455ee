"""A sample's name and labels, which are the same from every source."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from qadstream.inputs.samples.rejections import Reason, RejectedError

Labels = tuple[tuple[str, str], ...]


class Key(NamedTuple):
    """All of a sample but its value and time."""

    name: str
    labels: Labels = ()
    rate: float = 1.0
    """The sender reports this share of its events."""
    nanoseconds: bool = False
    """The value named its own unit and is in nanoseconds, whatever the monitor expects."""
    incidental: bool = False
    """It is not a timing, so it is no mistake if no monitor wants it."""

    def weigh(self) -> int:
        """Returns roughly the bytes that its texts keep alive."""
        return len(self.name) + sum(160 + len(name) + len(value) for name, value in self.labels)


class KeyTable:
    """Keys that many batches share, none of them in nanoseconds.

    It only grows, so a monitor routes each code once instead of once in every batch.
    """

    def __init__(self) -> None:
        self.keys: list[Key] = []
        self.size = 0
        """This is a rough count of bytes. The owner starts a new table when this one is too large."""
        self._code_of: dict[Key, int] = {}

    def code(self, key: Key) -> int:
        code = self._code_of.setdefault(key, len(self.keys))
        if code == len(self.keys):
            self.keys.append(key)
            self.size += 300 + key.weigh()
        return code


_NOT_IN_A_NAME = re.compile(r"[^\w]|^(?=[0-9])")


def label_name(name: str) -> str:
    """Returns the name by which monitors know a tag, attribute or field.

    >>> label_name("http.route"), label_name("5xx-count")
    ('http_route', '_5xx_count')
    """
    return _NOT_IN_A_NAME.sub("_", name)


def named_labels(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Returns labels by the names that monitors use. Of `a.b` and `a_b` the latter wins, in either order."""
    return {label_name(name): value for name, value in sorted(pairs, key=lambda pair: pair[0])}


def with_labels(name: str, labels: Labels) -> str:
    """Names a sample or a series for people, as in `api route=/cart`."""
    return name + "".join(f" {label}={value}" for label, value in labels)


def check_text(*texts: str) -> None:
    """Refuse lone surrogates, which come from undecodable bytes or JSON escapes and would fail a scrape."""
    try:
        "".join(texts).encode()
    except UnicodeEncodeError:
        raise RejectedError(
            Reason.NOT_UTF8, "a label is not UTF-8; set the encoding, such as cp1252"
        ) from None


_STATUS = re.compile(r"[1-5](?:[0-9][0-9](?:\.0| [a-z].*)?|xx)", re.IGNORECASE)


def status_class(status: str) -> str:
    """Returns the group of an HTTP status.

    >>> [status_class(each) for each in ("204", "502 Bad Gateway", "404.0", "5XX", "-1")]
    ['2xx', '5xx', '4xx', '5xx', 'other']
    """
    return f"{status[0]}xx" if _STATUS.fullmatch(status) else status and "other"
