"""What a state file holds: a frame for the agent, then one for each monitor and each of its series.

The agent's frame has the incidents and their charts. A monitor's has its calm traces, and may come again
before more series.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from qadstream.columns import Floats
from qadstream.columns.samples import SampleColumns
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Config
from qadstream.detect.sections import Sections, pack, unpack
from qadstream.detect.settings import UNIX_TIME, Calendar, Settings
from qadstream.detect.window_rules import format_1
from qadstream.engine.counters import SourceCounters
from qadstream.engine.engine import Engine
from qadstream.engine.expired import ExpiredSeries
from qadstream.engine.monitor import Monitor
from qadstream.engine.snapshot import Losses
from qadstream.engine.transfer import (
    SeriesState,
    export_expired,
    export_series,
    import_expired,
    import_series,
)
from qadstream.incidents.incident import Ending
from qadstream.incidents.saved import dump_incidents, load_incidents
from qadstream.incidents.tracker import IncidentTracker
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.bookmarks import Bookmarks
from qadstream.state.frames import DamagedError, Frame
from qadstream.state.moment import Moment

EXPIRED = "dormant"
"""The frame of an expired series has this released name."""
TRACES = "traces"

_NO_SENSE = "it holds a record that makes no sense"
_SAMPLES_AT_ONCE = 500_000
_SAMPLES_A_SERIES = 500  # Its baselines take as much memory as so many samples.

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
    maintenance_until: Annotated[float, Field(ge=0, lt=1e12)] = 0


class _Monitor(_Record):
    name: str
    identity: str
    orders: list[float] = []
    """Only format 1 has these: the orders of the estimators that the baselines are for."""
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
    failed: _Count | None = None


class _Expired(_Record):
    labels: tuple[tuple[_Text, _Text], ...]
    idle: float
    ready: bool


def capture(
    engine: Engine,
    config: Config,
    moment: Moment,
    bookmarks: dict[str, Bookmarks],
    *,
    is_final: bool = True,
    charts: bytes = b"",
    edit: Callable[[MonitorConfig, SeriesState], SeriesState] = lambda _, series: series,
) -> Iterator[Frame]:
    """Takes one cut, now. Intake may go on while the frames are read, but nothing may be absorbed."""
    sources = {
        name: _Source.model_validate(each, from_attributes=True)
        for name, each in engine.source_counters.items()
    }
    agent = _Agent(
        moment=moment,
        sources=sources,
        bookmarks=bookmarks,
        is_final=is_final,
        maintenance_until=engine.maintenance_until,
    )
    cuts = [
        (
            _monitor_frame(each, config, moment),
            each.config,
            export_series(each, moment.clock),
            export_expired(each),
        )
        for each in engine.monitors
    ]

    incidents = dump_incidents(engine.incidents, moment.clock)

    def idle(last_seen: float) -> float:
        return moment.clock - last_seen if last_seen > -math.inf else 0

    def frames() -> Iterator[Frame]:
        yield Frame({"agent": agent.model_dump()}, blobs={"incidents": incidents, "charts": charts})
        for frame, monitor, live, expired in cuts:
            yield frame
            for series in live:
                yield _series_frame(edit(monitor, series), idle(series.last_seen))
            for labels, (baselines, last_seen, ready) in expired:
                fields = {"labels": labels, "idle": idle(last_seen), "ready": ready}
                yield Frame({EXPIRED: fields}, blobs={"baselines": baselines})

    return frames()


def _monitor_frame(monitor: Monitor, config: Config, moment: Moment) -> Frame:
    fields = {"name": monitor.config.name, "identity": config.identity(monitor.config)}
    sample = monitor.cause_finder.sample
    blobs = {TRACES: sample.save(moment.clock)} if sample else {}
    return Frame({"monitor": fields | monitor.losses._asdict()}, blobs=blobs)


def _series_frame(series: SeriesState, idle: float) -> Frame:
    fields = {name: getattr(series, name) for name in ("labels", "rate", "mixed_rates", "total")}
    if series.counted_until > -math.inf:
        fields["counted_until"] = series.counted_until
    if series.failed is not None:
        fields["failed"] = series.failed
    times = series.window.times
    starts = np.flatnonzero(np.append(len(times) > 0, times[1:] != times[:-1]))
    lengths = np.diff(starts, append=len(times)).astype(np.float64)
    return Frame(
        {"series": fields | {"idle": idle}},
        {"values": series.window.values, "run_times": times[starts], "run_lengths": lengths},
        {"baselines": pack(series.baselines)},
    )


class Restored:
    """An engine as it was saved, as far as the config still describes it. Raises DamagedError."""

    def __init__(
        self, frames: Iterable[Frame], config: Config, now: Moment, calendar: Calendar = UNIX_TIME
    ) -> None:
        self.engine = Engine(config.monitors, config.limits, calendar)
        self.bookmarks: dict[str, Bookmarks] = {}
        self.charts = b""
        """Those of the incidents are the status page's to read."""
        self.saved_at = now.clock
        """This is on the present clock."""
        self._config = config
        self._now = now
        self._shift = 0.0
        self._waiting: list[SeriesState] = []
        self._waiting_samples = 0
        self.passed_over: set[str] = set()
        """These monitors were saved, but the config lacks them, or now gives them other samples."""
        try:
            self._read(iter(frames))
        except (ValidationError, KeyError, StopIteration):
            raise DamagedError(_NO_SENSE) from None
        except ValueError as error:
            raise DamagedError(str(error)) from None

    def _read(self, frames: Iterator[Frame]) -> None:
        first = next(frames)
        agent = _Agent.model_validate(first.fields["agent"])
        self.saved_at -= self._now.seconds_since(agent.moment)
        self._shift = self.saved_at - agent.moment.clock
        self.bookmarks, self.engine.maintenance_until = agent.bookmarks, agent.maintenance_until
        self.charts = first.blobs.get("charts", b"")
        for name, source in agent.sources.items():
            self.engine.source_counters[name] = SourceCounters(
                source.accepted, source.ignored, Counter(source.rejected), Counter(source.events)
            )
        monitor = settings = None
        for frame in frames:
            if "series" not in frame.fields or self._waiting_samples > _SAMPLES_AT_ONCE:
                self._import_waiting(monitor)
            if "monitor" in frame.fields:
                saved = _Monitor.model_validate(frame.fields["monitor"])
                monitor = self._monitor(saved)
                if monitor and TRACES in frame.blobs:
                    monitor.cause_finder.sample.load(frame.blobs[TRACES], self.saved_at)
                settings = monitor and monitor.config.anomaly_settings
            elif settings and "series" in frame.fields:
                self._waiting.append(self._series(frame, baselines_in(frame, saved.orders, settings)))
                self._waiting_samples += _SAMPLES_A_SERIES + len(self._waiting[-1].window)
            elif monitor and EXPIRED in frame.fields:
                expired = _Expired.model_validate(frame.fields[EXPIRED])
                last_seen = self._now.clock - expired.idle
                import_expired(
                    monitor, expired.labels, ExpiredSeries(frame.blobs["baselines"], last_seen, expired.ready)
                )
        self._import_waiting(monitor)
        if incidents := first.blobs.get("incidents"):
            load_incidents(self.engine.incidents, incidents, self.saved_at, self._now.clock)
            watched = {each.config.name for each in self.engine.monitors} - self.passed_over
            self.engine.incidents.dismiss(lambda series: series.monitor not in watched, Ending.UNWATCHED)
        if not agent.is_final:
            # Prometheus takes any fall for a restart from zero, and would add the saved counts to the rate.
            self.engine.zero_counters()

    def _monitor(self, saved: _Monitor) -> Monitor | None:
        for monitor in self.engine.monitors:
            if (monitor.config.name, self._config.identity(monitor.config)) == (saved.name, saved.identity):
                monitor.losses = Losses(saved.evicted, saved.displaced, saved.forgotten)
                return monitor
        self.passed_over.add(saved.name)
        return None

    def _series(self, frame: Frame, baselines: Sections) -> SeriesState:
        saved, now = _Series.model_validate(frame.fields["series"]), self._now.clock
        values, times = frame.arrays["values"], _times(frame.arrays, self._shift)
        if not np.isfinite(values).all():
            raise DamagedError("a series has impossible values")
        order = times.argsort(kind="stable")
        return SeriesState(
            saved.labels,
            saved.rate,
            saved.mixed_rates,
            saved.total,
            now - saved.idle,  # Time spent down is not idle, or a long outage would cost every baseline.
            SampleColumns(values=values[order], times=np.minimum(times[order], now)),
            baselines,
            -math.inf if saved.counted_until is None else min(saved.counted_until + self._shift, now),
            saved.failed,
        )

    def _import_waiting(self, monitor: Monitor | None) -> None:
        if monitor and self._waiting:
            import_series(monitor, self._waiting)
        self._waiting, self._waiting_samples = [], 0


