"""One series' baselines from two sources: what an agent saved, and what old logs teach."""

from qadstream.detect import degraded
from qadstream.detect.calendar import UNIX_TIME
from qadstream.detect.habits import Habits
from qadstream.detect.saved import Sections, number


def is_better(learned: Sections, saved: Sections, *, is_as_recent: bool) -> bool:
    """Whether the learned baselines should take the saved ones' place. Never during an incident."""
    if any(number(fields, "firing") for fields in saved.values()):
        return False
    if _is_ready(learned) != _is_ready(saved):
        return _is_ready(learned)
    return is_as_recent and _watched(learned) >= _watched(saved)


def with_habits_of(other: Sections, own: Sections) -> Sections:
    """A habit keeps the highest level of each time, so what both have seen counts once. Raises ValueError."""
    habits = Habits(UNIX_TIME)
    habits.grow(2)
    for row, sections in enumerate((own, other)):
        habits.load(row, sections.get(degraded.NAME, {}))
    habits.add_from(1, to=0)
    return {**own, degraded.NAME: own.get(degraded.NAME, {}) | habits.save(0)}


def _is_ready(sections: Sections) -> bool:
    return "ready" in sections.get(degraded.NAME, {})


def _watched(sections: Sections) -> float:
    return max((number(fields, "watched") for fields in sections.values()), default=0.0)
