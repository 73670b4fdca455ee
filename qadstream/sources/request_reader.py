"""The base of the readers that answer requests over HTTP or gRPC, and the bounds on their bodies."""

import asyncio
import zlib
from http import HTTPStatus
from typing import Generic, TypeVar

from qadstream.config.fields import Address
from qadstream.config.sources import WebSource
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.listener import Listener
from qadstream.sources.reader import Reader, SourceContext

_MOST_HELD = 8
_MOST_BESIDE_ONE = 64 << 20
_BYTES_A_BRACKET, _FEW_BRACKETS = 12, 100_000


class RefusedError(Exception):
    """A whole request is turned down."""

    def __init__(self, status: HTTPStatus, reason: Reason, why: str) -> None:
        super().__init__(why)
        self.status = status
        self.reason = reason


def too_busy() -> RefusedError:
    return RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, Reason.OVERLOAD, "too busy; try again")


class Bodies:
    """A listener's account of the bodies that it holds. Its checks raise RefusedError."""

    def __init__(self) -> None:
        self.largest = 0
        self.held = 0
        """So many bytes of bodies are arriving, or wait to be parsed."""
        self.parsing = asyncio.Lock()
        """A parsed body takes many times its size, so only one is parsed at a time."""

    def check_size(self, size: int) -> None:
        if size > self.largest:
            why = f"the body is over limits.body ({self.largest} bytes after decompression)"
            cure = "send smaller batches, or raise it"
            raise RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, Reason.BODY_LIMIT, f"{why}; {cure}")

    def check_json(self, body: bytes) -> None:
        """A list or an object takes up to 200 bytes once it is parsed, however short its text."""
        most = max(self.largest // _BYTES_A_BRACKET, _FEW_BRACKETS)
        if len(body) > most and body.count(b"[") + body.count(b"{") > most:
            why = f"the body has over {most} lists and objects; send smaller batches, or raise limits.body"
            raise RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, Reason.BODY_LIMIT, why)

    def check_room(self) -> None:
        if self.held > min(_MOST_HELD * self.largest, self.largest + _MOST_BESIDE_ONE):
            raise too_busy()

    def decompress(self, data: bytes) -> bytes:
        """Unpacks gzip or deflate, and never past the limit."""
        body = bytearray()
        try:
            for _ in range(1000):  # A gzip file may be several in a row.
                if not data:
                    return bytes(body)
                member = zlib.decompressobj(wbits=47)
                body += member.decompress(data, self.largest + 1 - len(body))
                self.check_size(len(body))
                if not member.eof:
                    break
                data = member.unused_data
        except zlib.error:
            pass
        raise RefusedError(HTTPStatus.BAD_REQUEST, Reason.MALFORMED, "the body is not whole gzip data")


L = TypeVar("L", bound=Listener)


class RequestReader(Reader[WebSource], Generic[L]):
    _listener: L

    def __init__(self, source: SourceContext[WebSource], what: str, kind: type[L], address: Address) -> None:
        self._bodies = Bodies()
        self._kind = kind
        self._address = address
        super().__init__(source, f"{what} on {address}")

    def attach(self, source: SourceContext[WebSource]) -> None:
        super().attach(source)
        self._bodies.largest = source.limits.body or source.config.default_body
        if hasattr(self, "_listener") and source.access_control:
            self._listener.limits, self._listener.access_control = source.limits, source.access_control

    def open(self) -> None:
        assert self.source.access_control
        self._listener = self._kind(
            self._address, self.source.limits, self.source.access_control, self._lose_connection
        )

    def close(self) -> None:
        self._listener.close()

    def _lose_connection(self, reason: Reason, why: str) -> None:
        self.lose(reason, why, topic=why)  # A listener has few messages, so each can be its own topic.

    def _check_load(self) -> None:
        """Refuse a request whole, so that its sender can retry it, before the monitors would drop a part."""
        if self.source.needs_back_pressure():
            raise too_busy()
