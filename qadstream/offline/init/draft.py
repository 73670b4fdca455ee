"""A source and a monitor for each kind of log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.units import Unit, format_duration
from qadstream.config.labels import split_renaming
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import label_name
from qadstream.offline.guessing.routes import infer_routes, is_health_check, probers
from qadstream.offline.init.excerpt import Excerpt, take_excerpt
from qadstream.offline.init.labels import AGENTS, OPERATIONS, RELEASES, ROUTES, SERVICES, FieldProfile
from qadstream.offline.init.places import newest_first, path_to_follow, path_warnings, workload

_LEAST_STREAM, _MOST_ORDINARY = 20.0, 1.0


class InitOptions(NamedTuple):
    """What the flags have settled."""

    keys: dict[str, Any]
    """These are keys of the source, with `where` and perhaps `unit`."""
    by: Sequence[str]

    @property
    def where(self) -> dict[str, list[str]]:
        return dict(self.keys["where"])


@dataclass
class Draft:
    name: str
    source: dict[str, Any]
    monitor: dict[str, Any]
    files: list[str] = field(default_factory=list)
    """`learn` can read these files."""
    notes: list[str] = field(default_factory=list)


def log_drafts(paths: Sequence[str], options: InitOptions) -> tuple[list[Draft], list[InputError]]:
    """Returns a draft for each log that the files belong to, and why the other logs have none."""
    logs: dict[str, list[str]] = {}
    for path in paths:
        logs.setdefault(path_to_follow(path), []).append(path)
    drafts, problems = list[Draft](), []
    for followed, files in logs.items():
        try:
            drafts.append(_draft(followed, files, options))
        except InputError as error:
            problems.append(error)
    names = [each.name for each in drafts]
    for index, draft in enumerate(drafts):
        if names.count(draft.name) > 1:
            draft.name = _stem(draft.source["path"])
        if draft.name in (each.name for each in drafts[:index]):
            draft.name += f"-{index + 1}"
    return drafts, problems


def _draft(followed: str, files: list[str], options: InitOptions) -> Draft:
    labels = {*options.where, *(label_name(split_renaming(each)[0]) for each in options.by)}
    labels -= {"route", "metric"}
    paths = newest_first(files, followed)
    excerpt = take_excerpt(paths, options.keys, labels)
    fields = FieldProfile(excerpt, files[0])
    if "log_format" not in options.keys and (renamed := _better_names(excerpt, fields, options, labels)):
        excerpt = take_excerpt(paths, options.keys | excerpt.guess.keys | renamed, labels)
        fields = FieldProfile(excerpt, files[0])

    layout, tool = excerpt.guess.layout, excerpt.guess.tool
    keys = {key: value for key, value in excerpt.guess.keys.items() if value and key not in ("unit", "where")}
    if layout.format.time_fields == (layout.time,):
        del keys["time"]
    name = tool.name.split()[0].lower().removesuffix("'s") if tool else layout.format.name
    draft = Draft(
        workload(files[0]) or (name if tool or layout.unit.is_time else _stem(followed)),
        {"type": "file", "path": followed, "format": layout.format.name} | keys,
        {},
        [] if excerpt.untimed else files,
        [*map(str.strip, excerpt.reading), *path_warnings(followed)],
    )
    unit = Unit.MS if excerpt.guess.all_have_units else excerpt.guess.unit
    draft.monitor["unit"] = str(unit)
    if excerpt.guess.all_have_units is False:
        draft.notes.append("nothing shows the unit, so values stay bare numbers; give --unit to name it")
    route = _choose_series(draft, excerpt, fields, options)
    _leave_out_what_nobody_waits_for(draft, fields)
    if route and unit.is_time:
        _leave_out_streams(draft, route, fields.medians(route, draft.source.get("routes", ()), unit))
    grouped = {label_name(split_renaming(each)[0]) for each in draft.monitor["by"]}
    draft.monitor["suspects"] = [each for each in fields.suspects() if label_name(each) not in grouped]
    if (release := fields.first_of(RELEASES)) and label_name(release) not in grouped:
        draft.monitor["release"] = release
    passes = [values for label, values in options.where.items() if "status" in label]
    if any("status" in label for label in grouped) or any(max(each) < "5" for each in passes):
        draft.notes.append("a status in 'by' or 'where' hides an outage; list it under 'suspects' instead")
    draft.monitor["failed"] = excerpt.guess.failed
    if "routes" not in draft.source:
        draft.source.pop("path_field", None)
    if unit.is_time:
        draft.monitor["floor"] = _floor(excerpt.guess.samples, unit)
        draft.monitor["anomalies"] = {"ignore_below": "50ms" if fields.path or fields.status else "10ms"}
    if excerpt.untimed:
        draft.notes.append(f"'learn' cannot use this log, since {excerpt.untimed}")
    return draft


def _better_names(
    excerpt: Excerpt, fields: FieldProfile, options: InitOptions, labels: set[str]
) -> dict[str, str]:
    """Returns new keys, where a guessed log_format has misnamed the back end or Apache's timer."""
    named = guessed = excerpt.guess.keys.get("log_format", "")
    if guessed and (back_end := fields.back_end()) and back_end not in labels:
        named = re.sub(rf"\${re.escape(back_end)}\b", "$upstream_addr", named)
    if options.keys.get("unit") in (Unit.MS, Unit.US, Unit.NS) and named.endswith(" $request_time"):
        return {"value": "duration", "log_format": named.replace("$request_time", "$duration")}
    return {"log_format": named} if named != guessed else {}


