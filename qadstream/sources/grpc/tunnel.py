"""A sender's connection, passed on byte for byte to grpcio's private port."""

import asyncio
from contextlib import suppress
from typing import cast

from qadstream.sources.grpc.messages import Messages


class Tunnel(asyncio.Protocol):
    """The end that faces the sender."""

    _outer: asyncio.Transport

    def __init__(self, port: int, open_tunnels: dict[int, "Tunnel"], messages: Messages) -> None:
        self.has_certificate = False
        self.messages = messages
        self._port = port
        self._open_tunnels = open_tunnels
        """Each stands under the port that grpcio sees it come from."""
        self._inner: asyncio.Transport | None = None
        self._early = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._outer = cast(asyncio.Transport, transport)
        self.has_certificate = bool(transport.get_extra_info("peercert"))
        self._relaying = asyncio.create_task(self._relay())

    def data_received(self, data: bytes) -> None:
        self.messages.count(len(data))
        if self._inner:
            self._inner.write(data)
        else:
            self._early += data
            self._outer.pause_reading()

    def pause_writing(self) -> None:
        if self._inner:
            self._inner.pause_reading()

    def resume_writing(self) -> None:
        if self._inner:
            self._inner.resume_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        self._relaying.cancel()

    async def _relay(self) -> None:
        far_end = _FarEnd(self._outer)
        with suppress(OSError):
            inner, _ = await asyncio.get_running_loop().create_connection(
                lambda: far_end, "127.0.0.1", self._port
            )
            own_port = inner.get_extra_info("sockname")[1]
            self._inner, self._open_tunnels[own_port] = inner, self
            try:
                self._outer.resume_reading()
                inner.write(bytes(self._early))
                await far_end.lost.wait()
            finally:
                del self._open_tunnels[own_port]
                inner.abort()
        self._outer.close()


class _FarEnd(asyncio.Protocol):
    """The end that faces grpcio."""

    def __init__(self, outer: asyncio.Transport) -> None:
        self.lost = asyncio.Event()
        self._outer = outer

    def data_received(self, data: bytes) -> None:
        if not self._outer.is_closing():
            self._outer.write(data)

    def pause_writing(self) -> None:
        self._outer.pause_reading()

    def resume_writing(self) -> None:
        self._outer.resume_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost.set()
