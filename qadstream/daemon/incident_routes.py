"""The record of incidents, and the runbook that their alerts link to."""

from collections.abc import Callable
from typing import Any

from aiohttp import web

from qadstream.daemon.status_routes import compressed
from qadstream.engine.engine import Engine
from qadstream.exports.runbook import runbook_page
from qadstream.outputs.status.incident_charts import IncidentCharts
from qadstream.outputs.status.views import open_incident_view


def incident_routes(
    engine: Engine, charts: IncidentCharts, evaluated_at: Callable[[], float]
) -> list[web.RouteDef]:
    tracker = engine.incidents

    def asked_for(request: web.Request) -> dict[str, Any]:
        if found := tracker.find(request.match_info["id"]):
            return found
        raise web.HTTPNotFound(text="no incident on record has this id; take one from /api/incidents\n")

    async def every(_: web.Request) -> web.Response:
        return compressed(web.json_response(tracker.listed()))

    async def one(request: web.Request) -> web.Response:
        return web.json_response(asked_for(request))

    async def with_its_chart(request: web.Request) -> web.Response:
        still_open = tracker.find_open(request.match_info["id"])
        shown = open_incident_view(still_open, engine) if still_open else asked_for(request)
        more = {"time": engine.unix_time(evaluated_at()), "chart": charts.as_json(shown["id"])}
        return compressed(web.json_response(shown | more))

    async def runbook(_: web.Request) -> web.Response:
        return web.Response(text=runbook_page(), content_type="text/html")

    return [
        web.get("/api/incidents", every),
        web.get("/api/incidents/{id}", one),
        web.get("/api/incidents/{id}/detail", with_its_chart),
        web.get("/runbook", runbook),
    ]
