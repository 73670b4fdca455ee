"""A TCP listener with TLS and bounded connections, under both HTTP and gRPC."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address

from qadstream.config.fields import Address
from qadstream.config.schema import Limits
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources import sockets
from qadstream.sources.access_control import AccessControl, Denial
from qadstream.sources.wrong_port import PREFACE_BYTES, WireProtocol, mismatch

log = logging.getLogger(__name__)

LONGEST_REQUEST = 30.0  # A stalled client holds a body in memory.


class Listener:
    """Binds when it is made, so that a busy port is known before anything else starts."""

    PROTOCOL: WireProtocol

    def __init__(
        self,
        address: Address,
        limits: Limits,
        access_control: AccessControl,
        lose: Callable[[Reason, str], None] = lambda reason, why: None,
    ) -> None:
        self.address = address
        self.limits = limits
        self.access_control = access_control
        self._lose = lose
        self._socket = sockets.bind(address, socket.SOCK_STREAM)
        self._deadlines: dict[asyncio.BaseProtocol, asyncio.Timeout] = {}
        is_local = ip_address(sockets.bound_address(self._socket).host).is_loopback
        if not (is_local or access_control.authenticates):
            log.warning("%s is open to the network with no authentication; set 'auth' beside it", self.url)

    @property
    def url(self) -> str:
        return f"http{'s' if self.access_control.contexts else ''}://{sockets.bound_address(self._socket)}"

    def close(self) -> None:
        self._socket.close()

    def set_deadline(self, connection: asyncio.BaseProtocol, seconds: float) -> None:
        """Cut the connection after so long, unless it is given longer first."""
        if (deadline := self._deadlines.get(connection)) and not deadline.expired():
            deadline.reschedule(asyncio.get_running_loop().time() + min(seconds, self.limits.idle))

    async def _accept(self, new_connection: Callable[[], asyncio.Protocol]) -> None:
        """Accept connections until cancelled."""
        await sockets.serve_clients(
            self._socket,
            lambda client: self._serve_client(new_connection(), client),
            lambda: self.limits,
            self._make_room,
        )

    def _make_room(self) -> bool:
        """Cut the connection nearest to its deadline, so that stalled clients cannot lock the others out."""
        self._lose(Reason.CONNECTION_LIMIT, "more connections than limits.connections")
        if not self._deadlines:
            return False
        nearest = min(self._deadlines, key=lambda each: self._deadlines[each].when() or 0)
        deadline = self._deadlines.pop(nearest)
        if not deadline.expired():
            deadline.reschedule(0)
        return True

    async def _serve_client(self, connection: asyncio.Protocol, client: socket.socket) -> None:
        watched, transport = _Watched(connection, self._understands), None
        try:
            async with asyncio.timeout(min(self.limits.idle, LONGEST_REQUEST)) as self._deadlines[connection]:
                # asyncio closes what it is given a moment later, so it must be the only owner.
                own = socket.socket(fileno=client.detach())
                transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: watched, own, ssl=self.access_control.contexts.get(self.PROTOCOL)
                )
                await watched.lost.wait()
        except ssl.SSLError as error:
            cure = "give the sender an https:// address, and check the certificates on both sides"
            self._lose(Reason.MALFORMED, f"a TLS handshake failed ({error.reason}); {cure}")
        finally:
            self._deadlines.pop(connection, None)
            if transport:
                with suppress(AttributeError):  # Python 3.11.2 and later raise it if TLS is closed twice.
                    transport.abort()

    def _log_denial(self, denial: Denial) -> None:
        message = "%s turned a client away: %s; check its credentials against 'auth' and 'tls'"
        log.warning(message, self.url, denial.why, extra={"topic": (self.url, denial)})

    def _understands(self, preface: bytes) -> bool:
        if why := mismatch(preface, self.PROTOCOL):
            self._lose(Reason.MALFORMED, why)
        return not why


class _Watched(asyncio.Protocol):
    """Passes on all of a connection that opens in the right protocol, and tells of its end."""

    _transport: asyncio.BaseTransport

    def __init__(self, inner: asyncio.Protocol, understands: Callable[[bytes], bool]) -> None:
        self.lost = asyncio.Event()
        self._inner = inner
        self._understands = understands
        self._preface: bytes | None = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport
        self._inner.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if self._preface is not None:
            data = self._preface = self._preface + data
            if len(data) < PREFACE_BYTES or self._transport.is_closing():
                return
            if not self._understands(data):
                self._transport.close()
                return
            self._preface = None
        self._inner.data_received(data)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._inner.connection_lost(exc)
        self.lost.set()
