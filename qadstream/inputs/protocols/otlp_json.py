"""The spans of an OTLP request in JSON. Protobuf's own JSON reader would take the hex ids for base64."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from qadstream.inputs.protocols.otlp_attributes import (
    SPAN_KINDS,
    SPAN_STATUSES,
    NeededNames,
    RawSpan,
    as_text,
)


def spans_in(body: bytes, names: NeededNames) -> Iterator[RawSpan | None]:
    """Yields None before the spans of each resource. Raises ValueError, TypeError or AttributeError."""
    for resource_spans in json.loads(body or b"{}").get("resourceSpans") or ():
        shared = _attributes(resource_spans.get("resource") or {}, names[0])
        yield None
        for scope_spans in resource_spans.get("scopeSpans") or ():
            for span in scope_spans.get("spans") or ():
                start, end = _count(span.get("startTimeUnixNano")), _count(span.get("endTimeUnixNano"))
                kind = _enum(span.get("kind"), SPAN_KINDS)
                status = _enum((span.get("status") or {}).get("code"), SPAN_STATUSES)
                attributes = shared | _attributes(span, names[kind])
                ids = _id(span.get("traceId")), _id(span.get("spanId")), _id(span.get("parentSpanId"))
                yield as_text(span.get("name")), start, end, kind, status, attributes, *ids


def _attributes(owner: dict[str, Any], names: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for attribute in owner.get("attributes") or ():
        key = attribute.get("key") or ""
        if (name := names[key]) and (name not in found or name == key):
            found[name] = as_text(next(iter((attribute.get("value") or {}).values()), None))
    return found


def _id(text: Any) -> bytes:
    """A span with a bad id is still a sample."""
    try:
        return bytes.fromhex(text or "")
    except (TypeError, ValueError):
        return b""


def _count(value: Any) -> int:
    try:
        return int(value)
    except (TypeError, ValueError, OverflowError):
        return 0


def _enum(value: Any, names: tuple[str, ...]) -> int:
    """The spec asks for numbers, but senders also write names such as SPAN_KIND_SERVER."""
    if isinstance(value, str) and (name := value.rpartition("_")[2].lower()) in names:
        return names.index(name)
    return number if 0 <= (number := _count(value)) < len(names) else 0
