"""The requests of the last quarter of an hour that were far or failed, and how many of those are usual.

Buckets miss trouble that is rare or comes in fits, since they ask that every part of a lookback be bad.
Here only the total counts. Unlike theirs, this ring follows the clock. A *minute* is a fifth of the window.
"""

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.request_rules.look_ahead import sliding_sums
from qadstream.detect.request_rules.significance import (
    PARTS,
    RATIO_TO_FIRE,
    Tally,
    lasting_excess,
    log_likelihood_ratio,
)

FAR, FAILED, SLOW_AND_UNSUCCESSFUL = range(3)
"""These are the sorts of harm. The last is over twice the usual median, and failed or was refused."""
MINUTES = 16
"""The newest has only begun."""
SETTLING_MINUTES = 5
"""It takes this long to get a first idea of what is usual."""
CALM_WITHIN = 1.5
"""Up to so many times the usual share is no sign of trouble."""

_SORTS = 3
# Quick 4xx would hide far requests, so their share is of the requests less those, which are counted last.
_OUT_OF = np.array([1 + _SORTS, 0, 0])
_FAR_OR_FAILED = np.tile(np.array([0, 1, 1, 0, 0], np.float32), MINUTES)
_MINUTES_REMEMBERED, _FEWEST_REMEMBERED = 1440, 1000
# Harm is plain at a tenth of a quarter of an hour, and 30 requests. These allow for the ring's extra minute.
_PLAIN_SHARE, _PLAIN_COUNT = 0.09, 27
_HUNG_REQUESTS, _HUNG_MINUTES = 10, 1.5
_RARE_MARGIN, _RARE_COUNT, _MINUTES_TO_KNOW_THE_RARE = 0.008, 30, 25


