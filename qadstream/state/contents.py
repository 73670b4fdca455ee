"""What a state file holds: a frame for the agent, then one for each monitor and each of its series.

A monitor's frame may come again, before more of its series.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from qadstream.base.steps import finish
from qadstream.columns import Floats
from qadstream.columns.groups import GroupedSamples
from qadstream.config.schema import Config
from qadstream.detect import format_1
from qadstream.detect.calendar import UNIX_TIME, Calendar
from qadstream.detect.saved import Sections, unpack
from qadstream.detect.settings import Settings
from qadstream.engine.counters import SourceCounters
from qadstream.engine.dormant import DormantSeries
from qadstream.engine.engine import Engine
from qadstream.engine.inbox import Arrivals
from qadstream.engine.monitor import Monitor
from qadstream.engine.series import Series
from qadstream.inputs.samples.keys import Labels
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.bookmarks import Bookmarks
from qadstream.state.frames import DamagedError, Frame
from qadstream.state.moment import Moment

_SAMPLES_AT_ONCE = 500_000

_Count = Annotated[int, Field(ge=0, lt=2**63)]
_Text = Annotated[str, Field(min_length=1)]  # A constraint also makes pydantic refuse lone surrogates.


class _Record(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)


class _Source(_Record):
    accepted: _Count
    ignored: _Count
    rejected: dict[Reason, _Count]
    events: dict[str, _Count] = {}


class _Agent(_Record):
    moment: Moment
    sources: dict[str, _Source]
    bookmarks: dict[str, Bookmarks]
    is_final: bool = True
    """The agent saved this as it stopped, so no scrape has seen higher counts. Format 1 does not say."""


class _Monitor(_Record):
    name: str
    identity: str
    orders: list[float] = []
    """Only in format 1: of the estimators that the baselines are for."""
    evicted: _Count
    displaced: _Count
    forgotten: _Count = 0


class _Series(_Record):
    labels: tuple[tuple[_Text, _Text], ...]
    rate: float
    mixed_rates: bool
    total: _Count
    idle: float
    counted_until: float | None = None
    """Samples up to this time came from old logs, so the baselines must not count them again."""


class _Dormant(_Record):
    labels: tuple[tuple[_Text, _Text], ...]
    idle: float
    ready: bool


def capture(
    engine: Engine, config: Config, moment: Moment, bookmarks: dict[str, Bookmarks], *, is_final: bool = True
) -> Iterator[Frame]:
    """One cut, taken now. Intake may go on while the frames are read, but nothing may be absorbed."""
    sources = {
        name: _Source(
            accepted=counters.accepted,
            ignored=counters.ignored,
            rejected=counters.rejected,
            events=counters.events,
        )
        for name, counters in engine.source_counters.items()
    }
    agent = _Agent(moment=moment, sources=sources, bookmarks=bookmarks, is_final=is_final)
    cuts = [
        (
            monitor,
            _describe(monitor, config),
            list(monitor.series.values()),
            monitor.inbox.peek(),
            monitor.dormant.items(),
        )
        for monitor in engine.monitors
    ]

    def frames() -> Iterator[Frame]:
        yield Frame({"agent": agent.model_dump()})
        for monitor, description, series, waiting, dormant in cuts:
            yield Frame({"monitor": description.model_dump(exclude={"orders"})})
            yield from _series_frames(monitor, series, waiting, moment.clock)
            for labels, (baselines, last_seen, ready) in dormant:
                idle = moment.clock - last_seen if last_seen > -math.inf else 0
                fields = {"labels": labels, "idle": idle, "ready": ready}
                yield Frame({"dormant": fields}, blobs={"baselines": baselines})

    return frames()


def _describe(monitor: Monitor, config: Config) -> _Monitor:
    return _Monitor(
        name=monitor.config.name,
        identity=config.identity(monitor.config),
        evicted=monitor.evicted,
        displaced=monitor.displaced,
        forgotten=monitor.dormant.forgotten,
    )


def _series_frames(monitor: Monitor, series: list[Series], waiting: Arrivals, now: float) -> Iterator[Frame]:
    late = {series_id: (values, times) for series_id, values, times, _ in waiting.by_series()}
    for each in series:
        values, times = monitor.windows.samples(each.row)
        total, last_seen = each.total, each.last_seen
        if more := late.get(each.id):
            values, times = np.concatenate((values, more[0])), np.concatenate((times, more[1]))
            total, last_seen = total + len(more[0]), now
        starts = np.flatnonzero(np.diff(times, prepend=math.nan))
        fields = {"labels": each.labels, "rate": each.rate, "mixed_rates": each.mixed_rates, "total": total}
        if (counted_until := monitor.watcher.counted_until.item(each.row)) > -math.inf:
            fields["counted_until"] = counted_until
        yield Frame(
            {"series": fields | {"idle": now - last_seen if last_seen > -math.inf else 0}},
            {
                "values": values,
                "run_times": times[starts],
                "run_lengths": np.diff(starts, append=len(times)).astype(np.float64),
            },
            {"baselines": monitor.watcher.pack(each.row)},
        )


class Restored:
    """An engine as it was saved, as far as the config still describes it. Raises DamagedError."""

    def __init__(
        self, frames: Iterable[Frame], config: Config, now: Moment, calendar: Calendar = UNIX_TIME
    ) -> None:
        self.engine = Engine(config.monitors, config.limits, calendar)
        self.bookmarks: dict[str, Bookmarks] = {}
        self.saved_at = now.clock
        """On the present clock."""
        self._config = config
        self._now = now
        self._shift = 0.0
        self._waiting: list[tuple[int, Floats, Floats]] = []
        self._waiting_samples = 0
        self.passed_over: set[str] = set()
        """The saved monitors that the config lacks, or has with another choice of samples."""
        try:
            self._read(iter(frames))
        except (ValidationError, KeyError, StopIteration):
            raise DamagedError("it holds a record that makes no sense") from None

    def _read(self, frames: Iterator[Frame]) -> None:
        agent = _Agent.model_validate(next(frames).fields["agent"])
        self.saved_at -= self._now.seconds_since(agent.moment)
        self._shift = self.saved_at - agent.moment.clock
        self.bookmarks = agent.bookmarks
        for name, source in agent.sources.items():
            self.engine.source_counters[name] = SourceCounters(
                source.accepted, source.ignored, Counter(source.rejected), Counter(source.events)
            )
        monitor = None
        for frame in frames:
            if "monitor" in frame.fields:
                self._fill_windows(monitor)
                saved = _Monitor.model_validate(frame.fields["monitor"])
                monitor = self._monitor(saved)
            elif monitor and "series" in frame.fields:
                if series := self._series(
                    monitor, _Series.model_validate(frame.fields["series"]), frame.arrays
                ):
                    _load_baselines(monitor, series, frame, saved.orders)
            elif monitor and "dormant" in frame.fields:
                dormant = _Dormant.model_validate(frame.fields["dormant"])
                expired = DormantSeries(
                    frame.blobs["baselines"], self._now.clock - dormant.idle, dormant.ready
                )
                monitor.dormant.put(dormant.labels, expired)
        self._fill_windows(monitor)
        if not agent.is_final:
            # Prometheus takes any fall for a restart from zero, and would add the saved counts to the rate.
            self.engine.zero_counters()

    def _monitor(self, saved: _Monitor) -> Monitor | None:
        for monitor in self.engine.monitors:
            if (monitor.config.name, self._config.identity(monitor.config)) == (saved.name, saved.identity):
                monitor.evicted, monitor.displaced = saved.evicted, saved.displaced
                monitor.dormant.forgotten = saved.forgotten
                return monitor
        self.passed_over.add(saved.name)
        return None

    def _series(self, monitor: Monitor, saved: _Series, arrays: Mapping[str, Floats]) -> Series | None:
        values, times = arrays["values"], _times(arrays, self._shift)
        if not _fits(saved.labels, monitor) or not np.isfinite(values).all():
            raise DamagedError("a series has impossible labels or values")
        series = monitor.create(saved.labels, saved.rate)
        if series is None:
            monitor.displaced += 1
            return None
        series.total, series.mixed_rates = saved.total, saved.mixed_rates
        # Time spent down does not count as idle, or a long outage would cost every baseline.
        series.last_seen = self._now.clock - saved.idle
        if saved.counted_until is not None:
            monitor.watcher.counted_until[series.row] = min(
                saved.counted_until + self._shift, self._now.clock
            )
        if len(values):
            order = times.argsort(kind="stable")
            self._waiting.append((series.row, values[order], np.minimum(times[order], self._now.clock)))
            self._waiting_samples += len(values)
        if self._waiting_samples > _SAMPLES_AT_ONCE:
            self._fill_windows(monitor)
        return series

    def _fill_windows(self, monitor: Monitor | None) -> None:
        """Many at once, since short windows share their arrays."""
        if monitor and self._waiting:
            finish(monitor.windows.extend(GroupedSamples.of(self._waiting)))
        self._waiting, self._waiting_samples = [], 0


def _times(arrays: Mapping[str, Floats], shift: float) -> Floats:
    times, lengths = arrays["run_times"], arrays["run_lengths"]
    whole = (
        len(times) == len(lengths)
        and ((lengths >= 1) & (lengths < 2**32) & (np.floor(lengths) == lengths)).all()
    )
    if not (whole and lengths.sum() == len(arrays["values"]) and (np.abs(times) < 1e15).all()):
        raise DamagedError("a series' times do not fit its values")
    return (times + shift).repeat(lengths.astype(np.intp))


def _fits(labels: Labels, monitor: Monitor) -> bool:
    return labels not in monitor.series and monitor.config.can_have(labels)


def baselines_in(frame: Frame, orders: list[float], settings: Settings) -> Sections:
    """Of a series in either format. Raises ValueError."""
    if "baselines" in frame.blobs:
        return unpack(frame.blobs["baselines"])
    return format_1.migrate(frame.arrays["watch"].tolist(), orders, settings)


def _load_baselines(monitor: Monitor, series: Series, frame: Frame, orders: list[float]) -> None:
    try:
        monitor.watcher.restore(series.row, baselines_in(frame, orders, monitor.watcher.settings))
    except ValueError as error:
        raise DamagedError(str(error)) from None
