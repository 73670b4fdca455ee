"""`failing`: more requests fail than is usual for the series."""

from collections.abc import Mapping

import numpy as np

from qadstream.base.text import percent
from qadstream.base.units import Unit
from qadstream.columns import Floats, Mask
from qadstream.columns.samples import GroupedSamples, Outcome
from qadstream.columns.tables import Column, Rows, Table
from qadstream.detect.assessment import Gauges
from qadstream.detect.detector import Context, Kind, Severity
from qadstream.detect.request_rules import significance
from qadstream.detect.request_rules.buckets import BUCKETS, Buckets, Pace
from qadstream.detect.request_rules.harm import CALM_WITHIN, FAILED, MINUTES, Harm
from qadstream.detect.request_rules.share_rule import ShareRule
from qadstream.detect.request_rules.significance import PARTS, Breach, Tally
from qadstream.stats.results import Statistics

FAILED_RATIO, USUAL_FAILED_RATIO = "failed_ratio", "usual_failed_ratio"
"""These name its gauges, which are known only while it fires."""

_FEWEST_REQUESTS = 90
_LEAST_MARGIN, _MOST_MARGIN = 0.02, 0.1
_MOST_USUAL = 0.5  # More than this is an outage, however long it has lasted, unless a person accepts it.
_HIGH_USUAL = 0.1


def _describe(gauges: Mapping[str, float], _: Statistics | None, __: Unit) -> str:
    usual = f" (usually {percent(gauges[USUAL_FAILED_RATIO])})" if USUAL_FAILED_RATIO in gauges else ""
    return f"{percent(gauges[FAILED_RATIO])} of requests fail{usual}"


FAILING = Kind(
    "failing",
    "Fire when more requests fail than usual. On by default, unless degraded is off.",
    Severity.PAGE,
    _describe,
    figures=(FAILED_RATIO,),
    follows=("degraded",),
    is_about_failures=True,
)


class _WarmUp(Table):
    watched = Column(np.float64, saved_as="warmed_for")
    requests = Column(np.float64)
    accepted = Column(np.float32)
    """A person has said that this share is normal."""


class Failing(ShareRule):
    harm_sort = FAILED

    def __init__(self, context: Context, harm: Harm) -> None:
        super().__init__(context, FAILING.name, harm)
        self._counts, self.warm_up = Buckets(), _WarmUp()
        self.tables = self._counts, self.warm_up, self.recovery

    def rings(self) -> list[Buckets]:
        return [self._counts]

    def tallies(self, rows: Rows) -> list[Tally]:
        usual = self.usual_harm(rows)[:, np.newaxis]
        return [Tally(self._counts.counts_of(rows), usual, _margin(usual))]

    def find_breaches(self, rows: Rows) -> Breach:
        return significance.find_breaches(self.tallies(rows)[0])

    def usual_harm(self, rows: Rows) -> Floats:
        most = np.maximum(self.warm_up.accepted[rows], _MOST_USUAL)
        usual: Floats = np.minimum(self.harm.usual[rows, FAILED], most, dtype=np.float64)
        return usual

    def ready(self, rows: Rows) -> Mask:
        ready: Mask = self.harm.weight[rows, FAILED] > 0
        return ready

    def note_resolved(self, rows: Rows) -> None:
        """While the series is degraded, these counts help to hold that alarm, so they stay until it ends."""
        self.forget_counts(rows[~self.context.alarms[FAILING.follows[0]].firing[rows]])

    def unusual_shares(self, rows: Rows) -> Floats:
        """Returns the share that fails beyond the usual, in the recent buckets and in all."""
        shares = np.array([self._share(rows, each) for each in (significance.RECENT_BUCKETS, BUCKETS)])
        return np.where(self.ready(rows), shares - CALM_WITHIN * self.usual_harm(rows), 0).clip(0).T

    def count(self, new: GroupedSamples, pace: Pace) -> None:
        rows, failed = new.rows, new.outcomes == Outcome.FAILED
        self._counts.add_marked(new, pace, np.array([np.ones_like(failed), failed]))
        self.warm_up.requests[rows] += new.lengths
        if self.alarms.firing[rows].any():
            bad, usual = np.add.reduceat(failed, new.starts, dtype=np.intp), self.usual_harm(rows)
            self.recovery.add(rows, new.lengths, bad, usual, _margin(usual))

    def learn(self, rows: Rows, elapsed: Floats, warm_up: Floats | float, may_learn: Mask) -> None:
        """End the warm-up where it is due. From then on `harm` keeps the usual share."""
        state, harm = self.warm_up, self.harm
        state.watched[rows] += elapsed
        is_due = (state.watched[rows] >= 0.999 * warm_up) & (state.requests[rows] >= _FEWEST_REQUESTS)
        if len(due := rows[may_learn & is_due & ~self.ready(rows)]):
            # The better half of the buckets is taken, since an outage may have begun or ended in the other.
            halves = self._counts.counts_of(due).reshape(len(due), 2, -1, 2).sum(axis=2)
            shares = np.divide(
                halves[..., 1], halves[..., 0], out=np.ones((len(due), 2)), where=halves[..., 0] > 0
            )
            harm.usual[due, FAILED], harm.weight[due, FAILED] = shares.min(axis=1), halves[:, 1, 0].clip(1)
            harm.forgive(due, FAILED)  # Its older minutes may be from before any status was told.
        # An outage that was learned at the start, or was accepted, would take days to leave a mean.
        if len(high := rows[may_learn & (harm.usual[rows, FAILED] > _HIGH_USUAL)]):
            expected = harm.usual[high, FAILED] * harm.counts[high, -PARTS:, 0].sum(axis=1)
            was_outage = (harm.usual[high, FAILED] > _MOST_USUAL) | (state.accepted[high] > 0)
            is_cured = 4 * harm.shares(high, FAILED, PARTS) < harm.usual[high, FAILED]
            harm.take_as_usual(cured := high[was_outage & is_cured & (expected > 20)], FAILED, PARTS // 2)
            harm.forgive(cured, FAILED)
            state.accepted[cured] = 0

    def accept(self, rows: Rows) -> None:
        self.harm.take_as_usual(rows, FAILED, minutes=2)
        present = np.maximum(self.harm.usual[rows, FAILED], self._share(rows, PARTS - 1))
        self.warm_up.accepted[rows] = self.harm.usual[rows, FAILED] = present

    def gauges(self, rows: Rows) -> Gauges:
        if not self.alarms.firing.any():
            return {}
        firing = self.alarms.firing[rows]
        own, figures = rows[firing], np.full((2, len(rows)), np.nan)
        usual, recent = self.usual_harm(own), self._share(own, significance.RECENT_BUCKETS)
        is_fitful = self.recovery.is_for_harm[own] & (recent <= usual + _margin(usual))
        figures[0, firing] = np.where(is_fitful, self.harm.shares(own, FAILED, MINUTES), recent)
        # A series that has been in an outage from its start has no usual share to tell.
        figures[1, firing] = np.where(self.harm.usual[own, FAILED] > usual, np.nan, usual)
        return {FAILED_RATIO: figures[0], USUAL_FAILED_RATIO: figures[1]}

    def _share(self, rows: Rows, buckets: int) -> Floats:
        counts = self._counts.counts_of(rows)[:, -buckets:].sum(axis=1)
        share: Floats = counts[:, 1] / np.maximum(counts[:, 0], 1)
        return share


def _margin(usual: Floats) -> Floats:
    """Twice the usual share is allowed, and a little more."""
    return np.minimum(usual + _LEAST_MARGIN, _MOST_MARGIN)
