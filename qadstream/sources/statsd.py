"""StatsD over UDP, Unix datagrams and TCP."""

import asyncio
import logging
import mmap
import socket
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qadstream.config.fields import Address
from qadstream.config.sources import StatsdSource
from qadstream.logs.lines import LineBuffer
from qadstream.protocols.statsd_bulk import BulkStatsdParser
from qadstream.samples.rejections import Reason
from qadstream.sources import sockets
from qadstream.sources.context import SourceContext
from qadstream.sources.reader import Reader

log = logging.getLogger(__name__)

# Parsing has a fixed cost, so lines are gathered: for this long, or until there are this many bytes.
_BATCH_SECONDS = 0.1
_BATCH_BYTES = 256 << 10


def statsd_readers(source: SourceContext[StatsdSource]) -> Iterator[Reader[StatsdSource]]:
    if source.config.udp:
        yield UdpReader(source, source.config.udp)
    if source.config.tcp:
        yield TcpReader(source, source.config.tcp)
    if source.config.unixgram:
        yield UnixgramReader(source, source.config.unixgram)


class StatsdReader(Reader[StatsdSource]):
    """Gathers whole lines from a socket, and parses them in batches."""

    _socket: socket.socket

    def __init__(self, source: SourceContext[StatsdSource], place: str) -> None:
        super().__init__(source, place)
        self._gathered: list[bytes] = []
        self._gathered_bytes = 0
        self._timer: asyncio.TimerHandle | None = None

    def attach(self, source: SourceContext[StatsdSource]) -> None:
        super().attach(source)
        self._parser = BulkStatsdParser(source.limits.labels)

    def close(self) -> None:
        self._flush()
        self._socket.close()

    def _gather(self, lines: bytes) -> None:
        self._gathered.append(lines)
        self._gathered_bytes += len(lines)
        if self._gathered_bytes >= _BATCH_BYTES:
            self._flush()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_BATCH_SECONDS, self._flush)

    def _flush(self) -> None:
        if self._timer:
            self._timer.cancel()
        data = b"".join(self._gathered)
        self._gathered, self._gathered_bytes, self._timer = [], 0, None
        if data:
            self.source.submit(self._parser.parse(data))


class DatagramReader(StatsdReader):
    _LARGEST: int
    _pause = 0.0

    @abstractmethod
    def _bind(self) -> socket.socket: ...

    def open(self) -> None:
        self._socket = self._bind()
        # Pages of an anonymous map cost nothing until a datagram is large enough to touch them.
        self._buffer = memoryview(mmap.mmap(-1, _BATCH_BYTES + self._LARGEST + 1))

    async def run(self) -> None:
        while True:
            await sockets.readable(self._socket)
            while self._receive():
                await asyncio.sleep(0)
            await asyncio.sleep(self._pause)

    def close(self) -> None:
        for _ in range(64):  # What the kernel still holds; bounded, since senders may go on.
            if not self._receive():
                break
        super().close()

    def _receive(self) -> bool:
        """Read up to a batch. Returns whether more may be waiting."""
        buffer, receive_into, used = self._buffer, self._socket.recv_into, 0
        with suppress(BlockingIOError):
            while used < _BATCH_BYTES:
                used += receive_into(buffer[used:-1]) + 1
                buffer[used - 1] = ord("\n")
        if used:
            self._gather(bytes(buffer[:used]))
        return used >= _BATCH_BYTES


class UdpReader(DatagramReader):
    _LARGEST = 65_535
    _RECEIVE_BUFFER = 8 << 20
    _FASTEST_FILL = 400e6  # Bytes of buffer a second that a sender on loopback can use up.

    def __init__(self, source: SourceContext[StatsdSource], address: Address) -> None:
        super().__init__(source, f"udp {address}")
        self._address = address
        self._drops = 0

    def _bind(self) -> socket.socket:
        sock = sockets.bind(self._address, socket.SOCK_DGRAM)
        # Waking for each datagram is most of the cost, so let them queue for as long as is safe.
        self._pause = min(
            sockets.enlarge_receive_buffer(sock, self._RECEIVE_BUFFER) / self._FASTEST_FILL, 0.05
        )
        log.info("source %s: listening for StatsD on udp %s", self.source.name, sockets.bound_address(sock))
        return sock

    def _receive(self) -> bool:
        more = super()._receive()
        drops = sockets.kernel_drops(self._socket)
        if drops != self._drops:
            why = "the socket's buffer overflowed; raise the sysctl net.core.rmem_max, or batch lines"
            self.lose(Reason.KERNEL_DROP, why, (drops - self._drops) % 2**32)
            self._drops = drops
        return more


class UnixgramReader(DatagramReader):
    """The kernel queues few of these datagrams and then blocks the sender, so there is no pause."""

    _LARGEST = 16 << 20  # Linux allocates a datagram in one piece, of a little over 4 MiB at most.

    def __init__(self, source: SourceContext[StatsdSource], path: Path) -> None:
        super().__init__(source, f"unixgram {path}")
        self._path = path

    def _bind(self) -> socket.socket:
        sock = sockets.bind_unix_datagram(self._path)
        log.info("source %s: listening for StatsD on %s", self.source.name, self.place)
        return sock

    def close(self) -> None:
        super().close()
        with suppress(OSError):
            self._path.unlink()


class TcpReader(StatsdReader):
    def __init__(self, source: SourceContext[StatsdSource], address: Address) -> None:
        super().__init__(source, f"tcp {address}")
        self._address = address

    def open(self) -> None:
        self._socket = sockets.bind(self._address, socket.SOCK_STREAM)
        log.info(
            "source %s: listening for StatsD on tcp %s", self.source.name, sockets.bound_address(self._socket)
        )

    async def run(self) -> None:
        await sockets.serve_clients(
            self._socket, self._serve, lambda: self.source.limits, self.refuse_connection
        )

    async def _serve(self, client: socket.socket) -> None:
        lines = LineBuffer(self.source.limits.line)
        try:
            while data := await self._receive(client):
                whole, too_long = lines.feed(data)
                self._gather(whole)
                if too_long:
                    self.lose(Reason.LINE_LIMIT, "a line is longer than limits.line", too_long)
                await asyncio.sleep(0)  # A receive that need not wait gives nobody else a turn.
            self._gather(lines.finish())
        except OSError:
            if lines.held:
                self.lose(Reason.MALFORMED, "a connection broke or went idle in the middle of a line")

    async def _receive(self, client: socket.socket) -> bytes:
        async with asyncio.timeout(self.source.limits.idle):
            return await asyncio.get_running_loop().sock_recv(client, 64 << 10)
