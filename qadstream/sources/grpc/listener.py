"""The gRPC listener. grpcio speaks the protocol, on a private port behind it.

On its own port, grpcio would count no connection that it refuses, say nothing of a sender that speaks HTTP/1,
and need a new server for each change of the certificates or limits.
"""

from http import HTTPStatus
from typing import Any

import grpc

from qadstream.sources.access_control import Denial
from qadstream.sources.grpc.messages import Messages
from qadstream.sources.grpc.tunnel import Tunnel
from qadstream.sources.listener import Listener
from qadstream.sources.request_reader import Bodies
from qadstream.sources.wrong_port import WireProtocol

Context = grpc.aio.ServicerContext[Any, Any]

_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_concurrent_streams", 100),
    ("grpc.http2.bdp_probe", 0),  # Otherwise calls that wait to be read could each send megabytes.
    ("grpc.http2.max_ping_strikes", 0),  # A sender may keep its connection alive as often as it likes.
    ("grpc.keepalive_permit_without_calls", 1),
    # grpcio checks a size only once it has the whole message, unpacked. The reader does so on the way.
    ("grpc.max_receive_message_length", -1),
    ("grpc.per_message_decompression", 0),
)


class GrpcListener(Listener):
    PROTOCOL = WireProtocol.GRPC
    _tunnels: dict[int, Tunnel]

    async def serve(self, handler: grpc.GenericRpcHandler, bodies: Bodies) -> None:
        """Answer calls until cancelled."""
        self._tunnels = {}
        server = grpc.aio.server(handlers=[handler], options=_OPTIONS)
        port = server.add_insecure_port("127.0.0.1:0")
        await server.start()
        try:
            await self._accept(lambda: Tunnel(port, self._tunnels, Messages(bodies)))
        finally:
            await server.stop(None)

    def admit(self, context: Context) -> Tunnel | Denial:
        """Returns the tunnel that a call came through, if its sender may use the source."""
        host, _, port = context.peer().rpartition(":")
        if host != "ipv4:127.0.0.1" or not (tunnel := self._tunnels.get(int(port))):
            return Denial(HTTPStatus.FORBIDDEN, "this port is private; use the address under 'grpc'")
        offered = (value for key, value in context.invocation_metadata() or () if key == "authorization")
        if refusal := self.access_control.denial(tunnel.has_certificate, str(next(offered, ""))):
            self._log_denial(refusal)
            return refusal
        self.set_deadline(tunnel, self.limits.idle)
        return tunnel
