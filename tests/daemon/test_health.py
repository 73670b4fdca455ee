"""The agent in this process, so that its parts can be broken and its clock stepped."""

import asyncio
import socket

import aiohttp

from qadstream.daemon.agent import Agent
from qadstream.daemon.reload import ConfigOrigin
from qadstream.daemon.scheduler import Clock
from qadstream.sources.statsd.datagrams import UdpReader
from tests.harness import Scrape, config_of, free_port


class SteppedClock(Clock):
    step = 0

    def now(self):
        return super().now() + self.step


def against_an_agent(scenario):
    port, udp = free_port(), free_port()
    config = config_of(listen=port, interval="50ms", sources={"app": {"type": "statsd", "udp": udp}})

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
