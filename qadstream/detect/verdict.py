"""How a series compares with its past. Values are in the exported unit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices


class Slow(NamedTuple):
    share: float
    """Of the newest requests, those that are slower than the limit."""
    limit: float


class Suspect(NamedTuple):
    label: str
    value: str
    slow_share: float
    """Of the slow requests, those that have this value."""
    share: float
    """The same, of all requests."""

    @property
    def name(self) -> str:
        return f"{self.label}={self.value}"


class Wait(NamedTuple):
    """What a series needs, at the least, before it can page."""

    seconds: float
    samples: int


class Verdict(NamedTuple):
    ready: bool | None
    """Whether `dispersion_up` and `median_up` can fire. None if they are off, or under `min_samples`."""
    ratios: tuple[float | None, ...]
    """Each dispersion over its baseline, once ready. None for an estimator that has no baseline yet."""
    anomalies: tuple[str, ...]
    usual_median: float | None
    """None until `degraded` is ready."""
    slow: Slow | None
    """Only while degraded."""
    suspects: tuple[Suspect, ...]
    """Only while degraded, from the largest share of the slow requests."""

    @property
    def change(self) -> float | None:
        """The largest of the ratios."""
        return max((ratio for ratio in self.ratios if ratio is not None), default=None)


class Incident(NamedTuple):
    """The part of a verdict that only a series with an anomaly has."""

    anomalies: tuple[str, ...] = ()
    slow: Slow | None = None
    suspects: tuple[Suspect, ...] = ()


_NO_INCIDENT = Incident()


class Verdicts(NamedTuple):
    """The verdicts of many series, in columns. NaN stands for None."""

    is_known: np.ndarray
    """Whether the series has a verdict at all."""
    ready: Floats
    ratios: Floats
    usual_median: Floats
    incidents: dict[int, Incident]
    """By index, in order."""

    @classmethod
    def blank(cls, series: int, estimators: int) -> "Verdicts":
        numbers = np.full((2 + estimators, series), np.nan)
        return cls(np.zeros(series, np.bool_), numbers[0], numbers[2:].T, numbers[1], {})

    def pick(self, which: Indices | slice) -> "Verdicts":
        indices = np.arange(len(self.ready))[which].tolist() if self.incidents else []
        incidents = {new: self.incidents[old] for new, old in enumerate(indices) if old in self.incidents}
        return Verdicts(
            self.is_known[which], self.ready[which], self.ratios[which], self.usual_median[which], incidents
        )

    def each(self) -> Iterator[Verdict | None]:
        columns = self.is_known, self.ready, self.ratios, self.usual_median
        for at, (is_known, ready, ratios, usual) in enumerate(
            zip(*(each.tolist() for each in columns), strict=True)
        ):
            if not is_known:
                yield None
                continue
            anomalies, slow, suspects = self.incidents.get(at, _NO_INCIDENT)
            if math.isnan(sum(ratios)):
                ratios = [] if all(map(math.isnan, ratios)) else list(map(_or_none, ratios))
            is_ready = None if math.isnan(ready) else bool(ready)
            yield Verdict(is_ready, tuple(ratios), anomalies, _or_none(usual), slow, suspects)


def _or_none(number: float) -> float | None:
    return None if math.isnan(number) else number
