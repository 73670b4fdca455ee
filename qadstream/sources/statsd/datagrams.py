"""StatsD over UDP and Unix datagrams."""

import asyncio
import logging
import socket
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from pathlib import Path

from qadstream.inputs.samples.rejections import Reason
from qadstream.sources import sockets
from qadstream.sources.statsd.base import BATCH_BYTES, StatsdReader
from qadstream.sources.statsd.receiving import OneByOne, quickest

log = logging.getLogger(__name__)

_SHORT_QUEUE = (
    "source %s: %s queues only %d datagrams, so clients can drop much of a burst, unseen; "
    "set the sysctl net.unix.max_dgram_qlen to %d, or use 'unixstream' instead, and restart"
)


class DatagramReader(StatsdReader):
    _KIND = socket.SOCK_DGRAM

    def close(self) -> None:
        for _ in range(128):  # This reads what still waits, but senders may go on for ever.
            if not self._receive():
                break
        super().close()

    @abstractmethod
    def _receive(self) -> bool:
        """Read up to a batch. Returns whether there was any."""


class UdpReader(DatagramReader):
    """Emptying the socket is far quicker than parsing, so it comes first, and a backlog waits here."""

    RECEIVE_BUFFER = 8 << 20
    _TRANSPORT = "udp"
    _LARGEST = 65_535
    _MOST_WAITING = 64  # So many batches are about 16 MiB.
    _BATCHES_AT_ONCE = 4  # With only one, intake would fall behind during a long evaluation.
    _FASTEST_FILL = 400e6  # A sender on loopback can fill so many bytes of buffer a second.

    def open(self) -> None:
        super().open()
        self._receiver = quickest(self._socket, self._LARGEST, BATCH_BYTES)
        self._waiting: deque[bytes] = deque()
        self._drops = 0
        # Waking for each datagram is most of the cost, so let them queue for as long as is safe.
        granted = sockets.enlarge_receive_buffer(self._socket, self.RECEIVE_BUFFER)
        self._pause = min(granted / self._FASTEST_FILL, 0.05)

    async def run(self) -> None:
        while True:
            while self._receive():
                for _ in range(self._BATCHES_AT_ONCE - 1):
                    if self._waiting:
                        self._receive()
                await asyncio.sleep(0 if self._waiting else self._pause)
            await sockets.readable(self._socket)

    def _receive(self) -> bool:
        while len(self._waiting) < self._MOST_WAITING and (lines := self._receiver.receive()):
            self._waiting.append(lines)
            if len(lines) < BATCH_BYTES:
                break
        drops = sockets.kernel_drops(self._socket)
        if drops != self._drops:
            why = "the socket's buffer overflowed; raise the sysctl net.core.rmem_max, or batch lines"
            self.lose(Reason.KERNEL_DROP, why, (drops - self._drops) % 2**32)
            self._drops = drops
        taken, size = [], 0
        while self._waiting and size < BATCH_BYTES:
            taken.append(self._waiting.popleft())
            size += len(taken[-1])
        if taken:
            self._gather(b"".join(taken))
        return bool(taken)


class UnixgramReader(DatagramReader):
    """The kernel queues few of these datagrams. A sender then blocks or drops, which is never seen here."""

    _TRANSPORT = "unixgram"
    _LARGEST = 16 << 20  # Linux allocates a datagram in one piece, of a little over 4 MiB at most.
    _QUEUE_SYSCTL = Path("/proc/sys/net/unix/max_dgram_qlen")
    _AMPLE_QUEUE = 512  # systemd sets this. Linux's own default, which a container gets, is 10.

    def open(self) -> None:
        super().open()
        self._receiver = OneByOne(self._socket, self._LARGEST, BATCH_BYTES)
        self._warn_of_a_short_queue()

    async def run(self) -> None:
        # Waking a task for each datagram would take as long as the queue lasts, so the loop calls it.
        await sockets.whenever_readable(self._socket, self._receive)

    def _receive(self) -> bool:
        if lines := self._receiver.receive():
            self._gather(lines)
        return bool(lines)

    def _warn_of_a_short_queue(self) -> None:
        with suppress(OSError, ValueError):  # Only Linux has it.
            if (length := int(self._QUEUE_SYSCTL.read_text())) < self._AMPLE_QUEUE:
                log.warning(_SHORT_QUEUE, self.source.name, self.place, length, self._AMPLE_QUEUE)
