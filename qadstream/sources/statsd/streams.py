"""StatsD over TCP and Unix streams.

A quiet connection is kept, since clients do not expect it to close: Python's raises into the application.
"""

import asyncio
import socket
from contextlib import suppress
from pathlib import Path

from qadstream.config.fields import Address
from qadstream.config.sources import StatsdSource
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources import sockets
from qadstream.sources.reader import SourceContext
from qadstream.sources.statsd.base import StatsdReader
from qadstream.sources.statsd.framing import StreamLines


class StreamReader(StatsdReader):
    _KIND = socket.SOCK_STREAM

    def __init__(self, source: SourceContext[StatsdSource], where: Address | Path) -> None:
        super().__init__(source, where)
        self._heard_at: dict[socket.socket, float] = {}

    async def run(self) -> None:
        await sockets.serve_clients(self._socket, self._serve, lambda: self.source.limits, self._make_room)

    def _make_room(self) -> bool:
        quietest = min(self._heard_at, key=self._heard_at.__getitem__, default=None)
        if quietest is None or self.source.now() - self._heard_at[quietest] < self.source.limits.idle:
            self.lose(Reason.CONNECTION_LIMIT, "a new connection is past limits.connections; raise it")
            return False
        self.lose(Reason.CONNECTION_LIMIT, "an idle connection made room at limits.connections; raise it")
        del self._heard_at[quietest]
        with suppress(OSError):
            quietest.shutdown(socket.SHUT_RDWR)  # What has just arrived is still read.
        return True

    async def _serve(self, client: socket.socket) -> None:
        lines, loop = StreamLines(self.source.limits.line), asyncio.get_running_loop()
        self._heard_at[client] = self.source.now()
        try:
            with suppress(OSError):
                while data := await loop.sock_recv(client, 64 << 10):
                    if client in self._heard_at:
                        self._heard_at[client] = self.source.now()
                    self._take(*lines.feed(data))
                    await asyncio.sleep(0)  # A receive that need not wait would let no other task run.
                if client in self._heard_at:  # Its sender ended it, so its last line is whole.
                    self._gather(lines.finish())
        finally:
            self._heard_at.pop(client, None)
        if lines.is_midway:
            why = "a connection ended in the middle of a line; if bursts cause that, have its client buffer"
            self.lose(Reason.MALFORMED, why)

    def _take(self, whole: bytes, too_long: int) -> None:
        self._gather(whole)
        if too_long:
            self.lose(Reason.LINE_LIMIT, "a line is longer than limits.line", too_long)


class TcpReader(StreamReader):
    _TRANSPORT = "tcp"

    async def _serve(self, client: socket.socket) -> None:
        sockets.keep_alive(client)
        await super()._serve(client)


class UnixstreamReader(StreamReader):
    _TRANSPORT = "unixstream"
