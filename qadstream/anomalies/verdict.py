"""How a series compares with its past. Values are in the exported unit."""

from typing import NamedTuple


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
