"""`POST /samples`."""

from http import HTTPStatus

from aiohttp import web

from qadstream.base.event_loop import run_on_loop
from qadstream.inputs.protocols.push import MOST_ERRORS, PushParser
from qadstream.sources.http.post_reader import PostReader
from qadstream.sources.request_reader import RefusedError


class PushReader(PostReader):
    ROUTE = "/samples"

    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        parser = PushParser(self.source.limits.labels)
        batch = await run_on_loop(parser.parse(body))
        refused = self.source.submit(batch)
        errors = [*parser.errors, *(each.example for each in refused.values())][:MOST_ERRORS]
        status = HTTPStatus.BAD_REQUEST if batch.rejections and not len(batch) else HTTPStatus.OK
        return _reply(status, len(batch) - refused.total, batch.rejections.total + refused.total, errors)

    def refusal(self, request: web.Request, error: RefusedError) -> web.Response:
        return _reply(error.status, 0, 0, [str(error)])


def _reply(status: HTTPStatus, accepted: int, rejected: int, errors: list[str]) -> web.Response:
    return web.json_response({"accepted": accepted, "rejected": rejected, "errors": errors}, status=status)
