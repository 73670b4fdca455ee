"""How long the agent was down, whatever the wall clock did."""

import time
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field

_Seconds = Annotated[float, Field(gt=-1e12, lt=1e12)]


class Moment(NamedTuple):
    clock: _Seconds
    """This is the agent's own time."""
    wall: _Seconds
    boot: str
    uptime: _Seconds

    @classmethod
    def at(cls, clock: float) -> "Moment":
        try:
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            return cls(clock, time.time(), boot, time.clock_gettime(time.CLOCK_BOOTTIME))
        except (OSError, AttributeError):
            return cls(clock, time.time(), "", 0.0)

    def seconds_since(self, earlier: "Moment") -> float:
        """Within one boot, uptime cannot be stepped. Across boots only the wall clock is left."""
        same_boot = self.boot and self.boot == earlier.boot
        return max(self.uptime - earlier.uptime if same_boot else self.wall - earlier.wall, 0.0)
