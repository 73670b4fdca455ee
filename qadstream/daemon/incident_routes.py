"""The record of incidents, and the runbook that their alerts link to."""

from aiohttp import web

from qadstream.exports.runbook import runbook_page
from qadstream.incidents.tracker import IncidentTracker


def incident_routes(tracker: IncidentTracker) -> list[web.RouteDef]:
    async def every(_: web.Request) -> web.Response:
        return web.json_response(tracker.listed())

    async def one(request: web.Request) -> web.Response:
        if found := tracker.find(request.match_info["id"]):
            return web.json_response(found)
        raise web.HTTPNotFound(text="no incident on record has this id; take one from /api/incidents\n")

    async def runbook(_: web.Request) -> web.Response:
        return web.Response(text=runbook_page(), content_type="text/html")

    return [
        web.get("/api/incidents", every),
        web.get("/api/incidents/{id}", one),
        web.get("/runbook", runbook),
    ]
