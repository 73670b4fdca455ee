"""Checks across the parts of a config.

They read the raw data, so that they still report when some other key is wrong.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from qadstream.base.text import suggest
from qadstream.base.units import Unit, parse_nanoseconds
from qadstream.config.document import KeyPath, Problem
from qadstream.config.fields import Address, expand, parse_address
from qadstream.config.fleet import AGENT_LABEL
from qadstream.config.labels import split_renaming
from qadstream.config.schema import DEFAULT_LISTEN
from qadstream.config.sources import BaseSource, SourceConfig
from qadstream.inputs.samples.keys import label_name
from qadstream.inputs.samples.outcomes import FAILED_BY_DEFAULT


def check_references(data: Any) -> Iterator[Problem]:
    data = _mapping(data)
    adapter: TypeAdapter[BaseSource] = TypeAdapter(SourceConfig)
    sources: dict[str, BaseSource | None] = {}
    for key, raw in _mapping(data.get("sources")).items():
        try:
            sources[key] = adapter.validate_python(raw)
        except ValidationError:
            sources[key] = None
    yield from _check_places(data.get("listen"), sources)

    first_with_name: dict[str, int] = {}
    monitors = data.get("monitors")
    for index, monitor in enumerate(map(_mapping, monitors if isinstance(monitors, list) else ())):
        path = ("monitors", index)
        if isinstance(name := monitor.get("name"), str) and first_with_name.setdefault(name, index) != index:
            message = f"duplicate name {name!r}, as in monitors[{first_with_name[name]}]; rename one"
            yield Problem((*path, "name"), message)
        if data.get("fleet"):  # The fleet adds the label `agent`, so the source need not have it.
            monitor = monitor | {
                "suspects": [each for each in _texts(monitor.get("suspects")) if each != AGENT_LABEL]
            }
        yield from _check_against_source(path, monitor, sources)


def _check_places(listen: Any, sources: dict[str, BaseSource | None]) -> Iterator[Problem]:
    owners: dict[tuple[str, object], str] = {}
    with suppress(ValueError):
        owners["tcp", parse_address(expand(str(listen or DEFAULT_LISTEN)))] = "listen"
    for name, source in sources.items():
        for key, (protocol, place) in source.places().items() if source else ():
            any_free_port = isinstance(place, Address) and place.port == 0
            if (protocol, place) in owners and not any_free_port:
                message = f"{place} is already taken by {owners[protocol, place]}; choose another"
                yield Problem(("sources", name, key), message)
            owners[protocol, place] = f"sources.{name}"


def _check_against_source(
    path: KeyPath, monitor: dict[str, Any], sources: dict[str, BaseSource | None]
) -> Iterator[Problem]:
    name = str(monitor.get("source") or "")
    if not name and len(sources) > 1:
        yield Problem(path, f"there are several sources, so add 'source' with one of: {', '.join(sources)}")
    elif name and sources and name not in sources:
        yield Problem((*path, "source"), f"no source is named {name!r}; {suggest(name, sources)}")
    elif source := sources.get(name or next(iter(sources), "")):
        unit = str(monitor.get("unit") or source.native_unit)
        yield from _check_amount((*path, "floor"), str(monitor.get("floor")), unit)
        ignored = _mapping(monitor.get("anomalies")).get("ignore_below")
        yield from _check_amount((*path, "anomalies", "ignore_below"), str(ignored), unit)
        for estimator, limit in _mapping(monitor.get("thresholds")).items():
            yield from _check_amount((*path, "thresholds", estimator), str(limit), unit)
        yield from _check_labels(path, monitor, source)


def _check_labels(path: KeyPath, monitor: dict[str, Any], source: BaseSource) -> Iterator[Problem]:
    captured = [label_name(name) for name in re.findall(r"\{(.*?)\}", str(monitor.get("match")))]
    uses: list[tuple[KeyPath, str, list[str]]] = [
        (("by",), split_renaming(entry)[0], []) for entry in _texts(monitor.get("by"))
    ]
    for key in ("suspects", "release"):
        uses += [((key,), label.strip(), []) for label in _texts(monitor.get(key))]
    for key in ("where", "unless"):
        uses += [
            ((key, label), label, _texts(values)) for label, values in _mapping(monitor.get(key)).items()
        ]
    failed = {label: _texts(values) for label, values in _mapping(monitor.get("failed")).items()}
    # The default may be written out for any source, though none has both of its labels.
    uses += [
        (("failed", label), label, values)
        for label, values in failed.items()
        if tuple(values) != FAILED_BY_DEFAULT.get(label_name(label))
    ]
    for place, label, values in uses:
        if label_name(label) not in captured and (problem := source.label_problem(label_name(label))):
            yield Problem(path + place, problem)
        allowed = source.closed_labels.get(label_name(label), values)
        for value in set(values).difference(allowed):
            yield Problem(path + place, f"it is never {value!r}; {suggest(value, allowed)}")


def _check_amount(path: KeyPath, amount: str, unit_name: str) -> Iterator[Problem]:
    with suppress(ValueError):  # A bad unit or amount has its own message.
        unit = Unit(unit_name.lower())
        if parse_nanoseconds(amount) is not None:
            if not unit.is_time:
                yield Problem(
                    path, f"{amount} is a time but the unit is {unit}; give a plain number, or set 'unit'"
                )
        elif unit.is_time and float(amount) > 0:
            yield Problem(path, f"{amount} has no unit; write {amount}{unit}")


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _texts(value: Any) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
