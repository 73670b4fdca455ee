"""What each series does at this time of the hour, the day and the week. The docs call that a habit.

Each season has a ring of time slots with the highest levels that lasted in them, incidents included. A level
takes one byte: its logarithm, relative to the series' first median.
"""

import math
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from qadstream.columns import Floats, Indices
from qadstream.columns.tables import LARGEST, Column, Rows, Table
from qadstream.detect.request_rules.blocks import PARTS, BlockQuantiles
from qadstream.detect.request_rules.slow_limits import SHARES
from qadstream.detect.settings import Calendar

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_CODES_AN_OCTAVE, _CODE_OF_SCALE = 8, 128
# A level is remembered if it lasts for this many of a block's six parts. Then any job that is long enough to
# page (50 seconds, with the default window) can be learned, and a short stall cannot.
_LASTING_PARTS = 3
_FEW_SAMPLES = 120  # The parts of a smaller block are too small to show its tail.


class Season(NamedTuple):
    name: str
    period: int
    periods: int
    """So many past periods are remembered."""
    needed: int
    """A level is expected once it has been seen in this many of them."""
    slot: int
    margin: int
    """A slow spell may come this much earlier or later than before."""

    @property
    def slots(self) -> int:
        summer_time = _HOUR if self.period > _HOUR else 0
        return math.ceil((self.periods * self.period + self.margin + summer_time) / self.slot) + 1

    def slots_around(self, wall: float) -> range:
        return range(int((wall - self.margin) // self.slot), int((wall + self.margin) // self.slot) + 1)

    def slots_at(self, wall: float) -> Floats:
        """Returns the slot that each place in the ring stands for once this time has come."""
        newest = wall // self.slot
        return newest - (newest - np.arange(self.slots, dtype=np.float64)) % self.slots


HOURLY = Season("hourly", _HOUR, periods=3, needed=3, slot=5 * _MINUTE, margin=5 * _MINUTE)
DAILY = Season("daily", _DAY, periods=3, needed=2, slot=30 * _MINUTE, margin=30 * _MINUTE)
WEEKLY = Season("weekly", 7 * _DAY, periods=2, needed=2, slot=_HOUR, margin=15 * _MINUTE)
_SEASONS = HOURLY, DAILY, WEEKLY


class Seasonality(Table):
    hourly = Column(np.uint8, HOURLY.slots, len(SHARES))
    daily = Column(np.uint8, DAILY.slots, len(SHARES))
    weekly = Column(np.uint8, WEEKLY.slots, len(SHARES))
    scale = Column(np.float32)
    written_until = Column(np.float64, blank=np.nan)
    """This is a Unix time, as the slots are."""
    last_parts = Column(np.float32, _LASTING_PARTS - 1, len(SHARES))
    """The end of the previous block is kept, since a job may run across two."""
    expected = Column(np.float32, len(SHARES), saved=False)
    expected_in_slot = Column(np.float64, blank=np.nan, saved=False)

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._slot = math.nan
        self._past_slots: dict[Season, Indices] = {}
        """These are the slots of past periods that bear on `_slot`."""

    def note(
        self,
        now: float,
        rows: Rows,
        blocks: BlockQuantiles,
        seconds: Floats,
        firing_for: Floats,
        creep: Floats,
    ) -> None:
        """Remember a block for each row, which took that many seconds to gather.

        Its whole last hour was `creep` times as slow as the baseline allows, which is no hourly job.
        """
        wall, scale = now + self._calendar.wall_offset(), self.scale[rows]
        self.scale[rows] = scale = np.where(scale > 0, scale, blocks.levels[:, 0].clip(0))
        lasting = self._lasting(rows, blocks)
        since, until = wall - np.minimum(seconds, _HOUR), self.written_until[rows]
        earliest = np.fmin(since, until).min()  # No slot before this changes.
        for season in _SEASONS:
            rings, newest = getattr(self, season.name), wall // season.slot
            slots = newest - np.arange(min(season.slots, newest - earliest // season.slot + 1))
            places = rows[:, np.newaxis], (slots % season.slots).astype(np.intp)
            current = slots <= np.floor(until / season.slot)[:, np.newaxis]
            covered = slots >= (since // season.slot)[:, np.newaxis]
            # An incident that goes on for three hours must not pass for an hourly job.
            covered[firing_for >= season.period] = False
            codes = _encode(lasting / creep[:, np.newaxis] if season is HOURLY else lasting, scale)
            rings[places] = np.maximum(
                rings[places] * current[..., np.newaxis], codes[:, np.newaxis] * covered[..., np.newaxis]
            )
        self.written_until[rows] = wall

    def add_from(self, other: int, to: int) -> None:
        """Have a row remember what another has seen too."""
        rows = [row for row in (to, other) if self.scale[row] > 0 and self.written_until[row] > -np.inf]
        if other not in rows:
            return
        scale, wall = self.scale[rows[0]], self.written_until[rows].max()
        for season in _SEASONS:
            rings, seen = getattr(self, season.name), []
            for row in rows:
                levels = _decode(rings[row], self.scale[row].repeat(season.slots))
                current = season.slots_at(wall) <= self.written_until[row] // season.slot
                seen.append(_encode(levels, scale.repeat(season.slots)) * current[:, np.newaxis])
            rings[to] = np.max(seen, axis=0)
        self.scale[to], self.written_until[to] = scale, wall

    def slot_at(self, now: float) -> float:
        """Returns the shortest slot. The expected levels stay the same for as long as it does."""
        return (now + self._calendar.wall_offset()) // HOURLY.slot

    def levels(self, now: float, rows: Rows) -> Floats:
        """Returns the levels to expect now, or minus infinity where nothing recurs at this time."""
        if (slot := self.slot_at(now)) != self._slot:
            self._slot = slot
            self._past_slots = {season: self._same_slots(slot * HOURLY.slot, season) for season in _SEASONS}
        if len(stale := rows[self.expected_in_slot[rows] != slot]):
            codes = np.max([self._seen(season, stale) for season in _SEASONS], axis=0)
            self.expected[stale], self.expected_in_slot[stale] = _decode(codes, self.scale[stale]), slot
        return self.expected[rows]

    def quantiles(self, now: float, row: int) -> dict[float, float]:
        """Returns one row's `levels` by their orders."""
        return dict(zip((1 - SHARES).tolist(), self.levels(now, np.array([row]))[0].tolist(), strict=True))

    def _lasting(self, rows: Rows, blocks: BlockQuantiles) -> Floats:
        """Returns the highest levels that held for several parts in a row."""
        parts = np.concatenate((self.last_parts[rows], blocks.part_levels), axis=1)
        self.last_parts[rows] = parts[:, PARTS:]
        runs = np.array([parts[:, at : at + PARTS] for at in range(_LASTING_PARTS)])
        lasting = runs.min(axis=0).max(axis=1)
        lasting[:, 0] = runs[1:, ..., 0].min(axis=0).max(axis=1)
        few = blocks.samples[:, np.newaxis] < _FEW_SAMPLES
        levels: Floats = np.where(few, np.maximum(lasting, blocks.levels), lasting)
        return levels

    def _seen(self, season: Season, rows: Rows) -> np.ndarray:
        """Returns the codes of the highest levels that enough of the past periods had at this time."""
        slots = self._past_slots[season][..., np.newaxis]
        current = slots <= np.floor(self.written_until[rows] / season.slot)
        codes = getattr(self, season.name)[rows, slots % season.slots] * current[..., np.newaxis]
        seen: np.ndarray = np.sort(codes.max(axis=1), axis=0)[-season.needed]
        return seen

    def _same_slots(self, wall: float, season: Season) -> Indices:
        """Returns the slots around this time in each past period. A shorter row repeats itself."""
        periods = [
            [slot for then in self._same_time(wall, ago, season) for slot in season.slots_around(then)]
            for ago in range(season.period, (season.periods + 1) * season.period, season.period)
        ]
        return np.array([list(islice(cycle(each), max(map(len, periods)))) for each in periods])

    def _same_time(self, wall: float, ago: float, season: Season) -> set[float]:
        """Returns the times at which the wall clock showed what it shows now, some periods ago."""
        if season is HOURLY:
            return {wall - ago}
        offset = self._calendar.utc_offset
        # Just after a change of the clocks the old time counts too, since cron then runs the skipped jobs.
        offsets_now = offset(wall), offset(wall - 3 * _HOUR)
        offsets_then = offset(wall - ago), offset(wall - ago - 3 * _HOUR)
        return {wall - ago + now - then for now in offsets_now for then in offsets_then}


def _encode(levels: Floats, scale: Floats) -> np.ndarray:
    known = (levels > 0) & (scale[:, np.newaxis] > 0)
    ratios = np.divide(levels, scale[:, np.newaxis], out=np.ones(levels.shape), where=known)
    octaves = np.log2(ratios.clip(1 / LARGEST))
    codes: np.ndarray = (np.rint(_CODES_AN_OCTAVE * octaves) + _CODE_OF_SCALE).clip(1, 255) * known
    return codes.astype(np.uint8)


def _decode(codes: np.ndarray, scale: Floats) -> Floats:
    levels = scale[:, np.newaxis] * 2 ** ((codes.astype(np.float64) - _CODE_OF_SCALE) / _CODES_AN_OCTAVE)
    return np.where(codes > 0, np.minimum(levels, LARGEST), -np.inf)
