"""The real agent and its HTTP server, in a thread, on a clock that only the test moves."""

import asyncio
import json
import threading
from datetime import datetime
from typing import NamedTuple
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import numpy as np

from qadstream.daemon.agent import Agent
from qadstream.daemon.reload import ConfigOrigin
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from tests.browser import ZONE
from tests.harness import config_of, fetch, free_port

EPOCH = 1_771_070_400


class Load(NamedTuple):
    median: float = 200
    count: int = 40
    status: int = 200
    slow_pod: str = ""
    version: str = "v1"
    sigma: float = 0.1


CALM, SLOW, DEAD, SILENT = Load(), Load(2000), Load(0.5, status=502), Load(count=0)


def local(unix_time):
    """A time as the tests' browser must show it, less the zone's name."""
    return datetime.fromtimestamp(unix_time, ZoneInfo(ZONE)).strftime("%Y-%m-%d %H:%M:%S")


class SteppedAgent:
    """Its routes have ten calm minutes behind them. Each tick is ten seconds."""

    def __init__(self, folder, routes=("/a", "/b", "/c"), pods=("p1", "p2", "p3", "p4"), monitor=(), **keys):
        monitor = {"name": "shop", "by": "route", "suspects": "pod", "release": "version"} | dict(monitor)
        self.config = config_of(monitor, listen=free_port(), interval="10s", state_dir=str(folder), **keys)
        self.url, self.routes, self.pods = f"http://{self.config.listen}", routes, pods
        self.time, self.offset, self._random = EPOCH, 0, np.random.default_rng(0)
        self.start()
        self.run(10)

    def now(self):
        return self.time

    def wall_offset(self):
        return self.offset

    async def wait(self, *_):
        await asyncio.Event().wait()

    def start(self):
        async def serve():
            self._loop = asyncio.get_running_loop()
            self._loop.add_signal_handler = lambda *_: None  # Only the main thread may.
            self.agent = Agent(ConfigOrigin(lambda: self.config), self)
            running = asyncio.create_task(self.agent.run())
            await self.agent.ready.wait()
            is_ready.set()
            await running

        is_ready, self._thread = threading.Event(), threading.Thread(target=lambda: asyncio.run(serve()))
        self._thread.start()
        assert is_ready.wait(60)

    def stop(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self.agent.stopping.set)
            self._thread.join()

    def restart(self):
        self.stop()
        self.start()

    def run(self, minutes, rest=CALM, loads=()):
        async def tick():
            self.time += 10
            for route in self.routes:
                self._serve(route, dict(loads).get(route, rest))
            await self.agent.scheduler.evaluate(self.time)

        for _ in range(round(6 * minutes)):
            asyncio.run_coroutine_threadsafe(tick(), self._loop).result()

    def get(self, route, **query):
        status, _, body = fetch(f"{self.url}/api/{route}?{urlencode(query)}")
        assert status == 200, body
        return json.loads(body)

    def link(self, **place):
        return f"{self.url}/#{urlencode(place)}"

    def link_to_the_latest(self):
        return self.link(incident=self.get("incidents")[-1]["id"])

    def catch_up(self, page):
        """Waits until the page shows the present time."""
        page.refresh()
        page.shows(local(self.time), "#totals")

    def _serve(self, route, load):
        labels = {"route": route, "statsd_type": "ms", "status": str(load.status), "version": load.version}
        keys = [Key("rt", (*labels.items(), ("pod", pod))) for pod in self.pods]
        pods = self._random.integers(len(keys), size=load.count)
        values = load.median * self._random.lognormal(0, load.sigma, load.count)
        values[np.array(self.pods)[pods] == load.slow_pod] *= 10
        ids = np.array([b"req-%032x" % each for each in self._random.integers(2**62, size=load.count)], "S36")
        self.agent.engine.ingest("app", Batch(keys, pods, values=values, request_ids=ids), self.time)
