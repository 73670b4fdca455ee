"""The agent's own HTTP server."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack, closing

from aiohttp import web

from qadstream.config.schema import Config
from qadstream.daemon.own_metrics import own_registry
from qadstream.daemon.scrape import Scrapes
from qadstream.daemon.supervisor import Supervisor
from qadstream.daemon.view import AgentView
from qadstream.engine.snapshot import Snapshot
from qadstream.outputs.prometheus.exposition import render_fleet_series
from qadstream.sources.access_control import AccessControl
from qadstream.sources.http.listener import WebListener

log = logging.getLogger(__name__)


class Server:
    def __init__(
        self,
        view: Callable[[], AgentView],
        routes: list[web.RouteDef],
        supervisor: Supervisor,
        reload: Callable[[], Awaitable[str | None]],
    ) -> None:
        """`reload` returns why it failed, if it did."""
        self._view = view
        self._supervisor = supervisor
        self._reload_config = reload
        self._running: tuple[WebListener, asyncio.Task[None]] | None = None
        scrapes = Scrapes(lambda: view().exported_snapshot, self._fleet_series, own_registry(view))
        self._routes = [
            web.get("/metrics", scrapes.handle),
            web.get("/-/healthy", self._healthy),
            web.get("/-/ready", self._ready),
            web.post("/-/reload", self._reload),
            *routes,
        ]

    def prepare(self, config: Config, undo: ExitStack) -> tuple[WebListener, AccessControl]:
        """Read the secrets, and bind the address if it is new. Raises StartError."""
        access_control = AccessControl(config)
        if self._running and self._running[0].address == config.listen:
            return self._running[0], access_control
        listener = WebListener(config.listen, config.limits, access_control)
        return undo.enter_context(closing(listener)), access_control

    def apply(self, config: Config, listener: WebListener, access_control: AccessControl) -> None:
        listener.limits, listener.access_control = config.limits, access_control
        if self._running and self._running[0] is listener:
            return
        if self._running:  # It may have yet to answer the request for this very reload.
            asyncio.get_running_loop().call_later(1, self._running[1].cancel)
        task = self._supervisor.start("server", lambda: listener.serve(self._routes))
        task.add_done_callback(lambda _: listener.close())
        self._running = listener, task
        log.info("serving metrics on %s/metrics", listener.url)

    def _fleet_series(self, snapshot: Snapshot) -> Iterable[str]:
        agent = self._view()
        if (fleet := agent.fleet) is None:
            return ()
        return render_fleet_series(snapshot, fleet.identity, fleet.covers, is_worker=agent.config.is_worker)

    async def _healthy(self, _: web.Request) -> web.Response:
        faults = self._view().faults
        return web.Response(text="\n".join(faults or ["ok"]) + "\n", status=503 if faults else 200)

    async def _ready(self, _: web.Request) -> web.Response:
        ready = self._view().is_ready
        return web.Response(text="ok\n" if ready else "starting\n", status=200 if ready else 503)

    async def _reload(self, _: web.Request) -> web.Response:
        if not self._view().config.reload.http:
            return web.Response(text="this is off; set 'reload: {http: true}', or send SIGHUP\n", status=403)
        problem = await self._reload_config()
        return web.Response(
            body=f"{problem or 'ok'}\n".encode(errors="replace"),
            status=500 if problem else 200,
            content_type="text/plain",
        )
