"""Many series with stepped time. Each tick is ten seconds of traffic, and then an evaluation."""

import io
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import finish
from qadstream.engine import controls
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.state.contents import Restored, capture
from qadstream.state.frames import Frame, read_frames, write_frames
from qadstream.state.moment import Moment
from tests.harness import Bench, Scrape, config_of

QUICK_TO_PAGE = {"degraded": "on", "dispersion_up": "off", "median_up": "off"}


class Load(NamedTuple):
    median: float = 200
    count: int = 40
    status: int = 200
    slow_pod: str = ""
    sigma: float = 0.1


CALM, SLOW, DEAD, SILENT = Load(), Load(2000), Load(0.5, status=502), Load(count=0)


class Shop:
    """Each series is named by the value of its route, and has ten calm minutes behind it."""

    def __init__(self, routes="abc", *monitors, labels=lambda route: {"route": route}, **keys):
        self.monitors = [
            {"name": "shop", "by": "route", "anomalies": QUICK_TO_PAGE} | keys | each
            for each in monitors or [{}]
        ]
        self.bench, self.random, self.now = Bench(*self.monitors), np.random.default_rng(0), 0
        self.routes, self._labels, self.events = routes, labels, []
        self.run(10)

    @property
    def incidents(self):
        return self.bench.engine.incidents.listed()

    @property
    def sentences(self):
        return [each["current_summary"] for _, each in self.events if each["current_summary"]]

    def run(self, minutes, rest=CALM, **loads):
        """Returns the routes that spoke for a page, each time that those changed."""
        seen = []
        for _ in range(round(6 * minutes)):
            self.now += 10
            for route in self.routes:
                self._serve(route, loads.get(route, rest))
            self.snapshot = finish(self.bench.engine.evaluate(self.now, 10))
            self.events += self.snapshot.incidents.events
            paged = (each for each in self.snapshot.incidents.open if each.id)
            speakers = "".join(sorted(dict(each.speaker.labels).get("route", "?") for each in paged))
            seen += [speakers] * (seen[-1:] != [speakers])
        return seen

    def scrape(self):
        return Scrape("".join(render_series(self.snapshot, openmetrics=False)))

    def picked(self, *words):
        return finish(controls.pick(self.bench.engine, words, expired_too=True))

    def reload(self, valid=("shop",), **keys):
        config = self.bench.config = config_of(*(each | keys for each in self.monitors))
        self.bench.engine.reconfigure(config.monitors, config.limits, valid)

    def saved(self):
        frames = capture(self.bench.engine, self.bench.config, Moment(self.now, self.now, "", 0), {})
        write_frames(file := io.BytesIO(), map(Frame.encode, frames))
        return file.getvalue()

    def restart(self, minutes=0, state=None):
        frames = read_frames(io.BytesIO(state or self.saved()))
        self.now += 60 * minutes
        self.bench.engine = Restored(frames, self.bench.config, Moment(self.now, self.now, "", 0)).engine

    def _serve(self, route, load):
        count = int(load.count + self.random.random())
        labels = self._labels(route) | {"statsd_type": "ms", "status": str(load.status)}
        keys = [Key("rt", (*labels.items(), ("pod", pod))) for pod in "1234"]
        pods = self.random.integers(4, size=count)
        values = load.median * self.random.lognormal(0, load.sigma, count)
        values[pods == int(load.slow_pod or 0) - 1] *= 10
        self.bench.engine.ingest("app", Batch(keys, pods, values=values), self.now)
