"""What the sources that take HTTP requests share: one route, and bounded bodies."""

import logging
from abc import abstractmethod
from http import HTTPStatus

from aiohttp import hdrs, web

from qadstream.config.fields import Address
from qadstream.config.sources import WebSource
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.http.listener import WebListener
from qadstream.sources.reader import SourceContext
from qadstream.sources.request_reader import RefusedError, RequestReader

log = logging.getLogger(__name__)

_ANY_PATH = "/{path:.*}"


class PostReader(RequestReader[WebListener]):
    ROUTE: str

    def __init__(self, source: SourceContext[WebSource], address: Address) -> None:
        super().__init__(source, self.ROUTE, WebListener, address)

    def open(self) -> None:
        super().open()
        log.info("source %s: listening on %s%s", self.source.name, self._listener.url, self.ROUTE)

    async def run(self) -> None:
        await self._listener.serve([web.post(self.ROUTE, self._handle), web.post(_ANY_PATH, self.wrong_path)])

    @abstractmethod
    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        """Submit a body's samples and answer, or raise RefusedError."""

    @abstractmethod
    def refusal(self, request: web.Request, error: RefusedError) -> web.Response: ...

    async def wrong_path(self, request: web.Request) -> web.Response:
        """Answer a POST to any other path."""
        why = f"a sender posts to {request.path[:100]!r}; end its address with {self.ROUTE}"
        self.lose(Reason.MALFORMED, why, topic="path")
        return self.refusal(request, RefusedError(HTTPStatus.NOT_FOUND, Reason.MALFORMED, why))

    async def _handle(self, request: web.Request) -> web.Response:
        received = bytearray()
        try:
            await self._receive(request, received)
            async with self._bodies.parsing:
                self._check_load()
                return await self.accept(request, self._decompress(request, bytes(received)))
        except RefusedError as error:
            self.lose(error.reason, str(error))
            return self.refusal(request, error)
        finally:
            self._bodies.held -= len(received)

    async def _receive(self, request: web.Request, received: bytearray) -> None:
        self._bodies.check_size(request.content_length or 0)
        try:
            async for chunk in request.content.iter_any():
                received += chunk
                self._bodies.held += len(chunk)
                self._bodies.check_size(len(received))
                self._bodies.check_room()
        except (ConnectionError, web.RequestPayloadError):
            raise RefusedError(HTTPStatus.BAD_REQUEST, Reason.MALFORMED, "the body was cut short") from None

    def _decompress(self, request: web.Request, data: bytes) -> bytes:
        encoding = request.headers.get(hdrs.CONTENT_ENCODING, "").lower()
        if encoding in ("", "identity"):
            return data
        if encoding not in ("gzip", "x-gzip", "deflate", "zlib"):  # The Collector has the last name.
            raise RefusedError(
                HTTPStatus.UNSUPPORTED_MEDIA_TYPE, Reason.MALFORMED, "compress with gzip or not at all"
            )
        return self._bodies.decompress(data)
