"""Merges what old logs teach into a saved state.

It works on frames and not on an engine, so that all else is written back as it was: windows, counters,
positions in logs, and monitors that the present config does not have.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qadstream.config.schema import Config
from qadstream.detect.saved_baselines import is_better, is_warmed_up, merged
from qadstream.detect.sections import pack, unpack
from qadstream.detect.settings import Settings
from qadstream.inputs.samples.keys import Labels
from qadstream.state.contents import EXPIRED, baselines_in
from qadstream.state.frames import Frame
from qadstream.state.moment import Moment

_SLACK = 300.0  # Logs that end this little before an agent's last sample are as recent.


@dataclass
class _LearnedMonitor:
    frame: Frame
    settings: Settings
    series: dict[Labels, Frame]


class Merger:
    """`learned` has Unix times. The saved frames must be ones that an agent can restore."""

    def __init__(self, learned: Iterator[Frame], config: Config, now: Moment) -> None:
        self.outcomes: Counter[str] = Counter()
        """It counts the learned series that are "new", and the saved ones that are "replaced" or "kept"."""
        self._now = now
        self._agent = next(learned).fields["agent"]
        self._monitors: dict[tuple[str, str], _LearnedMonitor] = {}
        self._shift = self._lead = 0.0
        settings = {each.name: each.anomaly_settings for each in config.monitors}
        for frame in learned:
            if about := frame.fields.get("monitor"):
                monitor = self._monitors[_identity(about)] = _LearnedMonitor(
                    frame, settings[about["name"]], {}
                )
            else:
                monitor.series[_labels(frame)] = frame

    def into(self, saved: Iterator[Frame]) -> Iterator[Frame]:
        first = next(saved)
        agent = first.fields["agent"]
        moment = Moment(*agent["moment"])
        self._shift = moment.clock + self._now.seconds_since(moment) - self._now.wall
        self._lead = Moment(*self._agent["moment"]).clock + self._shift - moment.clock
        bookmarks = self._agent["bookmarks"] | agent["bookmarks"]
        yield first._replace(fields=first.fields | {"agent": agent | {"bookmarks": bookmarks}})
        monitor = None
        for frame in saved:
            if about := frame.fields.get("monitor"):
                if monitor := self._monitors.get(_identity(about)):
                    # An agent's own traces are newer than any file's.
                    frame = frame._replace(blobs={**monitor.frame.blobs, **frame.blobs})
                    monitor.frame = frame._replace(blobs={})
            elif monitor and _kind(frame) and (learned := monitor.series.pop(_labels(frame), None)):
                frame = self._merged(frame, self._on_the_saved_clock(learned), monitor)
            yield frame
        # The new series come last, so that at `limits.series` they are the ones to find no room.
        for monitor in self._monitors.values():
            self.outcomes["new"] += len(monitor.series)
            if monitor.series:
                yield monitor.frame
                yield from map(self._on_the_saved_clock, monitor.series.values())

    def _merged(self, saved: Frame, learned: Frame, monitor: _LearnedMonitor) -> Frame:
        old = baselines_in(saved, monitor.frame.fields["monitor"].get("orders", []), monitor.settings)
        new = unpack(learned.blobs["baselines"])
        is_as_recent = _record(learned)["idle"] - self._lead <= _record(saved)["idle"] + _SLACK
        is_replaced = is_better(new, old, is_as_recent=is_as_recent)
        self.outcomes["replaced" if is_replaced else "kept"] += 1
        baselines = merged(new, old) if is_replaced else merged(old, new)
        frame = learned if is_replaced and _kind(saved) == EXPIRED else saved
        if _kind(frame) == EXPIRED:
            frame = _changed(frame, ready=is_warmed_up(baselines))
        elif is_replaced:
            frame = _changed(frame, counted_until=_record(learned).get("counted_until"))
        return frame._replace(blobs={**frame.blobs, "baselines": pack(baselines)})

    def _on_the_saved_clock(self, frame: Frame) -> Frame:
        if _kind(frame) == EXPIRED:
            return frame
        until = _record(frame).get("counted_until")
        frame = _changed(frame, counted_until=until and until + self._shift)
        return frame._replace(arrays={**frame.arrays, "run_times": frame.arrays["run_times"] + self._shift})


def _identity(monitor: dict[str, Any]) -> tuple[str, str]:
    return monitor["name"], monitor["identity"]


def _kind(frame: Frame) -> str:
    return next((kind for kind in ("series", EXPIRED) if kind in frame.fields), "")


def _record(frame: Frame) -> dict[str, Any]:
    record: dict[str, Any] = frame.fields[_kind(frame)]
    return record


def _labels(frame: Frame) -> Labels:
    return tuple((name, value) for name, value in _record(frame)["labels"])


def _changed(frame: Frame, **fields: Any) -> Frame:
    return frame._replace(fields=frame.fields | {_kind(frame): _record(frame) | fields})
