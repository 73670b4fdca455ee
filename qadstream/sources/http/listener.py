"""The HTTP listener, for sources and for /metrics."""

import logging
from http import HTTPStatus

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from qadstream.sources.listener import LONGEST_REQUEST, Listener
from qadstream.sources.wrong_port import WireProtocol

log = logging.getLogger(__name__)

_OPEN_PATHS = ("/-/healthy", "/-/ready")

# aiohttp logs a malformed request with its bytes, which may hold a secret.
_SILENT = logging.Logger("aiohttp", logging.CRITICAL)


class WebListener(Listener):
    PROTOCOL = WireProtocol.HTTP

    async def serve(self, routes: list[web.RouteDef]) -> None:
        """Answer requests until cancelled."""
        application = web.Application(middlewares=[self._admit])
        application.add_routes(routes)
        runner = web.AppRunner(
            application, access_log=None, logger=_SILENT, shutdown_timeout=1, auto_decompress=False
        )
        await runner.setup()
        assert runner.server
        try:
            await self._accept(runner.server)
        finally:
            await runner.cleanup()

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in _OPEN_PATHS and (denial := self._denial(request)) is not None:
            return denial
        self.set_deadline(request.protocol, LONGEST_REQUEST)
        try:
            return await handler(request)
        except web.HTTPException:
            raise
        except Exception:
            log.exception("cannot answer %s", request.path)
            raise
        finally:
            self.set_deadline(request.protocol, self.limits.idle)

    def _denial(self, request: web.Request) -> web.Response | None:
        has_certificate = bool(request.get_extra_info("peercert"))
        denial = self.access_control.denial(has_certificate, request.headers.get(hdrs.AUTHORIZATION, ""))
        if denial is None:
            return None
        self._log_denial(denial)
        is_challenge = denial.status is HTTPStatus.UNAUTHORIZED
        headers = {hdrs.WWW_AUTHENTICATE: self.access_control.challenge} if is_challenge else {}
        return web.Response(status=denial.status, text=f"{denial.why}\n", headers=headers)
