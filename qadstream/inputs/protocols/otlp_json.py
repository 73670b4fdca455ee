"""The spans of an OTLP request in JSON. Protobuf's own JSON reader would take the hex ids for base64."""

import json
from collections.abc import Iterator
from typing import Any

from qadstream.inputs.protocols.otlp_attributes import (
    SPAN_KINDS,
    SPAN_STATUSES,
    NeededAttributes,
    RawSpan,
    Shape,
    as_text,
)

_SPANS_AT_ONCE = 256


def spans_in(body: bytes, needed: NeededAttributes) -> Iterator[tuple[Shape, list[RawSpan]] | None]:
    """Yields some spans at a time with their resource, and None before each resource.

    Raises ValueError, TypeError or AttributeError.
    """
    # A span is cut down as soon as it is decoded, since its objects take ten times the room of its text.
    request = json.loads(
        body or b"{}", object_hook=lambda x: _span(x, needed) if "endTimeUnixNano" in x else x
    )
    for resource_spans in request.get("resourceSpans") or ():
        resource = _attributes(resource_spans.get("resource") or {}, 0, needed)
        yield None
        for scope_spans in resource_spans.get("scopeSpans") or ():
            spans = list(scope_spans.get("spans") or ())
            for start in range(0, len(spans), _SPANS_AT_ONCE):
                some = spans[start : start + _SPANS_AT_ONCE]
                yield resource, [each if type(each) is tuple else _span(each, needed) for each in some]


def _span(span: dict[str, Any], needed: NeededAttributes) -> RawSpan:
    start, end = _count(span.get("startTimeUnixNano")), _count(span.get("endTimeUnixNano"))
    kind, status = (
        _enum(span.get("kind"), SPAN_KINDS),
        _enum((span.get("status") or {}).get("code"), SPAN_STATUSES),
    )
    shape = *_attributes(span, kind, needed), kind, status, as_text(span.get("name"))
    return shape, start, end, _id(span.get("traceId")), _id(span.get("spanId")), _id(span.get("parentSpanId"))


def _attributes(owner: dict[str, Any], kind: int, needed: NeededAttributes) -> Shape:
    values = {each.get("key") or "": each.get("value") for each in owner.get("attributes") or ()}
    names, keys = needed[kind, *values]
    return names, *[as_text(next(iter((values[key] or {}).values()), None)) for key in keys]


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
