"""The one table of alarms, through which every kind of anomaly fires and resolves."""

from collections.abc import Callable

import numpy as np

from qadstream.columns import Floats, Mask
from qadstream.columns.tables import Column, Rows, SavedFields, Table
from qadstream.detect.sections import as_fields, number


class AlarmStates(Table):
    """One kind's alarm on each series. It fires or resolves once its rule has said so for long enough."""

    firing = Column(np.bool_)
    pending_since = Column(np.float64, blank=np.nan)
    """The time since which the rule has contradicted `firing`."""
    active = Column(np.bool_)
    """The alarm fires, or is pending. Most never are, so detectors can pass over them."""
    lasted = Column(np.float64)
    """How long it has fired. Its detector adds to this, so that the agent's downtime does not count."""
    became_normal = Column(np.bool_, saved=False)
    """It last ended because it had fired for so long that the change was accepted."""

    def update(
        self,
        now: float,
        rows: Rows,
        raised: Mask,
        sustain: Floats | float = 0.0,
        confirm: Callable[[int], bool] | None = None,
    ) -> Mask:
        """Take the rule's answer for each row. Returns which of them fired or resolved.

        `confirm` is a costly last check, made only of a row that is about to do either.
        """
        firing = self.firing[rows]
        since = np.where(raised != firing, np.fmin(self.pending_since[rows], now), np.nan)
        flips: Mask = now - since >= sustain
        if confirm:
            flips[flips] = [confirm(row) for row in rows[flips].tolist()]
        since[flips], self.lasted[rows[flips]] = np.nan, 0
        self.became_normal[rows[flips]] = False
        self.firing[rows], self.pending_since[rows] = firing ^ flips, since
        self.active[rows] = firing ^ flips | ~np.isnan(since)
        return flips

    def save(self, row: int) -> SavedFields:
        return as_fields(firing=True, lasted=self.lasted.item(row)) if self.firing[row] else {}

    def load(self, row: int, fields: SavedFields) -> None:
        self.firing[row] = self.active[row] = firing = bool(number(fields, "firing"))
        self.lasted[row], self.pending_since[row] = number(fields, "lasted") if firing else 0, np.nan


class AlarmTable(dict[str, AlarmStates]):
    """Has the alarms of every kind, under its name."""

    def any_firing(self, rows: Rows) -> Mask:
        firing: Mask = np.any([each.firing[rows] for each in self.values()], axis=0)
        return firing
