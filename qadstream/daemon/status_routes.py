"""The status page, and the JSON that it shows."""

import asyncio
import heapq
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from aiohttp import web

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.config.monitors import MonitorConfig
from qadstream.daemon.view import AgentView, SourceView
from qadstream.detect.detectors import MAINTENANCE_UNTIL
from qadstream.engine.engine import Engine
from qadstream.engine.snapshot import Reading, Snapshot
from qadstream.incidents.incident import Incident, SeriesName
from qadstream.incidents.record import Record
from qadstream.outputs.prometheus.exposition import label_text
from qadstream.outputs.readiness import describe_wait
from qadstream.outputs.status import render_page
from qadstream.outputs.status.history import History
from qadstream.outputs.status.series_rows import SeriesRow, for_searching, urgency
from qadstream.outputs.status.views import SeriesMoment, open_incident_view, series_view

_MOST_INCIDENTS, _MOST_WORDS = 20, 40


class _Entry(NamedTuple):
    config: MonitorConfig
    reading: Reading
    number: int

    @property
    def name(self) -> SeriesName:
        return SeriesName(self.config.name, self.reading.labels)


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
        """As with Prometheus, a query that is too long for a URL can be posted as a form."""
        return [
            web.get("/", self._home),
            web.get("/api/status", self._status),
            web.post("/api/status", self._status),
            web.get("/api/series", self._series),
            web.post("/api/series", self._series),
        ]

    async def _home(self, _: web.Request) -> web.Response:
        return compressed(web.Response(text=self._page(), content_type="text/html"))

    async def _status(self, request: web.Request) -> web.Response:
        query, agent, tracker = await _query(request), self._view(), self._engine.incidents
        limit, kept = query.get("limit", "100"), set(query.get("keep", "").split())
        if not (limit.isdecimal() and len(limit) < 9):
            raise web.HTTPBadRequest(text="limit must be a whole number\n")
        everyone, row_of = (await run_on_loop(self._index(agent.snapshot))).values(), self._row_maker()
        words = for_searching(query.get("filter", "")).split()[:_MOST_WORDS]
        matching = await run_on_loop(_with_words(everyone, words, row_of)) if words else everyone
        top = heapq.nlargest(int(limit), matching, key=lambda each: urgency(each.config, each.reading))
        kept -= {str(each.number) for each in top}
        top += [each for each in everyone if str(each.number) in kept] if kept else []
        paged = sorted(tracker.paged, key=lambda each: (each.is_recovering, -each.start))
        problems = [*agent.faults, agent.reload_problem]
        problems += [part.problem for part in (agent.last_save, agent.fleet) if part]
        time = self._engine.unix_time(agent.snapshot.time)
        status = {
            "time": time,
            "problem": "; ".join(filter(None, problems)) or None,
            "is_stale": agent.is_stale,
            "controls": agent.config.controls,
            "is_worker": agent.config.is_worker,
            "total": len(everyone),
            "matching": len(matching),
            "alerting": sum(bool(each.reading.anomalies) for each in everyone),
            "can_page": sum(each.reading.assessment.can_page for each in everyone),
            "in_maintenance": sum(MAINTENANCE_UNTIL in each.reading.assessment.gauges for each in everyone),
            "open_incidents": len(paged),
            "incidents": [open_incident_view(each, self._engine) for each in paged[:_MOST_INCIDENTS]],
            "record_version": _version(paged, tracker.record),
            "series": [row_of(each).as_json(time) | {"number": each.number} for each in top],
            "sources": list(map(_source, agent.sources)),
        }
        return compressed(web.json_response(status))

    async def _series(self, request: web.Request) -> web.Response:
        query, snapshot = await _query(request), self._view().snapshot
        index = await run_on_loop(self._index(snapshot))
        found = index.get(query.get("id", ""))
        if name := query.get("name"):
            found = await run_on_loop(_named(index.values(), name))
        if not found:
            raise web.HTTPNotFound(text="no series has this id; take one from /api/status\n")
        async with self._engine_lock:  # The window must not change while it is looked at.
            past = self._history.past(found.config.name, found.number, found.reading.labels)
            moment = SeriesMoment.of(self._engine, *found.name, self._engine.unix_time(snapshot.time), past)
        return compressed(web.json_response(series_view(self._row_maker()(found), moment, past)))

    def _row_maker(self) -> Callable[[_Entry], SeriesRow]:
        engine, places = self._engine, self._engine.incidents.memberships()
        as_json = cache(partial(open_incident_view, engine=engine))

        def row_of(entry: _Entry) -> SeriesRow:
            config, reading, _ = entry
            return SeriesRow(
                config,
                reading,
                is_silent=engine.is_silent(*entry.name),
                wait=None if reading.assessment.can_page else self._wait(entry.name),
                incidents=[as_json(places[entry.name][0])] if entry.name in places else [],
            )

        return row_of

    def _wait(self, name: SeriesName) -> str:
        return describe_wait(wait) if (wait := self._engine.wait(*name)) else "never pages, by its config"

    def _index(self, snapshot: Snapshot) -> Steps[dict[str, _Entry]]:
        if self._indexed[0] is not snapshot:
            index = {}
            for config, readings, _ in snapshot.monitors:
                for reading, number in zip(readings, readings.members.ids.tolist(), strict=True):
                    index[label_text(config.name, reading.labels)] = _Entry(config, reading, number)
                    yield 0
            self._indexed = snapshot, index
        return self._indexed[1]


def compressed(response: web.Response) -> web.Response:
    """The page is read on poor connections. Only a client that asks for it gets compression."""
    response.enable_compression()
    return response


async def _query(request: web.Request) -> dict[str, str]:
    if request.method != "POST":
        return dict(request.query)
    return dict(parse_qsl((await request.read()).decode(errors="replace")))


def _version(paged: list[Incident], record: Record) -> str:
    """It changes when the page must fetch /api/incidents again, for those that the status leaves out."""
    unlisted = ((each.is_recovering, each.wording.sentence) for each in paged[_MOST_INCIDENTS:])
    return str(hash((frozenset(each.id for each in paged), *unlisted, *record.past)))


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
    words, alike = sorted(name.split()), None
    for series in everyone:
        if (own := str(series.name)) == name:
            return series
        alike = alike or (series if sorted(own.split()) == words else None)
        yield 0
    return alike


def _with_words(
    everyone: Iterable[_Entry], words: list[str], row_of: Callable[[_Entry], SeriesRow]
) -> Steps[list[_Entry]]:
    found = []
    for series in everyone:
        text = for_searching(row_of(series).searched)
        found += [series] if all(word in text for word in words) else []
        yield 0
    return found
