"""What every StatsD socket shares: it is bound, and its lines are gathered and parsed in batches."""

import asyncio
import logging
import socket
from contextlib import suppress
from pathlib import Path

from qadstream.config.fields import Address
from qadstream.config.sources import StatsdSource
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.sources import sockets
from qadstream.sources.reader import Reader, SourceContext

log = logging.getLogger(__name__)

# Parsing has a fixed cost, so lines are gathered: for this long, or until there are this many bytes.
_BATCH_SECONDS = 0.1
BATCH_BYTES = 256 << 10


class StatsdReader(Reader[StatsdSource]):
    _TRANSPORT: str
    _KIND: socket.SocketKind
    _socket: socket.socket

    def __init__(self, source: SourceContext[StatsdSource], where: Address | Path) -> None:
        super().__init__(source, f"{self._TRANSPORT} {where}")
        self._where = where
        self._gathered: list[bytes] = []
        self._gathered_bytes = 0
        self._timer: asyncio.TimerHandle | None = None

    def attach(self, source: SourceContext[StatsdSource]) -> None:
        super().attach(source)
        self._parser = BulkStatsdParser(source.limits.labels)

    def open(self) -> None:
        where = self._where
        if isinstance(where, Path):
            self._socket = sockets.bind_unix(where, self._KIND)
        else:
            self._socket = sockets.bind(where, self._KIND)
            where = sockets.bound_address(self._socket)
        log.info("source %s: listening for StatsD on %s %s", self.source.name, self._TRANSPORT, where)

    def close(self) -> None:
        self._flush()
        self._socket.close()
        if isinstance(self._where, Path):
            with suppress(OSError):
                self._where.unlink()

    def _gather(self, lines: bytes) -> None:
        self._gathered.append(lines)
        self._gathered_bytes += len(lines)
        if self._gathered_bytes >= BATCH_BYTES:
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
