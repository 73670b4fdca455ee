"""What `degraded` and `failing` have in common: an alarm on the share of requests that are bad."""

from abc import ABC, abstractmethod

import numpy as np

from qadstream.columns import Floats, Indices, Mask
from qadstream.columns.tables import Rows
from qadstream.detect.detector import Context
from qadstream.detect.request_rules.buckets import BUCKETS, Buckets
from qadstream.detect.request_rules.harm import MINUTES, Harm
from qadstream.detect.request_rules.onset import find_onsets
from qadstream.detect.request_rules.recovery import Recovery
from qadstream.detect.request_rules.significance import (
    RECENT_BUCKETS,
    Breach,
    Tally,
    find_breaches,
    looks_recovered,
)

# Trouble that is over when its lines arrive must still page, for this part of a window.
_SHORTEST_ALARM = 1 / 3
_FEWEST_OF_A_BUSY_BUCKET = 5
_SUDDEN = 3, RECENT_BUCKETS  # Fewer buckets than this are a stall.


def lookback_seconds(context: Context, rows: Rows) -> Floats:
    """All buckets cover this time. Firing takes a fifth of it at least, so a short `for` cuts it."""
    return np.minimum(context.window_seconds(rows), 5 * (context.settings.sustain or np.inf))


class ShareRule(ABC):
    harm_sort: int
    harm_limit_index = 0
    """An alarm that `harm` raises is taken to be for this limit."""

    def __init__(self, context: Context, kind: str, harm: Harm) -> None:
        self.context, self.kind, self.harm = context, kind, harm
        self.alarms, self.recovery = context.alarms[kind], Recovery()

    @property
    def is_on(self) -> bool:
        return self.kind in self.context.settings.kinds

    @abstractmethod
    def rings(self) -> list[Buckets]: ...

    @abstractmethod
    def tallies(self, rows: Rows) -> list[Tally]:
        """Returns one for each of the rings."""

    @abstractmethod
    def find_breaches(self, rows: Rows) -> Breach: ...

    @abstractmethod
    def usual_harm(self, rows: Rows) -> Floats: ...

    def stand_ins(self, rows: Rows) -> Floats:
        """Some requests are not counted as bad, but hold the alarm as if they were."""
        return np.zeros((len(rows), 2))

    def is_over(self, now: float, rows: Rows) -> Mask:
        """Each condition here can only turn false with more bad requests, so worse is never quieter."""
        shortest = _SHORTEST_ALARM * lookback_seconds(self.context, rows)
        harm_is_over = self.harm.is_over(rows, self.harm_sort, self.usual_harm(rows))
        is_sure = self.recovery.is_sure(rows) & (harm_is_over | ~self.recovery.is_for_harm[rows])
        over: Mask = is_sure & (now - self.recovery.fired_at[rows] >= shortest)
        for tally in self.tallies(rows) if over.any() else ():
            over &= looks_recovered(tally, self.recovery.ignores_tail[rows], self.stand_ins(rows))
        return over

    def update_alarms(self, now: float, rows: Rows, is_harmed: Mask) -> Rows:
        """Returns the rows whose alarms may have changed."""
        if (firing := self.alarms.firing[rows]).any():
            # An alarm that is not over goes on, so nothing more need be asked about it.
            firing[firing] = ~self.is_over(now, rows[firing])
            self.alarms.pending_since[rows[firing]] = np.nan
            rows, is_harmed = rows[~firing], is_harmed[~firing]
        if not len(rows):
            return rows
        breach, was_active = self.find_breaches(rows), self.alarms.active[rows]
        if not (is_affected := (breach.buckets > 0) | is_harmed | was_active).any():
            return rows[:0]
        rows, breach = rows.compress(is_affected), Breach(*(each[is_affected] for each in breach))
        is_for_harm = is_harmed[is_affected] & (breach.buckets == 0)
        breach.buckets[is_for_harm], breach.limit_index[is_for_harm] = BUCKETS, self.harm_limit_index
        breach.share[is_for_harm] = self.harm.shares(rows[is_for_harm], self.harm_sort, MINUTES)
        raised, firing = breach.buckets > 0, self.alarms.firing[rows]
        # Harm stays plain for a quarter of an hour, so it raises an alarm but does not hold it.
        raised &= ~(firing & is_for_harm)

        lookback = lookback_seconds(self.context, rows)
        # The shortest lookback is a fifth of all buckets, so only the rest of `for` is left to wait.
        flips = self.alarms.update(now, rows, raised, (self.context.settings.sustain or 0) - lookback / 5)
        if (fired := flips & ~firing).any():
            own = Breach(*(each[fired] for each in breach))
            self.recovery.fired_at[rows[fired]] = now
            self.recovery.is_for_harm[rows[fired]] = is_for_harm[fired]
            since = self._note_onsets(now, rows[fired], own.buckets, lookback[fired] / BUCKETS)
            # Sudden harm can be plain within a minute. The calm before it must not dilute the first figures.
            is_sudden = is_for_harm[fired] & (since >= _SUDDEN[0]) & (since < _SUDDEN[1])
            own.buckets[is_sudden] = since[is_sudden]
            self.note_firing(rows[fired], own)
        self.note_resolved(rows[flips & firing])
        return rows

    def note_firing(self, rows: Rows, breach: Breach) -> None:
        """Older counts must not help to resolve the alarm."""
        self.recovery.restart(rows, breach)
        for ring in self.rings():
            ring.keep_newest(rows, breach.buckets)

    def note_resolved(self, rows: Rows) -> None:
        self.forget_counts(rows)

    def forget_counts(self, rows: Rows) -> None:
        """The counts of an alarm that has ended must not raise another."""
        for ring in self.rings():
            ring.counts[rows] = 0
        self.harm.forgive(rows, self.harm_sort, self.usual_harm(rows))

    def onsets(self, rows: Rows) -> Floats:
        """Returns each alarm's earliest, likeliest and latest start, in seconds ago."""
        onsets: Floats = self.recovery.onset[rows] + self.alarms.lasted[rows, np.newaxis]
        return onsets

    def seconds_since_onset(self, rows: Rows) -> Floats:
        """Returns 0 where the alarm does not fire."""
        seconds: Floats = self.alarms.lasted[rows] + self.recovery.detection_delay[rows]
        return np.where(self.alarms.firing[rows], seconds, 0)

    def _note_onsets(self, now: float, rows: Rows, buckets: Indices, length: Floats) -> Floats:
        """`buckets` is how many of the newest raised each alarm, and `length` how long each row's are.

        Returns how many buckets' time ago the rings show the onset.
        """
        recovery, tallies = self.recovery, self.tallies(rows)
        # The ring that raised the alarm speaks for it. Any other has too few bad requests to go by.
        by_first = (find_breaches(tallies[0]).buckets > 0)[:, np.newaxis]
        ends = [ring.ends_of(rows, now, length) for ring in self.rings()]
        onsets = [find_onsets(*each, length) for each in zip(tallies, ends, strict=True)]
        recovery.onset[rows] = np.where(by_first, onsets[0], onsets[-1])
        recovery.detection_delay[rows] = np.maximum(ends[0][np.arange(len(rows)), -buckets] + length, 0)
        spanned = 1 + (ends[0][:, 0] - ends[0][:, -1]) / length
        recovery.is_sparse[rows] = tallies[0].counts[..., 0].sum(axis=1) < _FEWEST_OF_A_BUSY_BUCKET * spanned
        since: Floats = np.ceil(recovery.onset[rows, 1] / length - 1e-3)
        if len(harmed := rows[recovery.is_for_harm[rows]]):
            minute, wall = self.context.window_seconds(harmed) / 5, now + self.context.calendar.wall_offset()
            tally = self.harm.tally(harmed, self.harm_sort, self.usual_harm(harmed))
            recovery.onset[harmed] = find_onsets(tally, self.harm.ends_of(harmed, wall, minute), minute)
        return since
