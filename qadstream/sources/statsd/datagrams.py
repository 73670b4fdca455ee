"""StatsD over UDP and Unix datagrams."""

import asyncio
import logging
import socket
from contextlib import suppress
from pathlib import Path

from qadstream.samples.rejections import Reason
from qadstream.sources import sockets
from qadstream.sources.statsd.gathering import BATCH_BYTES, StatsdReader
from qadstream.sources.statsd.receiving import ManyAtOnce, OneByOne, quickest

log = logging.getLogger(__name__)


class DatagramReader(StatsdReader):
    _KIND = socket.SOCK_DGRAM
    _receiver: OneByOne | ManyAtOnce

    def close(self) -> None:
        for _ in range(64):  # What the kernel still holds; bounded, since senders may go on.
            if self._receive() < BATCH_BYTES:
                break
        super().close()

    def _receive(self) -> int:
        """Read up to a batch. Returns how many bytes, which are fewer than a batch only if no more wait."""
        if lines := self._receiver.receive():
            self._gather(lines)
        return len(lines)


class UdpReader(DatagramReader):
    _TRANSPORT = "udp"
    _LARGEST = 65_535
    RECEIVE_BUFFER = 8 << 20
    _BATCHES_A_TURN = 4  # With only one, the buffer would fill between the steps of a long evaluation.
    _FASTEST_FILL = 400e6  # Bytes of buffer a second that a sender on loopback can use up.

    def open(self) -> None:
        super().open()
        self._receiver = quickest(self._socket, self._LARGEST, BATCH_BYTES)
        self._drops = 0
        # Waking for each datagram is most of the cost, so let them queue for as long as is safe.
        granted = sockets.enlarge_receive_buffer(self._socket, self.RECEIVE_BUFFER)
        self._pause = min(granted / self._FASTEST_FILL, 0.05)

    async def run(self) -> None:
        while True:
            await sockets.readable(self._socket)
            while received := self._receive():
                await asyncio.sleep(0 if received >= BATCH_BYTES else self._pause)

    def _receive(self) -> int:
        for _ in range(self._BATCHES_A_TURN):
            if (received := super()._receive()) < BATCH_BYTES:
                break
        drops = sockets.kernel_drops(self._socket)
        if drops != self._drops:
            why = "the socket's buffer overflowed; raise the sysctl net.core.rmem_max, or batch lines"
            self.lose(Reason.KERNEL_DROP, why, (drops - self._drops) % 2**32)
            self._drops = drops
        return received


class UnixgramReader(DatagramReader):
    """The kernel queues few of these datagrams. A sender then blocks or drops, which is never seen here."""

    _TRANSPORT = "unixgram"
    _LARGEST = 16 << 20  # Linux allocates a datagram in one piece, of a little over 4 MiB at most.
    _QUEUE_SYSCTL = Path("/proc/sys/net/unix/max_dgram_qlen")
    _AMPLE_QUEUE = 512  # What systemd sets. Linux's own default, which a container gets, is 10.

    def open(self) -> None:
        super().open()
        self._receiver = OneByOne(self._socket, self._LARGEST, BATCH_BYTES)
        self._warn_of_a_short_queue()

    async def run(self) -> None:
        # Straight from the loop's poll: waking a task for each datagram takes as long as the queue lasts.
        await sockets.whenever_readable(self._socket, self._receive)

    def _warn_of_a_short_queue(self) -> None:
        with suppress(OSError, ValueError):  # Only Linux has it.
            if (length := int(self._QUEUE_SYSCTL.read_text())) < self._AMPLE_QUEUE:
                log.warning(
                    "source %s: %s queues only %d datagrams, so clients can drop much of a burst, unseen; "
                    "set the sysctl net.unix.max_dgram_qlen to %d, or use 'unixstream' instead, and restart",
                    self.source.name,
                    self.place,
                    length,
                    self._AMPLE_QUEUE,
                )
