"""What has been usual for each series over its last calm blocks, and over its last days."""

import numpy as np

from qadstream.columns import Floats, Mask
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.request_rules.blocks import FEWEST_SAMPLES, BlockQuantiles
from qadstream.detect.request_rules.slow_limits import SHARES

FEWEST_BLOCKS = 3

_BLOCKS = 24
_BLOCKS_TO_BE_STRICT = 8

# Against a slow creep, a level is at most this many times its anchor. The anchor follows the level, but by no
# more than the same factor in so many windows, which are 2 days with the default one.
_MOST_OVER_ANCHOR, _WINDOWS_TO_FOLLOW = 1.5, 576
_WINDOWS_UNANCHORED = 72  # The anchor takes hold sooner if all the blocks are there by then.

_WINDOWS_TO_BE_STEADY = 9
_STEADY_WITHIN = 2
_SPANS, _WINDOWS_A_SPAN = 5, 252  # All spans but the newest make three and a half days.


class QuantileBaseline(Table):
    calm_blocks = Column(np.float32, _BLOCKS, 1 + len(SHARES), blank=np.nan)
    """Each has its median and levels, from the oldest. The newest may hold an onset, so it waits."""
    median = Column(np.float32, blank=np.nan)
    levels = Column(np.float32, len(SHARES), blank=np.nan)
    tail = Column(np.float32, blank=np.nan)
    """This is the median of the top level. It is never doubled, and does not rise while harm mounts up."""
    anchor = Column(np.float32, len(SHARES))
    windows_learned = Column(np.float32)
    """A block counts as three windows at least."""
    age = Column(np.float32)
    """The calm blocks so far took this many windows."""
    extra_blocks = Column(np.float32)
    """A block of a buffered log can take nearly as long, and have as many samples, as two others."""

    def count(self, rows: Rows) -> np.ndarray:
        count: np.ndarray = np.isfinite(self.calm_blocks[rows, :, 0]).sum(axis=1)
        return count

    def learn(self, rows: Rows, blocks: BlockQuantiles, windows: Floats, is_harmed: Mask) -> None:
        """Take in a block for each row, which took that many windows to gather."""
        newest = np.column_stack((blocks.median, blocks.levels))[:, np.newaxis]
        kept = np.concatenate((self.calm_blocks[rows, 1:], newest), axis=1)
        self.calm_blocks[rows] = kept
        settled = np.sort(kept[:, :-1], axis=1)  # NaN sorts last.
        count, each = np.isfinite(settled[:, :, 0]).sum(axis=1), np.arange(len(rows))
        settled[count == 0, :1] = newest[count == 0]
        last = np.maximum(count - 1, 0)
        median = (settled[each, last // 2, 0] + settled[each, (last + 1) // 2, 0]) / 2
        levels = self._anchored(rows, settled[each, np.ceil(0.75 * last).astype(np.intp), 1:], windows)
        self.median[rows] = np.minimum(median, levels[:, 0])
        tail = np.minimum(settled[each, (last + 1) // 2, -1], levels[:, -1])
        self.tail[rows] = np.fmin(tail, np.where(is_harmed, self.tail[rows], np.nan))
        self.age[rows] += windows
        self.extra_blocks[rows] += (windows >= 0.75) & (blocks.samples >= 2 * FEWEST_SAMPLES)
        # A young series has doubled levels, so it needs twice the slowdown.
        self.levels[rows] = levels + np.abs(levels) * self._is_young(rows)[:, np.newaxis]

    def lift_anchor(self, rows: Rows, calm_levels: Floats) -> None:
        """A return to levels that were calm is no creep."""
        least = calm_levels / _MOST_OVER_ANCHOR
        self.anchor[rows] = np.maximum(self.anchor[rows], np.where(self.anchor[rows] > 0, least, -np.inf))

    def steady_levels(self, rows: Rows) -> Floats:
        """Returns the levels and the tail where they have held for most of an hour, or else NaN."""
        levels = self.levels[rows] / np.where(self._is_young(rows), 2, 1)[:, np.newaxis]
        is_steady = _STEADY_WITHIN * np.abs(self._low(rows)) >= levels[:, 0]
        is_steady &= np.maximum(self.age[rows], self.count(rows) / 2) >= _WINDOWS_TO_BE_STEADY
        return np.where(is_steady[:, np.newaxis], np.column_stack((levels, self.tail[rows])), np.nan)

    def creep(self, rows: Rows) -> Floats:
        """Returns by what factor most calm blocks exceed the median's level, which the anchor holds back."""
        low, level = self._low(rows), self.levels[rows, 0]
        creep: Floats = np.divide(
            low, level, out=np.ones(len(rows)), where=(low > level) & (level > 0), dtype=np.float64
        )
        return creep

    def drop_newest_block(self, rows: Rows) -> None:
        self.calm_blocks[rows, -1] = np.nan

    def _is_young(self, rows: Rows) -> Mask:
        young: Mask = self.count(rows) + self.extra_blocks[rows] < _BLOCKS_TO_BE_STRICT
        return young

    def _low(self, rows: Rows) -> Floats:
        """Returns the lower quartile of the blocks' levels for the median."""
        ordered = np.sort(self.calm_blocks[rows, :, 1], axis=1)
        quartile: Floats = ordered[np.arange(len(rows)), np.maximum(self.count(rows) - 1, 0) // 4]
        return quartile

    def _anchored(self, rows: Rows, levels: Floats, windows: Floats) -> Floats:
        self.windows_learned[rows] += np.maximum(windows, _WINDOWS_UNANCHORED / _BLOCKS)
        anchor, passed = self.anchor[rows], windows[:, np.newaxis].clip(0, _WINDOWS_TO_FOLLOW)
        free = (self.windows_learned[rows, np.newaxis] < _WINDOWS_UNANCHORED) | (anchor <= 0)
        step = _MOST_OVER_ANCHOR ** (passed / _WINDOWS_TO_FOLLOW)
        self.anchor[rows] = anchor = np.where(free, levels, levels.clip(anchor / step, anchor * step))
        return np.where(free, levels, np.minimum(levels, _MOST_OVER_ANCHOR * anchor))


class CalmMemory(Table):
    """The highest calm levels of the last days, so that quick answers do not become the normal."""

    highest = Column(np.float32, _SPANS, len(SHARES) + 2, blank=np.nan, saved_as="calm_days")
    """Each span, from the oldest, has its levels, its tail, and its usual share of far requests."""
    span_age = Column(np.float32)
    accepted_for = Column(np.float32)
    """For so many more windows nothing higher is remembered, since the baseline is a level that paged."""

    def note(self, rows: Rows, levels: Floats, far_share: Floats, windows: Floats) -> None:
        newest = np.column_stack((levels, far_share))
        newest = np.where(
            self.accepted_for[rows, np.newaxis] > 0, np.minimum(newest, self._highest(rows)), newest
        )
        self.accepted_for[rows] = np.maximum(self.accepted_for[rows] - windows, 0)
        passed, self.span_age[rows] = np.divmod(self.span_age[rows] + windows, _WINDOWS_A_SPAN)
        for spans in range(min(int(passed.max(initial=0)), _SPANS)):
            moved = rows[passed > spans]
            self.highest[moved, :-1], self.highest[moved, -1] = self.highest[moved, 1:], np.nan
        self.highest[rows, -1] = np.fmax(self.highest[rows, -1], newest)

    def note_acceptance(self, rows: Rows, levels: Floats) -> None:
        """If the levels that are accepted are lower, they replace what is remembered."""
        self.highest[rows, :, :-1] = np.minimum(
            self.highest[rows, :, :-1], levels[:, np.newaxis, [0, 1, 2, 3, 3]]
        )
        self.accepted_for[rows] = _SPANS * _WINDOWS_A_SPAN

    def levels(self, rows: Rows) -> Floats:
        """Returns minus infinity where nothing is remembered."""
        return np.fmax(self._highest(rows)[:, :-2], -np.inf, dtype=np.float64)

    def tail(self, rows: Rows) -> Floats:
        return self._highest(rows)[:, -2]

    def far_share(self, rows: Rows) -> Floats:
        return np.fmax(self._highest(rows)[:, -1], 0, dtype=np.float64)

    def _highest(self, rows: Rows) -> Floats:
        highest: Floats = np.fmax.reduce(self.highest[rows], axis=1)
        return highest
