"""One series with stepped time: each tick is some seconds of traffic, and then an evaluation."""

import io

import numpy as np

from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.state.contents import Restored, capture
from qadstream.state.frames import Frame, read_frames, write_frames
from qadstream.state.moment import Moment
from tests.harness import Bench, config_of

ALL = ("degraded", "dispersion_up", "median_up")


class Service:
    def __init__(self, tick=10, **monitor):
        self.bench, self.random, self.now = Bench(monitor), np.random.default_rng(0), 0
        self.tick, self.monitor = tick, monitor

    def run(self, minutes, draw=None, sigma=0.2, median=100, count=50, every=1):
        """The anomalies at each evaluation, or None once the series has expired. One comes `every` ticks."""
        seen, ticks = [], round(minutes * 60 / self.tick)
        for first in range(0, ticks, every):
            values, times = [], []
            for _ in range(min(every, ticks - first)):
                self.now += self.tick
                values.append(draw(self.random) if draw else median * self.random.lognormal(0, sigma, count))
                times.append(np.full(len(values[-1]), float(self.now)))
            self.bench.feed(np.concatenate(values), at=self.now, times=np.concatenate(times))
            readings = self.bench.snapshot(self.now).monitors[0].readings
            self.assessment = readings[0].assessment if readings else None
            seen.append(readings[0].anomalies if readings else None)
        return seen

    def serve(self, minutes, *groups):
        """Each group is a count of requests a tick, their median, and their labels. Returns the anomalies."""
        seen = []
        for _ in range(round(minutes * 60 / self.tick)):
            self.now += self.tick
            keys = [Key("rt", (("statsd_type", "ms"), *labels.items())) for *_, labels in groups]
            codes = self.random.permutation(np.arange(len(groups)).repeat([each[0] for each in groups]))
            values = np.array([each[1] for each in groups])[codes] * self.random.lognormal(0, 0.2, len(codes))
            self.bench.engine.ingest("app", Batch(keys, codes, values=values), self.now)
            self.reading = self.bench.reading(self.now)
            seen.append(self.reading.anomalies)
        return seen

    def skip(self, minutes, *arguments, **traffic):
        """The same traffic with fewer evaluations, for a stretch that the test does not look at."""
        self.run(minutes, *arguments, **traffic, every=5 if self.tick <= 30 else 1)

    def changes_of_spread(self):
        return [value for name, value in self.assessment.gauges.items() if name.endswith("_change")]

    def scrape(self):
        return self.bench.scrape(self.now)

    def exported(self):
        return {each.labels["kind"]: each.value for each in self.scrape().all("anomaly")}

    def reload(self, **keys):
        self.monitor |= keys
        config = self.bench.config = config_of(self.monitor)
        self.bench.engine.reconfigure(config.monitors, config.limits, {"m0"})

    def restart(self, minutes=0, **keys):
        frames = capture(self.bench.engine, self.bench.config, Moment(self.now, self.now, "", 0), {})
        write_frames(file := io.BytesIO(), map(Frame.encode, frames))
        self.now += 60 * minutes
        self.monitor |= keys
        self.open(file.getvalue(), Moment(self.now, self.now, "", 0))

    def open(self, state, now):
        self.bench.config, self.now = config_of(self.monitor), now.clock
        self.bench.engine = Restored(read_frames(io.BytesIO(state)), self.bench.config, now).engine


def changes(seen):
    return [each for before, each in zip([..., *seen], seen, strict=False) if each != before]


def paging(seen, kind="degraded"):
    """Whether the kind held, for each stretch in which that stayed the same."""
    return changes([kind in (each or ()) for each in seen])