def _choose_series(draft: Draft, excerpt: Excerpt, fields: FieldProfile, options: InitOptions) -> str | None:
    """Set `by`, the routes that it needs, and the conditions. Returns the label with the route."""
    tool, health_checks = excerpt.guess.tool, []
    route = None if "routes" in options.keys else fields.first_with_few_values(ROUTES)
    if route:
        health_checks = sorted(filter(is_health_check, fields.values(route)))
    elif fields.path and (inferred := infer_routes(fields.requests())).patterns + inferred.health_checks:
        route, health_checks = "route", inferred.health_checks
        patterns = [
            each for each in options.keys.get("routes", inferred.patterns) if each not in health_checks
        ]
        draft.source["routes"] = [*health_checks, *patterns]
        if inferred.patterns and inferred.covered < 0.9 and "routes" not in options.keys:
            draft.notes.append(f'{1 - inferred.covered:.0%} of the requests fall into the route "other"')
    measures = [excerpt.guess.layout.format.kept_apart_by, tool and tool.quantity]
    service = fields.first_with_few_values(SERVICES)
    chosen = [*options.by] or (service, route or fields.first_with_few_values(OPERATIONS))
    draft.monitor["by"] = list(dict.fromkeys(filter(None, [*chosen, *measures])))
    draft.monitor["where"] = options.where
    if tool and tool.quantity:  # Its other rows are counts and sizes.
        timings = [each for each in tool.timings if each in fields.values(tool.quantity)]
        draft.monitor["where"] = {tool.quantity: timings or list(tool.timings)} | options.where
    if route and health_checks:
        draft.monitor["unless"] = {route: health_checks}
    return route


def _leave_out_what_nobody_waits_for(draft: Draft, fields: FieldProfile) -> None:
    """Leave out probes of ordinary paths, and WebSockets, whose time is that of a whole connection."""
    unless = draft.monitor.setdefault("unless", {})
    health_checks = [path for paths in unless.values() for path in paths]
    if (agent := fields.first_of(AGENTS)) and (found := probers(fields.own_requests, health_checks)):
        unless[agent] = found
    if (status := fields.first_of(fields.status)) and "101" in fields.values(status):
        unless[status] = ["101"]


def _leave_out_streams(draft: Draft, route: str, medians: dict[str, float]) -> None:
    """Server-sent events and long polls last as long as the client stays. No wrong unit looks like that."""
    streams = [name for name, each in medians.items() if each >= _LEAST_STREAM and name not in ("", "other")]
    others = [each for name, each in medians.items() if each and name not in streams]
    if streams and others and np.median(others) < _MOST_ORDINARY:
        draft.monitor["unless"].setdefault(route, []).extend(streams)
        draft.notes.append(f"{', '.join(streams)}: left out as a stream of events, since it lasts so long")


def _floor(batch: Batch, unit: Unit) -> str:
    """Returns the step of the log's clock, or for a fine one at most 1 ms and a tenth of the median."""
    seconds = batch.values_in(unit) / unit.per_base
    if len(seconds) >= 20 and seconds.any() and not (seconds % 1).any():
        return "1s"
    for step in (1e-3, 1e-4, 1e-5):
        if step <= np.median(seconds) / 10 or np.allclose(seconds / step, np.rint(seconds / step), rtol=0):
            return format_duration(step)
    return "1us"


def _stem(path: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", Path(path).stem).strip("-")[:40] or "log"
