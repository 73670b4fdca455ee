"""What has been usual for each series over its last calm blocks."""

import numpy as np

from qadstream.columns import Floats
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.degraded.blocks import BlockQuantiles
from qadstream.detect.degraded.slow_limits import SHARES

FEWEST_BLOCKS = 3

_BLOCKS = 24
_BLOCKS_TO_BE_STRICT = 8

# Against a slow creep, a level is at most this many times its anchor. The anchor follows the level, but by no
# more than the same factor in so many windows: with the default one, 12 hours up and 2 days down.
_MOST_OVER_ANCHOR = 1.5
_WINDOWS_TO_RISE, _WINDOWS_TO_FALL = 144, 576
_WINDOWS_UNANCHORED = 72  # The anchor takes hold sooner if all the blocks are there by then.


class QuantileBaseline(Table):
    calm_blocks = Column(np.float32, _BLOCKS, 1 + len(SHARES), blank=np.nan)
    """Each has its median and levels, from the oldest. The newest may hold an onset, so it waits."""
    median = Column(np.float32, blank=np.nan)
    levels = Column(np.float32, len(SHARES), blank=np.nan)
    anchor = Column(np.float32, len(SHARES))
    windows_learned = Column(np.float32)

    def count(self, rows: Rows) -> np.ndarray:
        count: np.ndarray = np.isfinite(self.calm_blocks[rows, :, 0]).sum(axis=1)
        return count

    def learn(self, rows: Rows, blocks: BlockQuantiles, windows: Floats) -> None:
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
        # A young series has doubled levels, so it needs twice the slowdown.
        self.levels[rows] = levels + np.abs(levels) * (count[:, np.newaxis] + 1 < _BLOCKS_TO_BE_STRICT)

    def drop_newest_block(self, rows: Rows) -> None:
        self.calm_blocks[rows, -1] = np.nan

    def _anchored(self, rows: Rows, levels: Floats, windows: Floats) -> Floats:
        self.windows_learned[rows] += np.maximum(windows, _WINDOWS_UNANCHORED / _BLOCKS)
        anchor, passed = self.anchor[rows], windows[:, np.newaxis].clip(0, _WINDOWS_TO_FALL)
        free = (self.windows_learned[rows, np.newaxis] < _WINDOWS_UNANCHORED) | (anchor <= 0)
        lowest, highest = (
            anchor * _MOST_OVER_ANCHOR ** (passed / each) for each in (-_WINDOWS_TO_FALL, _WINDOWS_TO_RISE)
        )
        self.anchor[rows] = anchor = np.where(free, levels, levels.clip(lowest, highest))
        return np.where(free, levels, np.minimum(levels, _MOST_OVER_ANCHOR * anchor))
