"""`POST /samples`."""

from http import HTTPStatus

from aiohttp import web

from qadstream.inputs.protocols.push import MOST_ERRORS, PushParser
from qadstream.inputs.samples.rejections import Rejections
from qadstream.sources.http.post_reader import PostReader
from qadstream.sources.request_reader import RefusedError


class PushReader(PostReader):
    ROUTE = "/samples"

    async def accept(self, request: web.Request, body: bytes) -> web.Response:
        self._bodies.check_json(body)
        parser, refused, read, unread = PushParser(self.source.limits.labels), Rejections(), 0, 0
        for batch in parser.parse(body):
            refused.merge(self.source.submit(batch))
            read, unread = read + len(batch), unread + batch.rejections.total
            await self.wait_for_room()
        errors = [*parser.errors, *(each.example for each in refused.values())][:MOST_ERRORS]
        status = HTTPStatus.BAD_REQUEST if unread and not read else HTTPStatus.OK
        return _reply(status, read - refused.total, unread + refused.total, errors)

    def refusal(self, request: web.Request, error: RefusedError) -> web.Response:
        return _reply(error.status, 0, 0, [str(error)])


def _reply(status: HTTPStatus, accepted: int, rejected: int, errors: list[str]) -> web.Response:
    return web.json_response({"accepted": accepted, "rejected": rejected, "errors": errors}, status=status)
