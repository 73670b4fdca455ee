"""What the wall clock shows at one of the engine's times. Habits follow it."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple


def host_utc_offset(unix_time: float) -> float:
    """How far the host's zone is ahead of UTC at a time."""
    try:
        offset = datetime.fromtimestamp(unix_time, UTC).astimezone().utcoffset()
    except (OverflowError, ValueError, OSError):
        return 0.0  # Outside the years that the system knows.
    return offset.total_seconds() if offset else 0.0


class Calendar(NamedTuple):
    wall_offset: Callable[[], float] = lambda: 0.0
    """What turns the engine's times into Unix times."""
    utc_offset: Callable[[float], float] = host_utc_offset


UNIX_TIME = Calendar()
