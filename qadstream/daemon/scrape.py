"""Answers to scrapes: a snapshot's series, rendered once, and then the agent's own metrics."""

import asyncio
import re
from collections.abc import Callable, Iterable
from itertools import chain

import prometheus_client
from aiohttp import hdrs, web
from prometheus_client import CollectorRegistry
from prometheus_client.openmetrics import exposition as openmetrics_exposition
from zlib_ng import zlib_ng

from qadstream.base.event_loop import run_on_loop
from qadstream.base.steps import Steps
from qadstream.engine.snapshot import Snapshot
from qadstream.outputs.prometheus.exposition import render_series

_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_OPENMETRICS = "application/openmetrics-text; version=1.0.0; charset=utf-8"


class _Body:
    """The series' part of an answer, which any number of scrapes can finish in their own way."""

    def __init__(self, *, gzip: bool) -> None:
        # The result is as small as at zlib's quickest level, in under half the time.
        self._compressor = zlib_ng.compressobj(2, wbits=31) if gzip else None
        self._parts: list[bytes] = []

    def fill(self, chunks: Iterable[str]) -> Steps[None]:
        for chunk in chunks:
            self._parts.append(
                self._compressor.compress(chunk.encode()) if self._compressor else chunk.encode()
            )
            yield 0

    def ending_with(self, tail: bytes) -> list[bytes]:
        if self._compressor:
            compressor = self._compressor.copy()  # type: ignore[attr-defined]  # Its stub lacks it.
            tail = compressor.compress(tail) + compressor.flush()
        return [*self._parts, tail]


class Scrapes:
    def __init__(
        self,
        snapshot: Callable[[], Snapshot],
        fleet_series: Callable[[Snapshot], Iterable[str]],
        own: CollectorRegistry,
    ) -> None:
        self._snapshot = snapshot
        self._fleet_series = fleet_series
        self._own = own
        self._rendering = asyncio.Lock()
        self._rendered: Snapshot | None = None
        self._bodies: dict[tuple[bool, bool], _Body] = {}

    async def handle(self, request: web.Request) -> web.StreamResponse:
        accepted = _qualities(request.headers.get(hdrs.ACCEPT, ""))
        openmetrics = accepted.get("application/openmetrics-text", 0) >= max(
            accepted.get("text/plain", 0), 1e-3
        )
        gzip = _qualities(request.headers.get(hdrs.ACCEPT_ENCODING, "")).get("gzip", 0) > 0
        body = await self._body(openmetrics=openmetrics, gzip=gzip)
        generate = (
            openmetrics_exposition.generate_latest if openmetrics else prometheus_client.generate_latest
        )
        parts = body.ending_with(generate(self._own))

        response = web.StreamResponse(headers={hdrs.VARY: "Accept, Accept-Encoding"})
        response.headers[hdrs.CONTENT_TYPE] = _OPENMETRICS if openmetrics else _TEXT
        if gzip:
            response.headers[hdrs.CONTENT_ENCODING] = "gzip"
        response.content_length = sum(map(len, parts))
        try:
            await response.prepare(request)
            # It is written part by part, so that slow scrapers share the body and none buffers a copy.
            for part in filter(None, parts if request.method != hdrs.METH_HEAD else ()):
                await response.write(part)
        except ConnectionError:
            pass  # The scraper gave up.
        return response

    async def _body(self, *, openmetrics: bool, gzip: bool) -> _Body:
        async with self._rendering:
            snapshot = self._snapshot()
            if snapshot is not self._rendered:
                self._rendered, self._bodies = snapshot, {}
            if (openmetrics, gzip) not in self._bodies:
                body = _Body(gzip=gzip)
                series = render_series(snapshot, openmetrics=openmetrics)
                await run_on_loop(body.fill(chain(series, self._fleet_series(snapshot))))
                self._bodies[openmetrics, gzip] = body
            return self._bodies[openmetrics, gzip]


def _qualities(header: str) -> dict[str, float]:
    """Returns how much a client wants each choice.

    >>> _qualities("text/plain;version=0.0.4;q=0.5, gzip")
    {'text/plain': 0.5, 'gzip': 1.0}
    """
    qualities: dict[str, float] = {}
    for choice in header.lower().split(","):
        name = choice.partition(";")[0].strip()
        found = re.search(r";\s*q=([01](?:\.[0-9]*)?)", choice)
        qualities[name] = max(qualities.get(name, 0), float(found[1]) if found else 1.0)
    return qualities
