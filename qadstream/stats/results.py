"""What is known of one window. Values are in the exported unit: seconds for times."""

from typing import NamedTuple


class Dispersion(NamedTuple):
    estimator: str
    p: float
    value: float
    """Scaled to estimate sigma, and at least the monitor's floor."""
    degenerate: bool
    unstable: bool
    factor: float
    """What scales the QAD to estimate sigma."""
    qad: float
    low: float
    high: float
    """The true QAD, unscaled, is surely from `low` to `high`."""


class Statistics(NamedTuple):
    median: float
    sthdme: float
    othdme: float
    thdmes: tuple[float, ...]
    dispersions: tuple[Dispersion, ...]
    """MAD, SQAD, OQAD and then the monitor's own; none for a single sample."""
    quantiles: tuple[float, ...]
    qads: tuple[float, ...]
    ties: float
    """The share of the window that equals its median."""
    coverage: float
    """The share within three scaled MADs of the median."""
    resolution: float
    median_low: float
    median_high: float

    @property
    def degenerate(self) -> list[str]:
        return [each.estimator for each in self.dispersions if each.degenerate]

    @property
    def unstable(self) -> list[str]:
        return [each.estimator for each in self.dispersions if each.unstable]
