"""The routes behind `qadstream accept` and `qadstream maintenance`, and the status page's buttons."""

import logging
from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from aiohttp import web
from pydantic import Field, ValidationError

from qadstream.base.event_loop import run_on_loop
from qadstream.base.text import counted, printable
from qadstream.base.units import format_duration
from qadstream.config.fields import Section, parse_duration_or_zero, scalar
from qadstream.config.load import explain
from qadstream.config.schema import Config
from qadstream.daemon.origins import check_origin
from qadstream.daemon.scheduler import Clock, Scheduler
from qadstream.engine import controls
from qadstream.engine.engine import Engine
from qadstream.outputs.prometheus.exposition import label_text

log = logging.getLogger(__name__)

_LONGEST_MAINTENANCE = 31 * 86_400
_MOST_LOGGED = 10


class _Request(Section):
    words: Annotated[
        tuple[Annotated[str, Field(pattern=r"\S", max_length=2000)], ...], Field(max_length=20)
    ] = ()
    series: str | None = None
    """This is the `id` of one series, as /api/status gives it."""
    incident: str | None = None

    @property
    def picks_all(self) -> bool:
        return not self.words and self.series is None and self.incident is None


class _MaintenanceRequest(_Request):
    seconds: Annotated[float, scalar(parse_duration_or_zero), Field(alias="for")]


R = TypeVar("R", bound=_Request)


class ControlRoutes:
    def __init__(
        self,
        config: Callable[[], Config],
        engine: Engine,
        scheduler: Scheduler,
        clock: Clock,
        publish_and_save: Callable[[], Awaitable[str | None]],
    ) -> None:
        """`publish_and_save` returns why the change would not survive a restart, if it would not."""
        self._config, self._engine, self._scheduler, self._clock = config, engine, scheduler, clock
        self._publish_and_save = publish_and_save

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/api/accept", self._accept), web.post("/api/maintenance", self._maintenance)]

    async def _accept(self, request: web.Request) -> web.Response:
        if (asked := await self._read(request, _Request)).picks_all:
            raise web.HTTPBadRequest(text="give words that pick the series, such as a monitor's name\n")
        async with self._scheduler.engine_lock:
            picked = await self._pick(asked, expired_too=False)
            await run_on_loop(controls.accept(self._engine, picked, self._clock.now()))
        return await self._answer(request, "accepted the present as normal", picked)

    async def _maintenance(self, request: web.Request) -> web.Response:
        asked = await self._read(request, _MaintenanceRequest)
        if asked.seconds > _LONGEST_MAINTENANCE:
            raise web.HTTPBadRequest(
                text="a maintenance lasts 31d at most; for longer, set 'anomalies: off'\n"
            )
        async with self._scheduler.engine_lock:
            wall = self._clock.now() + self._clock.wall_offset()
            until = wall + asked.seconds
            if asked.picks_all:  # This is first, since series may be born while the others are gone through.
                self._engine.maintenance_until = until if asked.seconds else 0
            picked = await self._pick(asked, expired_too=True)
            await run_on_loop(controls.set_maintenance(self._engine, picked, until, wall))
        what = (
            f"began a maintenance of {format_duration(asked.seconds)}"
            if asked.seconds
            else "ended maintenance"
        )
        return await self._answer(request, what, picked, until=until if asked.seconds else None)

    async def _read(self, request: web.Request, model: type[R]) -> R:
        if not self._config().controls:
            raise web.HTTPForbidden(text="this is off; set 'controls: on' in the config, and reload\n")
        check_origin(request, self._config())
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send JSON, with 'Content-Type: application/json'\n")
        try:
            return model.model_validate(await request.json())
        except ValidationError as error:
            problem = "; ".join(f"{each.key or 'the body'}: {each.message}" for each in explain(error))
        except (ValueError, LookupError, RecursionError):
            problem = 'the body is not JSON; write it like {"words": ["/cart"]}'
        raise web.HTTPBadRequest(text=f"{printable(problem)}\n")

    async def _pick(self, asked: _Request, *, expired_too: bool) -> list[controls.Picked]:
        picked = await run_on_loop(controls.pick(self._engine, asked.words, expired_too=expired_too))
        if asked.words and not picked:
            words = printable(" and ".join(map(repr, asked.words)))
            raise web.HTTPNotFound(
                text=f"no series has {words} in its monitor or labels; see the status page\n"
            )
        if asked.series is not None:
            picked = [each for each in picked if label_text(*each.key) == asked.series]
        if asked.incident is not None:
            incident = self._engine.incidents.find_open(asked.incident)
            held = {name for name, each in incident.members.items() if each.is_held} if incident else set()
            picked = [each for each in picked if each.key in held]
        if not (picked or asked.picks_all):
            raise web.HTTPNotFound(
                text="the series has expired or the incident has ended, so nothing was done\n"
            )
        return picked

    async def _answer(
        self, request: web.Request, what: str, picked: list[controls.Picked], **more: float | None
    ) -> web.Response:
        names = [each.name for each in picked]
        rest = f", and {counted(len(names) - _MOST_LOGGED, 'other')}" if len(names) > _MOST_LOGGED else ""
        message = "%s %s for %d series: %s%s"
        shown = ", ".join(names[:_MOST_LOGGED])
        log.warning(message, request.remote, what, len(names), shown, rest, extra={"is_limited": True})
        return web.json_response({"series": names, "not_saved": await self._publish_and_save(), **more})
