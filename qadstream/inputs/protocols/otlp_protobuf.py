"""The spans of an OTLP request in protobuf. It needs the extra `otlp`.

It reads the wire format of opentelemetry-proto by a schema of its own, which makes far fewer objects. That
has only the fields that are used. Attributes are a map, whose entries are written as a KeyValue is. A value
stays encoded until it is needed, and a span until its turn, so a large request takes little room.
"""

from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor_pb2 import DescriptorProto, FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessages

from qadstream.base.cache import BoundedCache
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS, NeededAttributes, RawSpan, Shape, as_text

_SPANS_AT_ONCE = 256

# Each field has its number and its type. One that is repeated has a star before that.
_SCHEMA = {
    "Request": {"resource_spans": (1, "*ResourceSpans")},
    "ResourceSpans": {"resource": (1, "bytes"), "scope_spans": (2, "*EncodedSpans")},
    "Resource": {"attributes": (1, "*AttributesEntry")},
    "EncodedSpans": {"spans": (2, "*bytes")},
    "Spans": {"spans": (2, "*Span")},
    "Span": {
        "trace_id": (1, "bytes"),
        "span_id": (2, "bytes"),
        "parent_span_id": (4, "bytes"),
        "name": (5, "string"),
        "kind": (6, "int32"),
        "start": (7, "fixed64"),
        "end": (8, "fixed64"),
        "attributes": (9, "*AttributesEntry"),
        "status": (15, "bytes"),
    },
    "Status": {"code": (3, "int32")},
    "Value": {"text": (1, "*string"), "flag": (2, "*bool"), "count": (3, "*int64"), "real": (4, "*double")},
}


def _declare(message: DescriptorProto, fields: dict[str, tuple[int, str]]) -> None:
    for name, (number, spelled) in fields.items():
        field, kind = message.field.add(name=name, number=number), spelled.removeprefix("*")
        field.label = field.LABEL_OPTIONAL if kind == spelled else field.LABEL_REPEATED
        field.type = getattr(FieldDescriptorProto, f"TYPE_{kind.upper() if kind.islower() else 'MESSAGE'}")
        if not kind.islower():
            field.type_name = kind
        if kind == "AttributesEntry":
            entry = message.nested_type.add(name=kind, options={"map_entry": True})
            _declare(entry, {"key": (1, "string"), "value": (2, "bytes")})


def _message_classes() -> dict[str, Any]:
    file = FileDescriptorProto(name="spans.proto", syntax="proto3")
    for name, fields in _SCHEMA.items():
        _declare(file.message_type.add(name=name), fields)
    return GetMessages([file], DescriptorPool())


_MESSAGES = _message_classes()


def spans_in(body: bytes, needed: NeededAttributes) -> Iterator[tuple[Shape, list[RawSpan]] | None]:
    """Yields some spans at a time with their resource, and None before each resource. Raises ValueError."""
    codes = BoundedCache[bytes, int](lambda status: _decode("Status", status).code, len, 1 << 20)
    for resource_spans in _decode("Request", body).resource_spans:
        shared = _decode("Resource", resource_spans.resource).attributes
        labels, keys = needed[0, *shared]
        resource = labels, *map(shared.get, keys)
        yield None
        for scope in resource_spans.scope_spans:
            for start in range(0, len(scope.spans), _SPANS_AT_ONCE):
                some = _MESSAGES["EncodedSpans"](spans=scope.spans[start : start + _SPANS_AT_ONCE])
                spans = []
                for span in _decode("Spans", some.SerializeToString()).spans:
                    own, kind = span.attributes, kind if 0 <= (kind := span.kind) < len(SPAN_KINDS) else 0
                    labels, keys = needed[kind, *own]
                    shape = labels, *map(own.get, keys), kind, codes[span.status], span.name
                    spans.append(
                        (shape, span.start, span.end, span.trace_id, span.span_id, span.parent_span_id)
                    )
                yield resource, spans


def text_of(value: bytes) -> str:
    """Returns an encoded value as a label's. Raises ValueError."""
    return next((as_text(values[-1]) for _, values in _decode("Value", value).ListFields()), "")


def _decode(message: str, data: bytes) -> Any:
    try:
        return _MESSAGES[message].FromString(data)
    except DecodeError as error:
        raise ValueError(error) from None
