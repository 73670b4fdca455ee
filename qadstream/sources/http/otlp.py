"""`POST /v1/traces`, with the answers that the OTLP/HTTP specification asks for."""

from http import HTTPStatus

from aiohttp import web
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

from qadstream.config.sources import WebSource
from qadstream.protocols.otlp import OtlpParser
from qadstream.samples.rejections import Reason, RejectedError
from qadstream.sources.context import SourceContext
from qadstream.sources.http.post_reader import PostReader, RefusedError
from qadstream.steps import in_turns

_JSON = "application/json"
_PROTOBUF = "application/x-protobuf"


class OtlpReader(PostReader):
    ROUTE = "/v1/traces"

    def attach(self, source: SourceContext[WebSource]) -> None:
        super().attach(source)
        self._parser = OtlpParser(source.wanted, source.clues)

    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        if request.content_type not in (_JSON, _PROTOBUF):
            why = f"the Content-Type must be {_PROTOBUF} or {_JSON}"
            raise RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, Reason.MALFORMED, why)
        try:
            batch = await in_turns(self._parser.parse(body, is_json=request.content_type == _JSON))
        except RejectedError as error:
            raise RefusedError(HTTPStatus.BAD_REQUEST, error.reason, str(error)) from None
        lost = self.source.submit(batch)
        lost.pop(Reason.NO_MONITOR, None)  # Most spans are not watched, and senders log each partial success.
        lost.merge(batch.rejections)
        response = ExportTraceServiceResponse()
        if lost:
            response.partial_success.rejected_spans = lost.total
            response.partial_success.error_message = "; ".join(each.example for each in lost.values())
        return _reply(request, HTTPStatus.OK, response)

    def refusal(self, request: web.Request, error: RefusedError) -> web.Response:
        return _reply(request, error.status, Status(message=str(error).encode(errors="replace").decode()))


def _reply(request: web.Request, status: HTTPStatus, message: Message) -> web.Response:
    if request.content_type == _JSON:
        return web.Response(
            status=status, body=MessageToJson(message, indent=None).encode(), content_type=_JSON
        )
    return web.Response(status=status, body=message.SerializeToString(), content_type=_PROTOBUF)
