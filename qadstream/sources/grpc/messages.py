"""Reading a call's message within the bounds on bodies."""

import asyncio
from http import HTTPStatus
from typing import Any

import grpc

from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.listener import LONGEST_REQUEST
from qadstream.sources.request_reader import Bodies, RefusedError

# So much else can pass during a read: the 64 KiB that HTTP/2 allows each call that waits, and the sockets'
# backlog of a call that was refused.
_STRAY_BYTES = 16 << 20


class Messages:
    """The messages that arrive through one connection.

    grpcio shows a message only when it is whole, so until then its bytes are counted as they pass the tunnel.
    That cannot tell one call's from another's, so calls take turns.
    """

    def __init__(self, bodies: Bodies) -> None:
        self._bodies = bodies
        self._reading = asyncio.Lock()
        self._deadline: asyncio.Timeout | None = None
        """This is set while a read is under way."""
        self._passed = self._held = 0
        self._refusal: RefusedError | None = None

    def count(self, size: int) -> None:
        if self._deadline is None or self._deadline.expired():
            return
        self._passed += size
        self._hold(min(self._passed, self._bodies.largest))
        try:
            self._bodies.check_size(self._passed - _STRAY_BYTES)
            self._bodies.check_room()
        except RefusedError as refusal:
            self._refusal = refusal
            self._deadline.reschedule(0)

    async def read(self, context: grpc.aio.ServicerContext[bytes, Any]) -> bytes:
        """Raises RefusedError."""
        async with self._reading:
            self._passed, self._refusal = 0, None
            try:
                async with asyncio.timeout(LONGEST_REQUEST) as self._deadline:
                    if isinstance(message := await context.read(), bytes):
                        return message
            except TimeoutError:
                pass
            finally:
                self._deadline = None
                self._hold(0)
            why = "the body was cut short"
            raise self._refusal or RefusedError(HTTPStatus.REQUEST_TIMEOUT, Reason.MALFORMED, why)

    def _hold(self, total: int) -> None:
        self._bodies.held += total - self._held
        self._held = total
