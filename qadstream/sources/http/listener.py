"""An HTTP listener with bounded connections, for sources and for /metrics."""

import asyncio
import logging
import socket
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from qadstream.config.fields import Address
from qadstream.config.schema import Limits
from qadstream.sources import sockets
from qadstream.sources.guard import Guard

log = logging.getLogger(__name__)

_LONGEST_REQUEST = 30.0  # A stalled client holds a body in memory.

# aiohttp logs a malformed request with its bytes, which may hold a secret.
_SILENT = logging.Logger("aiohttp", logging.CRITICAL)


class WebListener:
    """Binds when it is made, so that a busy port is known before anything else starts."""

    def __init__(
        self, address: Address, limits: Limits, guard: Guard, on_limit: Callable[[], object] = lambda: None
    ) -> None:
        self.address = address
        self.limits = limits
        self.guard = guard
        self._on_limit = on_limit
        self._socket = sockets.bind(address, socket.SOCK_STREAM)
        self._deadlines: dict[Any, asyncio.Timeout] = {}
        if not (guard.authenticates or ip_address(sockets.bound_address(self._socket).host).is_loopback):
            log.warning(
                "%s is open to the network with no authentication; set 'auth' beside 'listen'", self.url
            )

    @property
    def url(self) -> str:
        return f"http{'s' if self.guard.context else ''}://{sockets.bound_address(self._socket)}"

    def close(self) -> None:
        self._socket.close()

    async def serve(self, routes: list[web.RouteDef]) -> None:
        """Answer requests until cancelled."""
        application = web.Application(middlewares=[self._admit])
        application.add_routes(routes)
        runner = web.AppRunner(
            application, access_log=None, logger=_SILENT, shutdown_timeout=1, auto_decompress=False
        )
        await runner.setup()
        try:
            await sockets.serve_clients(
                self._socket,
                lambda client: self._attend(runner, client),
                lambda: self.limits,
                self._make_room,
            )
        finally:
            await runner.cleanup()

    def _make_room(self) -> bool:
        """Cut the connection nearest to its deadline, so that stalled clients cannot lock the others out."""
        self._on_limit()
        if not self._deadlines:
            return False
        deadline = self._deadlines.pop(
            min(self._deadlines, key=lambda each: self._deadlines[each].when() or 0)
        )
        if not deadline.expired():
            deadline.reschedule(0)
        return True

    async def _attend(self, runner: web.AppRunner, client: socket.socket) -> None:
        """Hand a connection to aiohttp, and cut it at its deadline."""
        assert runner.server
        protocol, transport = runner.server(), None
        watched = _Watched(protocol)
        try:
            async with asyncio.timeout(min(self.limits.idle, _LONGEST_REQUEST)) as self._deadlines[protocol]:
                # asyncio closes what it is given a moment later, so it must be the only owner.
                own = socket.socket(fileno=client.detach())
                transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: watched, own, ssl=self.guard.context
                )
                await watched.lost.wait()
        finally:
            self._deadlines.pop(protocol, None)
            if transport:
                transport.abort()

    def _set_deadline(self, request: web.Request, seconds: float) -> None:
        if (deadline := self._deadlines.get(request.protocol)) and not deadline.expired():
            deadline.reschedule(asyncio.get_running_loop().time() + min(seconds, self.limits.idle))

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if (refusal := self.guard.refusal(request)) is not None:
            return refusal
        self._set_deadline(request, _LONGEST_REQUEST)
        try:
            return await handler(request)
        except web.HTTPException:
            raise
        except Exception:
            log.exception("cannot answer %s", request.path)
            raise
        finally:
            self._set_deadline(request, self.limits.idle)


class _Watched(asyncio.Protocol):
    """Passes everything on to aiohttp, which has no hook for a connection's end."""

    def __init__(self, inner: asyncio.Protocol) -> None:
        self.lost = asyncio.Event()
        self._inner = inner

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._inner.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._inner.connection_lost(exc)
        self.lost.set()
