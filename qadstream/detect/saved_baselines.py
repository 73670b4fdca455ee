"""Questions and edits for one series' saved baselines, outside any engine."""

import numpy as np

from qadstream.detect import paging
from qadstream.detect.detector import Wait
from qadstream.detect.detectors import Detectors
from qadstream.detect.kinds import DETECTORS, KINDS
from qadstream.detect.sections import SHARED_SECTION, Sections, as_fields, number
from qadstream.detect.settings import UNIX_TIME, Settings
from qadstream.windows.pool import WindowPool

_ONLY_ROW = np.array([0])
_MAINTENANCE = "maintenance_until"


def first_wait(settings: Settings) -> Wait | None:
    """What a series with no baselines needs before it can page. Returns None if it never will."""
    return _loaded(settings, {}).wait(0)


def can_page(settings: Settings, sections: Sections) -> bool:
    return any(paging.can_page(_loaded(settings, sections).ready(_ONLY_ROW)))


def without_alarms(settings: Settings, sections: Sections) -> Sections:
    if not _is_firing(sections):
        return sections
    (detectors := _loaded(settings, sections)).end_alarms(_ONLY_ROW)
    return detectors.save(0)


def is_warmed_up(sections: Sections) -> bool:
    """Whether any kind could fire when these were saved."""
    return any("ready" in fields for fields in sections.values())


def is_better(learned: Sections, saved: Sections, *, is_as_recent: bool) -> bool:
    """Whether what old logs teach should replace what an agent saved. It never does while an alarm fires."""
    if _is_firing(saved):
        return False
    if _primary_is_ready(learned) != _primary_is_ready(saved):
        return _primary_is_ready(learned)
    return is_as_recent and _watched(learned) >= _watched(saved)


def merged(own: Sections, other: Sections) -> Sections:
    """Returns `own`, with what it can add from another history of the same series. Raises ValueError."""
    for detector in DETECTORS:
        own = detector.merge(own, other)
    return with_maintenance(
        own, max(number(each.get(SHARED_SECTION, {}), _MAINTENANCE) for each in (own, other))
    )


def with_maintenance(sections: Sections, until: float) -> Sections:
    shared = {name: field for name, field in sections.get(SHARED_SECTION, {}).items() if name != _MAINTENANCE}
    return {**sections, SHARED_SECTION: shared | as_fields(maintenance_until=until)}


def _loaded(settings: Settings, sections: Sections) -> Detectors:
    windows = WindowPool(settings.window_size, settings.window_duration)
    detectors = Detectors(settings, UNIX_TIME, windows)
    windows.grow(1)
    detectors.grow(1)
    detectors.load(0, sections)
    return detectors


def _is_firing(sections: Sections) -> bool:
    return any(number(fields, "firing") for fields in sections.values())


def _primary_is_ready(sections: Sections) -> bool:
    return is_warmed_up({name: sections.get(name, {}) for name in paging.primary_kinds(KINDS)})


def _watched(sections: Sections) -> float:
    return max((number(fields, "watched") for fields in sections.values()), default=0.0)
