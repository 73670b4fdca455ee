"""`TraceService/Export`, with the answers that the OTLP/gRPC specification asks for."""

import logging
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import Any

import grpc

from qadstream.config.fields import Address
from qadstream.config.sources import WebSource
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.access_control import Denial
from qadstream.sources.grpc.listener import Context, GrpcListener
from qadstream.sources.reader import SourceContext
from qadstream.sources.request_reader import RefusedError, RequestReader
from qadstream.sources.traces import Traces

log = logging.getLogger(__name__)

_EXPORT = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
_OTHER_SIGNALS = {
    "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export": "metrics",
    "/opentelemetry.proto.collector.logs.v1.LogsService/Export": "logs",
}
_CODES = {
    HTTPStatus.BAD_REQUEST: grpc.StatusCode.INVALID_ARGUMENT,
    HTTPStatus.UNAUTHORIZED: grpc.StatusCode.UNAUTHENTICATED,
    HTTPStatus.FORBIDDEN: grpc.StatusCode.PERMISSION_DENIED,
    # Senders do not retry this, as it has no RetryInfo.
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE: grpc.StatusCode.RESOURCE_EXHAUSTED,
    # Senders retry these two.
    HTTPStatus.REQUEST_TIMEOUT: grpc.StatusCode.DEADLINE_EXCEEDED,
    HTTPStatus.SERVICE_UNAVAILABLE: grpc.StatusCode.UNAVAILABLE,
}
_COMPRESSED = b"\x1f", b"\x78"  # gzip and deflate start with these bytes, and a plain request with 0x0a.


class GrpcReader(RequestReader[GrpcListener]):
    def __init__(self, source: SourceContext[WebSource], address: Address) -> None:
        super().__init__(source, "gRPC", GrpcListener, address)

    def attach(self, source: SourceContext[WebSource]) -> None:
        super().attach(source)
        self._traces = Traces(source)

    def open(self) -> None:
        super().open()
        log.info("source %s: listening for gRPC on %s", self.source.name, self._listener.url)

    async def run(self) -> None:
        await self._listener.serve(_Methods(self._answer), self._bodies)

    async def _answer(self, method: str, _: object, context: Context) -> bytes:
        admitted = self._listener.admit(context)
        if isinstance(admitted, Denial):
            await context.abort(_CODES[admitted.status], admitted.why)
        if signal := _OTHER_SIGNALS.get(method):
            await context.abort(grpc.StatusCode.UNIMPLEMENTED, self._traces.decline(signal))
        if method != _EXPORT:
            why = f"a sender calls {method[:100]!r}; have it export traces with OTLP"
            self.lose(Reason.MALFORMED, why, topic="method")
            await context.abort(grpc.StatusCode.UNIMPLEMENTED, why)
        try:
            return await self._export(await admitted.messages.read(context))
        except RefusedError as error:
            self.lose(error.reason, str(error))
            await context.abort(_CODES[error.status], str(error))

    async def _export(self, message: bytes) -> bytes:
        bodies = self._bodies
        bodies.held += len(message)
        try:
            bodies.check_size(len(message))
            bodies.check_room()
            async with bodies.parsing:
                self._check_load()
                body = bodies.decompress(message) if message.startswith(_COMPRESSED) else message
                return (await self._traces.export(body)).SerializeToString()
        finally:
            bodies.held -= len(message)


class _Methods(grpc.GenericRpcHandler):
    def __init__(self, answer: Callable[[str, object, Context], Awaitable[bytes]]) -> None:
        self._answer = answer

    def service(
        self, handler_call_details: grpc.HandlerCallDetails
    ) -> "grpc.RpcMethodHandler[Any, Any] | None":
        method = handler_call_details.method
        if method.startswith("/grpc."):  # Health checks and reflection do not come from senders.
            return None
        # A stream is the same on the wire, and shows a call before its message is read.
        return grpc.stream_unary_rpc_method_handler(partial(self._answer, method))
