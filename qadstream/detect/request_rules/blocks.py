"""Measures a block of each series' recent samples, for `baseline` and `seasonality` to remember."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qadstream.base.units import Unit
from qadstream.columns import Floats
from qadstream.columns.tables import LARGEST
from qadstream.detect.request_rules.slow_limits import SHARES

FEWEST_SAMPLES = 30
MOST_SAMPLES = 2400  # Looking at more of one series at a time would add cost but hardly any certainty.
PARTS = 6


class BlockQuantiles(NamedTuple):
    """It has a row for each series."""

    median: Floats
    levels: Floats
    """Each share has a value here that surely no more than that share exceeds."""
    part_levels: Floats
    """Each part of the block has such levels too, from the oldest."""
    samples: np.ndarray


def measure(blocks: Sequence[Floats], unit: Unit) -> BlockQuantiles:
    """Each block is in time order, and has at least FEWEST_SAMPLES."""
    in_part = np.array([len(block) // PARTS for block in blocks])
    parts = np.full((len(blocks), PARTS, in_part.max()), np.nan)  # NaN sorts last.
    for row, (block, count) in enumerate(zip(blocks, in_part.tolist(), strict=True)):
        parts[row, :, :count] = block[-PARTS * count :].reshape(PARTS, count)
    parts.clip(-LARGEST, LARGEST, out=parts).sort()
    whole, samples = np.sort(parts.reshape(len(blocks), -1)), PARTS * in_part
    resolution = _resolution(whole, unit)[:, np.newaxis]
    middle = np.take_along_axis(whole, samples[:, np.newaxis] // 2 - [1, 0], 1)
    part_ranks = _upper_ranks(in_part)
    part_ranks[:, 0] = in_part // 2
    return BlockQuantiles(
        middle.mean(axis=1),
        np.take_along_axis(whole, _upper_ranks(samples), 1) + resolution,
        np.take_along_axis(parts, part_ranks[:, np.newaxis], 2) + resolution[:, np.newaxis],
        samples,
    )


def _upper_ranks(samples: np.ndarray) -> np.ndarray:
    """Goes a standard error above each quantile, or more, since real traffic varies by more than that."""
    n = samples[:, np.newaxis]
    margin = np.maximum(np.sqrt(n * SHARES * (1 - SHARES)), n * np.minimum(0.025, SHARES / 4))
    ranks: np.ndarray = np.minimum(np.ceil((n - 1) * (1 - SHARES) + margin), n - 1).astype(np.intp)
    return ranks


def _resolution(ordered: Floats, unit: Unit) -> Floats:
    """Finds the step of the clock. One step up is no slowdown, though it may double a small value."""
    gaps, sizes = np.diff(ordered), np.abs(ordered)
    gap = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    smallest = sizes.min(axis=1, where=sizes > 0, initial=np.inf)
    # A clock's step cannot exceed its smallest reading above zero. A wider gap is one between two modes.
    coarsest, assumed = (unit.per_base, unit.per_base / 1000) if unit.is_time else (LARGEST, 1.0)
    resolution: Floats = np.where(
        gap <= np.minimum(smallest, coarsest) * 1.001, gap, np.minimum(smallest, assumed)
    )
    return resolution