class Harm(Table):
    counts = Column(np.float32, MINUTES, 2 + _SORTS)
    """Each minute, from the oldest, counts its requests, those with each sort of harm, and all but 4xx."""
    minute_end = Column(np.float64, blank=np.nan)
    """The newest minute ends at this Unix time."""
    minutes_watched = Column(np.float32)
    usual = Column(np.float32, _SORTS)
    weight = Column(np.float32, _SORTS)
    """So many requests stand behind each usual share. With none, it is not known yet."""
    has_hung = Column(np.bool_, saved=False)
    """The reader resets it."""

    def advance(self, rows: Rows, times: Floats, minute: Floats, teaches: Mask) -> None:
        """Open minutes up to a Unix time for each row. `teaches` marks the sorts for which each is calm."""
        end = np.fmin(self.minute_end[rows], times + MINUTES * minute)  # The clock may have been set back.
        end = np.where(self.minutes_watched[rows], end, np.ceil(times / minute - 1) * minute)
        steps = np.maximum(np.ceil((times - end) / minute - 1e-3), 0)
        self.minute_end[rows] = end + steps * minute
        steps = np.minimum(steps, MINUTES)
        for step in map(int, set(steps.tolist()) - {0}):
            counts = self.counts.take(moved := rows[steps == step], axis=0)
            # A minute teaches only as it leaves, since until then it may prove to be part of an incident.
            self._learn(moved, counts[:, :step].sum(axis=1), teaches[steps == step], step)
            self.counts[moved] = np.concatenate((counts[:, step:], np.zeros_like(counts[:, :step])), axis=1)
            self.minutes_watched[moved] += step

    def add(self, new: GroupedSamples, wall_offset: float, minute: Floats, marks: Mask) -> None:
        """`marks` has a row for each of a minute's counts."""
        rows, starts, end = new.rows, new.starts, self.minute_end[new.rows] - wall_offset
        if (new.times[starts] > end - 0.999 * minute).all():
            newest, places = self.counts.reshape(-1, len(marks)), MINUTES * rows + MINUTES - 1
            newest[places] = newest.take(places, axis=0) + _counted(marks, starts, new.lengths)
            return
        ages = (end.repeat(new.lengths) - new.times) / minute.repeat(new.lengths) + 1e-3
        ages = ages.clip(0, MINUTES).astype(np.intp)
        runs = np.union1d(starts, np.flatnonzero(np.diff(ages)) + 1)
        added, kept = _counted(marks, runs, np.diff(runs, append=len(new))), ages[runs] < MINUTES
        self.counts[rows.repeat(new.lengths)[runs[kept]], MINUTES - 1 - ages[runs[kept]]] += added[kept]

    def note_hangs(self, rows: Rows) -> None:
        """A hang is a silence, and then many requests that waited through it, as these rows have had."""
        self.has_hung[rows] |= (self.counts[rows, -3:-1, 0] == 0).any(axis=1)

    def shares(self, rows: Rows, sort: int, minutes: int) -> Floats:
        summed = self.counts[rows, -minutes:].sum(axis=1, dtype=np.float64)
        shares: Floats = summed[:, 1 + sort] / np.maximum(summed[:, _OUT_OF[sort]], 1)
        return shares

    def tally(self, rows: Rows, sort: int, usual: Floats) -> Tally:
        counts = self.counts[rows][..., [_OUT_OF[sort], 1 + sort]]
        return Tally(counts, CALM_WITHIN * usual[:, np.newaxis], np.array([[_RARE_MARGIN]]))

    def ends_of(self, rows: Rows, unix_time: float, minute: Floats) -> Floats:
        """Returns how long before a time each minute ended, from the oldest."""
        newest = np.nan_to_num(unix_time - self.minute_end[rows])
        ends: Floats = newest[:, np.newaxis] + np.arange(MINUTES)[::-1] * minute[:, np.newaxis]
        return ends

    def plain(self, rows: Rows, usual: Floats, counted: Mask, least_share: float) -> Mask:
        """Returns, for each row and for FAR and FAILED, whether harm is plain and mostly of that sort.

        `usual` and `counted` have those two columns too.
        """
        whole, recent = (self.counts[rows, -each:].sum(axis=1, dtype=np.float64) for each in (MINUTES, 3))
        requests, is_going_on = whole[:, _OUT_OF[FAR]], recent[:, 1:3] > usual * recent[:, _OUT_OF[:2]]
        each = (whole[:, 1:3] - usual * whole[:, _OUT_OF[:2]]) * counted
        # A request that timed out and failed must not count twice.
        twice = np.minimum(whole[:, 1 + SLOW_AND_UNSUCCESSFUL], each.min(axis=1)).clip(0)
        excess, expected = each.clip(0).sum(axis=1) - twice, (usual * counted).sum(axis=1)
        ratio = log_likelihood_ratio(requests, expected + excess / np.maximum(requests, 1), expected)
        # The minutes before the watch began were no silence, so they are taken to be like the others.
        in_all = requests * MINUTES / self.minutes_watched[rows].clip(1, MINUTES)
        is_plain = excess >= np.maximum(max(_PLAIN_SHARE, least_share) * in_all, _PLAIN_COUNT)
        is_plain &= ratio >= RATIO_TO_FIRE
        is_mostly = (each[:, FAILED] >= each[:, FAR])[:, np.newaxis] == [False, True]
        plain: Mask = is_plain[:, np.newaxis] & is_mostly & is_going_on
        return plain

    def is_notable(self, rows: Rows) -> Mask:
        """This cheap test rules out nearly all series from `plain` and `is_rare_but_steady`."""
        notable: Mask = self.counts.take(rows, axis=0).reshape(len(rows), -1) @ _FAR_OR_FAILED >= _PLAIN_COUNT
        return notable

    def is_rare_but_steady(self, rows: Rows, usual_far: Floats) -> Mask:
        parts = self.counts[rows, -PARTS:][..., [_OUT_OF[FAR], 1 + FAR]].astype(np.float64)
        allowed = CALM_WITHIN * usual_far + _RARE_MARGIN
        is_steady = lasting_excess(parts, allowed[:, np.newaxis], PARTS - 1)[:, 0] > 0
        is_many = parts[..., 1].sum(axis=1) >= _RARE_COUNT
        found: Mask = is_steady & is_many & (self.minutes_watched[rows] >= _MINUTES_TO_KNOW_THE_RARE)
        return found

    def may_have_alarmed(self, rows: Rows, before: np.ndarray, opened: Indices, usual_far: Floats) -> bool:
        """Whether `plain` or `is_rare_but_steady` could have held, since the counts were `before`."""
        after = self.counts.take(rows, axis=0)
        if ((before + after).reshape(len(rows), -1) @ _FAR_OR_FAILED).max() < _PLAIN_COUNT:
            return False
        whole, settled = sliding_sums(before, after, opened, np.array([MINUTES, PARTS]))
        bad, requests = whole[:, 0, :, 1 + FAR] + whole[:, 0, :, 1 + FAILED], settled[..., _OUT_OF[FAR]]
        is_plain = bad >= np.maximum(_PLAIN_SHARE * requests[:, 0], _PLAIN_COUNT)
        allowed = (CALM_WITHIN * usual_far + _RARE_MARGIN) * requests[:, 1]
        return bool((is_plain | (whole[:, 1, :, 1 + FAR] >= np.maximum(allowed, _RARE_COUNT))).any())

    def is_over(self, rows: Rows, sort: int, usual: Floats) -> Mask:
        """Requests that fail in place of being far are no recovery."""
        excess = self.shares(rows, sort, PARTS) - CALM_WITHIN * usual
        if sort == FAR:
            failed = self.shares(rows, FAILED, PARTS) - CALM_WITHIN * self.usual[rows, FAILED]
            excess += failed.clip(0) * (self.weight[rows, FAILED] > 0)
        return excess <= _RARE_MARGIN / 2

    def take_as_usual(self, rows: Rows, sort: int, minutes: int) -> None:
        self.usual[rows, sort] = self.shares(rows, sort, minutes)
        self.weight[rows, sort] = np.maximum(self.counts[rows, -minutes:, _OUT_OF[sort]].sum(axis=1), 1)

    def forgive(self, rows: Rows, sort: int, most: Floats | float = 1) -> None:
        """Harm that has been paged for must neither page again nor be learned."""
        usual = np.minimum(self.usual[rows, sort], most)[:, np.newaxis]
        self.counts[rows, :, 1 + sort] = usual * self.counts[rows, :, _OUT_OF[sort]]

    def _learn(self, rows: Rows, settled: Floats, teaches: Mask, minutes: int) -> None:
        """Keeps a mean over about a day."""
        weight, usual = self.weight[rows], self.usual[rows]
        teaches = teaches & (weight > 0)
        requests, is_ample = settled[:, _OUT_OF] * teaches, weight > _FEWEST_REMEMBERED
        kept = (1 - (teaches & is_ample) / _MINUTES_REMEMBERED) ** minutes
        self.weight[rows] = weight = weight * kept + requests
        self.usual[rows] = usual + (settled[:, 1:-1] * teaches - usual * requests) / np.maximum(weight, 1)


