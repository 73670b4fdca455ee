"""Input that gave no sample: why, how often, and an example."""

import math
import re
from dataclasses import dataclass, replace
from enum import StrEnum


class Reason(StrEnum):
    """Why input was lost: the values of the label `reason`."""

    MALFORMED = "malformed"
    NO_MATCH = "no_match"
    BAD_TIME = "bad_time"
    NOT_UTF8 = "not_utf8"
    BAD_VALUE = "bad_value"
    NEGATIVE = "negative"
    NO_MONITOR = "no_monitor"
    LINE_LIMIT = "line_limit"
    LABEL_LIMIT = "label_limit"
    BODY_LIMIT = "body_limit"
    SERIES_LIMIT = "series_limit"
    CONNECTION_LIMIT = "connection_limit"
    KERNEL_DROP = "kernel_drop"
    OVERLOAD = "overload"


class RejectedError(ValueError):
    """One line or record cannot be used."""

    def __init__(self, reason: Reason, why: str) -> None:
        super().__init__(why)
        self.reason = reason


@dataclass(slots=True)
class Rejection:
    count: int
    why: str
    line: str | None = None
    topic: str = ""
    """A topic sets it apart in the log from others of its reason, so that they cannot hide its cure."""
    place: str = ""
    """The place is a file's name, perhaps with a line's number."""

    @property
    def message(self) -> str:
        return self.why if self.line is None else f"{self.why}: {self.line!r}"

    @property
    def example(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class Rejections(dict[Reason, Rejection]):
    """A count for each reason, with its first example."""

    def note(self, reason: Reason, why: str, line: str | bytes | None = None, count: int = 1) -> None:
        if reason in self:
            self[reason].count += count
            return
        if isinstance(line, bytes):
            line = line[:300].decode(errors="backslashreplace")
        self[reason] = Rejection(count, why, line and line[:300])

    def merge(self, other: "Rejections") -> None:
        for reason, rejection in other.items():
            self.setdefault(reason, replace(rejection, count=0)).count += rejection.count

    @property
    def total(self) -> int:
        return sum(rejection.count for rejection in self.values())


# Python's float() also takes "nan", "inf", "1_0" and the digits of other scripts.
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def number(text: str) -> float:
    if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise RejectedError(Reason.BAD_VALUE, f"{text[:40]!r} is not a finite number")
    return value
