"""The agent in this process, so that its parts can be broken and its clock stepped."""

import asyncio
import os
import socket
import threading

import aiohttp
import pytest

from qadstream.daemon.agent import Agent
from qadstream.daemon.reload import ConfigOrigin
from qadstream.daemon.scheduler import Clock
from qadstream.engine import monitor
from qadstream.sources.statsd.datagrams import UdpReader
from qadstream.state import directory
from tests.harness import Scrape, config_of, free_port


class SteppedClock(Clock):
    step = 0

    def now(self):
        return super().now() + self.step


def against_an_agent(scenario, *monitors, **keys):
    port, udp = free_port(), free_port()
    config = config_of(
        *monitors,
        **{"listen": port, "interval": "50ms", "sources": {"app": {"type": "statsd", "udp": udp}}} | keys,
    )

    async def main():
        agent = Agent(ConfigOrigin(lambda: config), SteppedClock())
        running = asyncio.create_task(agent.run())
        await agent.ready.wait()
        async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as session, asyncio.timeout(60):

            async def look(until=lambda _: True):
                while not until(scrape := Scrape(await (await session.get("/metrics")).text())):
                    await asyncio.sleep(0.02)
                health = await session.get("/-/healthy")
                return scrape, health.status, await health.text()

            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
                client.sendto(b"rt:1|ms", ("127.0.0.1", udp))
            await scenario(agent, look)
        agent.stopping.set()
        await running

    asyncio.run(main())


def test_a_source_that_dies_shows_and_is_restarted(monkeypatch):
    deaths, run = [RuntimeError()], UdpReader.run

    async def die_once(reader):
        if deaths:
            raise deaths.pop()
        await run(reader)

    async def scenario(_, look):
        scrape, status, text = await look(lambda scrape: scrape.get("samples_total"))
        assert (status, "source app died" in text) == (503, True)
        assert (scrape.get("restarts_total", part="source app"), scrape.get("source_up")) == (1, 0)

    monkeypatch.setattr(UdpReader, "run", die_once)
    against_an_agent(scenario)


def test_stale_statistics_are_withheld_until_evaluation_resumes():
    async def scenario(agent, look):
        assert (await look(lambda scrape: scrape.get("samples_total")))[1] == 200
        async with agent.scheduler.engine_lock:
            agent.clock.step = 30
            scrape, status, _ = await look()
        assert (status, scrape.get("healthy"), scrape.get("samples_total")) == (503, 0, None)
        assert (await look(lambda scrape: scrape.get("samples_total")))[1] == 200

    against_an_agent(scenario)


class SlowDisk:
    """Once it is `stalling`, a call waits until it is `released`."""

    def __init__(self, monkeypatch, owner, name):
        self.stalling, self.is_stalled, self.released = False, False, threading.Event()
        call = getattr(owner, name)

        def slowly(*arguments, **options):
            if self.stalling:
                self.is_stalled = True
                assert self.released.wait(30), "it has held up the agent"
            return call(*arguments, **options)

        monkeypatch.setattr(owner, name, slowly)


@pytest.mark.parametrize(
    ("owner", "call"), [(directory, "_hand_over"), (directory, "write_frames"), (os, "fsync")]
)
def test_evaluation_goes_on_while_the_disk_stalls(tmp_path, monkeypatch, owner, call):
    async def scenario(_, look):
        disk.stalling = True
        before, *_ = await look(lambda scrape: disk.is_stalled and scrape.get("samples_total"))
        during, status, _ = await look(
            lambda scrape: scrape.get("evaluations_total") > before.get("evaluations_total") + 5
        )
        saved_at = before.get("state_last_save_timestamp_seconds")
        assert (status, during.get("samples_total"), during.get("state_last_save_timestamp_seconds")) == (
            200,
            1,
            saved_at,
        )
        disk.released.set()
        await look(lambda scrape: scrape.get("state_last_save_timestamp_seconds") > saved_at)

    disk = SlowDisk(monkeypatch, owner, call)
    against_an_agent(scenario, state_dir=str(tmp_path), save_interval="50ms")


def test_a_file_waits_on_disk_while_the_monitors_are_behind(tmp_path, monkeypatch):
    async def scenario(agent, look):
        async with agent.scheduler.engine_lock:
            log.write_text(f"1 {'x' * 200}\n" * 50_000)
            scrape, *_ = await look(lambda scrape: scrape.get("accepted_total") > 5000)
            for _ in range(20):  # Each look would let it read on.
                scrape, *_ = await look()
            assert scrape.get("accepted_total") < 10_000
        scrape, *_ = await look(
            lambda scrape: scrape.get("accepted_total") + scrape.sum("rejected_total") >= 50_000
        )
        assert scrape.sum("rejected_total") == 0

    monkeypatch.setattr(monitor, "MOST_WAITING", 10_000)
    (log := tmp_path / "app.log").touch()
    against_an_agent(
        scenario,
        sources={"app": {"type": "file", "path": str(log), "format": "regex", "pattern": "^(?P<value>1)"}},
    )
