"""The spans of an OTLP request in protobuf. It needs the extra `otlp`."""

from collections.abc import Iterable, Iterator, Mapping

from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.common.v1.common_pb2 import KeyValue

from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS, NeededNames, RawSpan, as_text


def spans_in(body: bytes, names: NeededNames) -> Iterator[RawSpan | None]:
    """Yields None before the spans of each resource. Raises ValueError."""
    try:
        request = ExportTraceServiceRequest.FromString(body)
    except DecodeError as error:
        raise ValueError(error) from None
    for resource_spans in request.resource_spans:
        shared = _attributes(resource_spans.resource.attributes, names[0])
        yield None
        for scope_spans in resource_spans.scope_spans:
            for span in scope_spans.spans:
                start, end = span.start_time_unix_nano, span.end_time_unix_nano
                kind = kind if 0 <= (kind := int(span.kind)) < len(SPAN_KINDS) else 0
                attributes = shared | _attributes(span.attributes, names[kind])
                ids = span.trace_id, span.span_id, span.parent_span_id
                yield span.name, start, end, kind, span.status.code, attributes, *ids


def _attributes(attributes: Iterable[KeyValue], names: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for attribute in attributes:
        if (name := names[attribute.key]) and (name not in found or name == attribute.key):
            value = attribute.value
            found[name] = value.string_value or as_text(
                getattr(value, value.WhichOneof("value") or "string_value")
            )
    return found
