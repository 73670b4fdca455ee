"""The status page, and the JSON that it shows."""

import asyncio
import heapq
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from aiohttp import web

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.config.monitors import MonitorConfig
from qadstream.daemon.view import AgentView, SourceView
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.inputs.samples.keys import with_labels
from qadstream.outputs.prometheus.exposition import label_text
from qadstream.outputs.readiness import describe_wait
from qadstream.outputs.status import render_page
from qadstream.outputs.status.history import History
from qadstream.outputs.status.views import SeriesMoment, detail, overview, urgency


class _Entry(NamedTuple):
    config: MonitorConfig
    reading: Reading
    id: int


class StatusRoutes:
    def __init__(
        self, view: Callable[[], AgentView], history: History, engine: Engine, engine_lock: asyncio.Lock
    ) -> None:
        self._view = view
        self._history = history
        self._engine = engine
        self._engine_lock = engine_lock
        self._page = cache(render_page)
        self._indexed: tuple[Snapshot | None, dict[str, _Entry]] = None, {}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._home),
            web.get("/api/status", self._status),
            web.get("/api/series", self._series),
        ]

    async def _home(self, _: web.Request) -> web.Response:
        return web.Response(text=self._page(), content_type="text/html")

    async def _status(self, request: web.Request) -> web.Response:
        limit = request.query.get("limit", "100")
        if not (limit.isdecimal() and len(limit) < 9):
            raise web.HTTPBadRequest(text="limit must be a whole number\n")
        agent = self._view()
        time, index = agent.snapshot.time, await run_on_loop(self._index(agent.snapshot))
        words = request.query.get("filter", "").lower().split()[:20]
        matching = (
            [each for key, each in index.items() if _has_words(key, words)] if words else index.values()
        )
        top = heapq.nlargest(int(limit), matching, key=lambda each: urgency(each.config, each.reading))
        problems = [*agent.faults, agent.reload_problem]
        problems += [part.problem for part in (agent.last_save, agent.fleet) if part]
        return web.json_response(
            {
                "time": time,
                "problem": "; ".join(filter(None, problems)) or None,
                "total": len(index),
                "matching": len(matching),
                "alerting": sum(bool(each.reading.anomalies) for each in index.values()),
                "can_page": sum(each.reading.assessment.can_page for each in index.values()),
                "series": [overview(time, each.config, each.reading) | self._readiness(each) for each in top],
                "sources": list(map(_source, agent.sources)),
            }
        )

    async def _series(self, request: web.Request) -> web.Response:
        index = await run_on_loop(self._index(self._view().snapshot))
        found = index.get(request.query.get("id", ""))
        if name := request.query.get("name"):
            found = await run_on_loop(_named(index.values(), name))
        if not found:
            raise web.HTTPNotFound(text="no series has this id; take one from /api/status\n")
        config, reading, series_id = found
        async with self._engine_lock:  # The window must not change while it is looked at.
            past = self._history.past(config.name, series_id, reading.labels)
            window = self._engine.view_window(config.name, reading.labels)
            moment = SeriesMoment.of(self._view().snapshot.time, config, reading, past.usual, window)
        return web.json_response(detail(moment, past) | self._readiness(found))

    def _readiness(self, series: _Entry) -> dict[str, Any]:
        if series.reading.assessment.can_page:
            return {"can_page": True, "wait": None}
        wait = self._engine.wait(series.config.name, series.reading.labels)
        return {"can_page": False, "wait": describe_wait(wait)}

    def _index(self, snapshot: Snapshot) -> Steps[dict[str, _Entry]]:
        if self._indexed[0] is not snapshot:
            index = {}
            for config, readings, _ in snapshot.monitors:
                for reading, series_id in zip(readings, readings.members.ids.tolist(), strict=True):
                    index[label_text(config.name, reading.labels)] = _Entry(config, reading, series_id)
                    yield 0
            self._indexed = snapshot, index
        return self._indexed[1]


def _source(source: SourceView) -> dict[str, Any]:
    return {
        "name": source.name,
        "problem": source.problem,
        "accepted": source.counters.accepted,
        "rejected": +source.counters.rejected,
        "examples": source.examples,
        "unmatched": dict(Counter(source.counters.unmatched).most_common(20)),
    }


def _named(everyone: Iterable[_Entry], name: str) -> Steps[_Entry | None]:
    """Finds the series that an alert calls `api route=/cart`, with no scope and labels in any order."""
    words = sorted(name.split())
    for series in everyone:
        labels = tuple(each for each in series.reading.labels if each[0] != "scope")
        if sorted(with_labels(series.config.name, labels).split()) == words:
            return series
        yield 0
    return None


def _has_words(series_id: str, words: list[str]) -> bool:
    text = series_id.lower().replace('"', "")
    return all(word in text for word in words)
