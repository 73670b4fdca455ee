"""`POST /v1/traces`, with the answers that the OTLP/HTTP specification asks for."""

from http import HTTPStatus

from aiohttp import web
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from google.rpc.status_pb2 import Status

from qadstream.config.sources import WebSource
from qadstream.inputs.samples.rejections import Reason
from qadstream.sources.http.post_reader import PostReader
from qadstream.sources.reader import SourceContext
from qadstream.sources.request_reader import RefusedError
from qadstream.sources.traces import Traces

_JSON = "application/json"
_PROTOBUF = "application/x-protobuf"
_OTHER_SIGNALS = {"/v1/metrics": "metrics", "/v1/logs": "logs"}


class OtlpReader(PostReader):
    ROUTE = "/v1/traces"

    def attach(self, source: SourceContext[WebSource]) -> None:
        super().attach(source)
        self._traces = Traces(source)

    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        if request.content_type not in (_JSON, _PROTOBUF):
            why = f"the Content-Type must be {_PROTOBUF} or {_JSON}"
            raise RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, Reason.MALFORMED, why)
        if is_json := request.content_type == _JSON:
            self._bodies.check_json(body)
        response = await self._traces.export(body, is_json=is_json)
        return _reply(request, HTTPStatus.OK, response)

    def refusal(self, request: web.Request, error: RefusedError) -> web.Response:
        return _reply(request, error.status, Status(message=str(error).encode(errors="replace").decode()))

    async def wrong_path(self, request: web.Request) -> web.Response:
        if signal := _OTHER_SIGNALS.get(request.path):
            return _reply(request, HTTPStatus.NOT_FOUND, Status(message=self._traces.decline(signal)))
        return await super().wrong_path(request)


def _reply(request: web.Request, status: HTTPStatus, message: Message) -> web.Response:
    if request.content_type == _JSON:
        return web.Response(
            status=status, body=MessageToJson(message, indent=None).encode(), content_type=_JSON
        )
    return web.Response(status=status, body=message.SerializeToString(), content_type=_PROTOBUF)
