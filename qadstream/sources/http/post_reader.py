"""What the sources that take HTTP requests share: a listener, and bounded bodies."""

import asyncio
import logging
import zlib
from abc import abstractmethod
from http import HTTPStatus

from aiohttp import hdrs, web

from qadstream.config.sources import WebSource
from qadstream.samples.rejections import Reason
from qadstream.sources.context import SourceContext
from qadstream.sources.http.listener import WebListener
from qadstream.sources.reader import Reader

log = logging.getLogger(__name__)

_BODIES_IN_MEMORY = 8


class RefusedError(Exception):
    """A whole request is turned down."""

    def __init__(self, status: HTTPStatus, reason: Reason, why: str) -> None:
        super().__init__(why)
        self.status = status
        self.reason = reason


class PostReader(Reader[WebSource]):
    ROUTE: str
    _listener: WebListener

    def __init__(self, source: SourceContext[WebSource]) -> None:
        super().__init__(source, f"{self.ROUTE} on {source.config.listen}")
        self._held_bytes = 0
        self._parsing = asyncio.Lock()  # A parsed body takes many times its size, so one at a time.

    def attach(self, source: SourceContext[WebSource]) -> None:
        super().attach(source)
        if hasattr(self, "_listener") and source.guard:
            self._listener.limits, self._listener.guard = source.limits, source.guard

    def open(self) -> None:
        source = self.source
        assert source.guard
        self._listener = WebListener(
            source.config.listen, source.limits, source.guard, self.refuse_connection
        )
        log.info("source %s: listening on %s%s", self.source.name, self._listener.url, self.ROUTE)

    async def run(self) -> None:
        await self._listener.serve([web.post(self.ROUTE, self._handle)])

    def close(self) -> None:
        self._listener.close()

    @abstractmethod
    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        """Submit a body's samples and answer, or raise RefusedError."""

    @abstractmethod
    def refusal(self, request: web.Request, error: RefusedError) -> web.Response: ...

    async def _handle(self, request: web.Request) -> web.Response:
        received = bytearray()
        try:
            await self._receive(request, received)
            async with self._parsing:
                return await self.accept(request, self._decompress(request, bytes(received)))
        except RefusedError as error:
            self.lose(error.reason, str(error))
            return self.refusal(request, error)
        finally:
            self._held_bytes -= len(received)

    async def _receive(self, request: web.Request, received: bytearray) -> None:
        self._check_size(request.content_length or 0)
        try:
            async for chunk in request.content.iter_any():
                received += chunk
                self._held_bytes += len(chunk)
                self._check_size(len(received))
                if self._held_bytes > _BODIES_IN_MEMORY * self.source.limits.body:
                    raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, Reason.OVERLOAD, "too busy; try again")
        except (ConnectionError, web.RequestPayloadError):
            raise RefusedError(HTTPStatus.BAD_REQUEST, Reason.MALFORMED, "the body was cut short") from None

    def _decompress(self, request: web.Request, data: bytes) -> bytes:
        encoding = request.headers.get(hdrs.CONTENT_ENCODING, "").lower()
        if encoding in ("", "identity"):
            return data
        if encoding not in ("gzip", "x-gzip", "deflate"):
            raise RefusedError(
                HTTPStatus.UNSUPPORTED_MEDIA_TYPE, Reason.MALFORMED, "compress with gzip or not at all"
            )
        body = bytearray()
        try:
            for _ in range(1000):  # A gzip file may be several in a row.
                if not data:
                    return bytes(body)
                member = zlib.decompressobj(wbits=47)
                body += member.decompress(data, self.source.limits.body + 1 - len(body))
                self._check_size(len(body))
                if not member.eof:
                    break
                data = member.unused_data
        except zlib.error:
            pass
        raise RefusedError(HTTPStatus.BAD_REQUEST, Reason.MALFORMED, f"the body is not whole {encoding} data")

    def _check_size(self, size: int) -> None:
        if size > (limit := self.source.limits.body):
            why = f"the body is over limits.body ({limit} bytes after decompression); send smaller batches"
            raise RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, Reason.BODY_LIMIT, why)