def saved_incidents(frames: Iterator[Frame]) -> tuple[float, list[dict[str, Any]]]:
    """Returns the Unix time of the save, and its incidents as JSON. Raises DamagedError or NewerError."""
    tracker = IncidentTracker(UNIX_TIME.wall_offset)
    try:
        first = next(frames)
        wall = _Agent.model_validate(first.fields["agent"]).moment.wall
        if incidents := first.blobs.get("incidents"):
            load_incidents(tracker, incidents, wall, wall)
    except (ValueError, KeyError, StopIteration) as error:
        raise error if isinstance(error, DamagedError) else DamagedError(_NO_SENSE) from None
    return wall, tracker.listed()


def _times(arrays: Mapping[str, Floats], shift: float) -> Floats:
    times, lengths = arrays["run_times"], arrays["run_lengths"]
    are_counts = ((lengths >= 1) & (lengths < 2**32) & (np.floor(lengths) == lengths)).all()
    whole = are_counts and len(times) == len(lengths)
    if not (whole and lengths.sum() == len(arrays["values"]) and (np.abs(times) < 1e15).all()):
        raise DamagedError("a series' times do not fit its values")
    return (times + shift).repeat(lengths.astype(np.intp))


def baselines_in(frame: Frame, orders: list[float], settings: Settings) -> Sections:
    """Reads a series' baselines in either format. Raises ValueError."""
    if "baselines" in frame.blobs:
        return unpack(frame.blobs["baselines"])
    return format_1.migrate(frame.arrays["watch"].tolist(), orders, settings)


def without_window(frame: Frame) -> Frame:
    """Returns the frame with none of a series' samples, and all else as it is."""
    return frame._replace(arrays={name: np.empty(0) for name in frame.arrays})