def hung_rows(new: GroupedSamples, far: Mask, minute: Floats) -> Rows:
    """Returns the rows in which many requests may have waited through a hang. `minute` is in their unit."""
    if np.count_nonzero(far) < _HUNG_REQUESTS:
        return new.rows[:0]
    hung = far & (new.values > _HUNG_MINUTES * minute.repeat(new.lengths))
    return new.rows.compress(np.add.reduceat(hung, new.starts, dtype=np.intp) >= _HUNG_REQUESTS)


def marks_of(new: GroupedSamples, slow_limits: Floats, far_limits: Floats) -> Mask:
    """Returns a row of marks for each of a minute's counts."""
    marks = np.zeros((2 + _SORTS, len(new)), np.bool_)
    marks[0] = marks[-1] = True
    far = np.greater(new.values, far_limits.repeat(new.lengths), out=marks[1 + FAR])
    if len(new.outcomes):
        failed, refused = new.outcomes == Outcome.FAILED, new.outcomes == Outcome.REFUSED
        marks[1 + FAILED] = failed
        marks[1 + SLOW_AND_UNSUCCESSFUL] = (failed | refused) & (new.values > slow_limits.repeat(new.lengths))
        # Where a 4xx is far, the quick ones must count too, for a fair share.
        marks[-1] = ~refused | np.logical_or.reduceat(refused & far, new.starts).repeat(new.lengths)
    return marks


def _counted(marks: Mask, starts: Indices, lengths: Indices) -> np.ndarray:
    """Counts each run's marks. Most rows of marks are all set or all clear, and need no sum."""
    counts = np.zeros((len(starts), len(marks)), np.float32)
    for column, marked in enumerate(marks):
        if total := np.count_nonzero(marked):
            counts[:, column] = (
                lengths if total == len(marked) else np.add.reduceat(marked, starts, dtype=np.intp)
            )
    return counts
