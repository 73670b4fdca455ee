"""The one place that works out which alarms started, changed or ended. All else follows its events."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.config.monitors import MonitorConfig
from qadstream.detect.assessment import Alarm
from qadstream.engine.snapshot import AlarmEvent, Change, MonitorSnapshot
from qadstream.inputs.samples.keys import Labels


class _Firing(NamedTuple):
    config: MonitorConfig
    labels: Labels
    alarms: tuple[Alarm, ...]


class AlarmTracker:
    """An alarm that starts also ends, even if its series or monitor goes. A loaded one starts again."""

    def __init__(self) -> None:
        self._firing: dict[int, _Firing] = {}

    def events(self, monitors: Sequence[MonitorSnapshot]) -> Steps[tuple[AlarmEvent, ...]]:
        before, firing, events = dict(self._firing), {}, list[AlarmEvent]()
        for config, readings, _ in monitors:
            alarms, (ids, _, labels), changed = readings.assessments.alarms, readings.members, {}
            were_firing = np.isin(ids, list(before)).nonzero()[0].tolist() if before else []
            for at in sorted({*alarms, *were_firing}):
                if own := alarms.get(at, ()):
                    firing[ids.item(at)] = _Firing(config, labels[at], own)
                old = before.pop(ids.item(at), None)
                if changes := list(_changes(old.alarms if old else (), own)):
                    changed[at] = changes
                yield 0
            picked = readings.pick(np.array([*changed])) if changed else ()
            for (at, own_changes), reading in zip(changed.items(), picked, strict=True):
                series = config, ids.item(at), labels[at], reading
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
