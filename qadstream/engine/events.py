"""The one place that works out which alarms started, changed or ended. All else follows its events."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from qadstream.base.steps import Steps
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm
from qadstream.engine.snapshot import AlarmEvent, Change, MonitorSnapshot
from qadstream.inputs.samples.keys import Labels

_SERIES_A_STEP = 256
_facts = attrgetter("kind", "pages", "suspects", "words")

_Firing = tuple[MonitorConfig, Labels, tuple[Alarm, ...]]


class AlarmTracker:
    """An alarm that starts also ends, even if its series or monitor goes. A loaded one starts again."""

    def __init__(self) -> None:
        self._firing: dict[int, _Firing] = {}

    def events(self, monitors: Sequence[MonitorSnapshot]) -> Steps[tuple[AlarmEvent, ...]]:
        before, firing, events = dict(self._firing), {}, list[AlarmEvent]()
        for config, readings, _ in monitors:
            alarms, (ids, _, labels), changed = readings.assessments.alarms, readings.members, {}
            were_firing = np.isin(ids, list(before)).nonzero()[0].tolist() if before else []
            for count, at in enumerate(sorted({*alarms, *were_firing})):
                if own := alarms.get(at, ()):
                    firing[ids.item(at)] = config, labels[at], own
                old = was[2] if (was := before.pop(ids.item(at), None)) else ()
                if [*map(_facts, old)] != [*map(_facts, own)] and (changes := list(_changes(old, own))):
                    changed[at] = changes
                if count % _SERIES_A_STEP == 0:
                    yield 0
            picked = readings.pick(np.array([*changed])) if changed else readings
            for place, (at, own_changes) in enumerate(changed.items()):
                series = config, ids.item(at), labels[at], (picked, place)
                events += (AlarmEvent(change, alarm, *series) for change, alarm in own_changes)
                yield 0
        for series_id, (config, old_labels, gone) in before.items():
            events += (AlarmEvent(Change.ENDED, each, config, series_id, old_labels, None) for each in gone)
        self._firing = firing
        return tuple(events)


def _changes(old: tuple[Alarm, ...], new: tuple[Alarm, ...]) -> Iterator[tuple[Change, Alarm]]:
    ended = {alarm.kind: alarm for alarm in old}
    for alarm in new:
        if (was := ended.pop(alarm.kind, None)) is None:
            yield Change.STARTED, alarm
        elif was.pages != alarm.pages or {*was.names} != {*alarm.names}:
            yield Change.CHANGED, alarm
    for alarm in ended.values():
        yield Change.ENDED, alarm
