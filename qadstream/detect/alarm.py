"""The states through which every kind of anomaly fires and resolves."""

from collections.abc import Callable

from qadstream.columns.tables import SavedFields
from qadstream.detect.saved import as_fields, number


class Alarm:
    """Quiet or firing. It turns once the rule has said the opposite for long enough."""

    __slots__ = ("firing", "lasted", "turning_since")

    def __init__(self) -> None:
        self.firing = False
        self.lasted = 0.0
        """How long it has fired. The rule adds to this, so that the agent's downtime does not count."""
        self.turning_since: float | None = None

    def settle(
        self, now: float, raised: bool, sustain: float, confirm: Callable[[], bool] | None = None
    ) -> bool:
        """Returns whether it turned. `confirm` is a costly last check, made only when it is about to."""
        if raised == self.firing:
            self.turning_since = None
            return False
        if self.turning_since is None:
            self.turning_since = now
        if now - self.turning_since < sustain or (confirm and not confirm()):
            return False
        self.silence()
        self.firing = raised
        return True

    def silence(self) -> None:
        self.firing, self.lasted, self.turning_since = False, 0.0, None

    def save(self) -> SavedFields:
        return as_fields(firing=self.firing, lasted=self.lasted)

    def load(self, fields: SavedFields) -> None:
        self.firing, self.lasted = bool(number(fields, "firing")), number(fields, "lasted")
