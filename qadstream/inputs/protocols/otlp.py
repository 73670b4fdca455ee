"""OTLP trace requests, in protobuf and JSON. A span's duration is its sample."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.common.v1.common_pb2 import KeyValue

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS, SPAN_STATUSES, SpanLabels
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key, check_text, label_name, status_class
from qadstream.inputs.samples.rejections import Reason, RejectedError
from qadstream.inputs.samples.suspect_labels import suspect_column

# A span is read as its name, start, end, kind, status and the attributes that are needed. None comes
# before the spans of each resource.
_Span = tuple[str, int, int, int, int, dict[str, str]]
_MOST_DELAY = 1700.0


class OtlpParser:
    """Raises RejectedError for a request that cannot be decoded. A bad span costs no other."""

    def __init__(self, wanted: frozenset[str], suspect_labels: frozenset[str] = frozenset()) -> None:
        self._wanted = wanted | suspect_labels
        self._suspect_labels = sorted(suspect_labels - wanted)
        self._labels = SpanLabels(self._wanted)
        self._names = BoundedCache(self._name_if_needed, len, 1 << 20)

    def parse(self, body: bytes, *, is_json: bool) -> Steps[Batch]:
        builder, texts, ends, firsts = BatchBuilder(), list[str](), list[float](), set[int]()
        try:
            for index, span in enumerate(self._from_json(body) if is_json else self._from_protobuf(body)):
                if span is None:
                    firsts.add(len(ends))
                elif self._add(span, builder, texts):
                    ends.append(span[2] / 1e9)
                if index % 100 == 0:
                    yield 0
        except RecursionError:
            raise RejectedError(Reason.MALFORMED, "the request is nested too deeply") from None
        except (DecodeError, ValueError, TypeError, AttributeError, OverflowError) as error:
            raise RejectedError(
                Reason.MALFORMED, f"not an ExportTraceServiceRequest: {error!s:.200}"
            ) from None
        batch, step = builder.build(), len(self._suspect_labels)
        batch.suspect_labels = {
            label: suspect_column(texts[at::step]) for at, label in enumerate(self._suspect_labels)
        }
        batch.delays = _delays(np.array(ends), np.array(sorted(firsts - {len(ends)}), np.intp))
        return batch

    def _add(self, span: _Span, builder: BatchBuilder, suspect_values: list[str]) -> bool:
        name, start, end, kind, status, attributes = span
        kind = kind if 0 <= kind < len(SPAN_KINDS) else 0
        labels = self._labels.of(attributes, kind)
        if "span_kind" in self._wanted:
            labels["span_kind"] = SPAN_KINDS[kind]
        if "span_status" in self._wanted:
            labels["span_status"] = SPAN_STATUSES[status if 0 <= status < len(SPAN_STATUSES) else 0]
        if "status_class" in labels:
            labels["status_class"] = status_class(labels["status_class"])
        own_suspect_labels = (
            [labels.pop(label, "") for label in self._suspect_labels] if self._suspect_labels else ()
        )
        try:
            check_text(name, *labels.values())
            if not 0 < start <= end < 2**64:
                raise RejectedError(
                    Reason.BAD_TIME, "a span needs a start time, and an end time that is no earlier"
                )
        except RejectedError as error:
            builder.rejections.note(error.reason, str(error), name)
            return False
        builder.add(Key(name, tuple(labels.items()), nanoseconds=True), end - start)
        suspect_values += own_suspect_labels
        return True

    def _name_if_needed(self, attribute: str) -> str:
        return name if (name := label_name(attribute)) in self._labels.needed else ""

    def _from_protobuf(self, body: bytes) -> Iterator[_Span | None]:
        for resource_spans in ExportTraceServiceRequest.FromString(body).resource_spans:
            shared = self._protobuf_attributes(resource_spans.resource.attributes)
            yield None
            for scope_spans in resource_spans.scope_spans:
                for span in scope_spans.spans:
                    start, end = span.start_time_unix_nano, span.end_time_unix_nano
                    attributes = shared | self._protobuf_attributes(span.attributes)
                    yield span.name, start, end, span.kind, span.status.code, attributes

    def _protobuf_attributes(self, attributes: Iterable[KeyValue]) -> dict[str, str]:
        found = {}
        for attribute in attributes:
            if (name := self._names[attribute.key]) and (name not in found or name == attribute.key):
                value = attribute.value
                found[name] = _text(getattr(value, value.WhichOneof("value") or "string_value"))
        return found

    def _from_json(self, body: bytes) -> Iterator[_Span | None]:
        # protobuf's own JSON reader would take the hex ids for base64.
        for resource_spans in json.loads(body or b"{}").get("resourceSpans") or ():
            shared = self._json_attributes(resource_spans.get("resource") or {})
            yield None
            for scope_spans in resource_spans.get("scopeSpans") or ():
                for span in scope_spans.get("spans") or ():
                    start, end = _count(span.get("startTimeUnixNano")), _count(span.get("endTimeUnixNano"))
                    kind = _enum(span.get("kind"), SPAN_KINDS)
                    status = _enum((span.get("status") or {}).get("code"), SPAN_STATUSES)
                    attributes = shared | self._json_attributes(span)
                    yield _text(span.get("name")), start, end, kind, status, attributes

    def _json_attributes(self, owner: dict[str, Any]) -> dict[str, str]:
        found = {}
        for attribute in owner.get("attributes") or ():
            key = attribute.get("key") or ""
            if (name := self._names[key]) and (name not in found or name == key):
                found[name] = _text(next(iter((attribute.get("value") or {}).values()), None))
        return found


def _delays(ends: Floats, firsts: Indices) -> Floats:
    """Takes each resource's newest span to be new, so that a wrong clock makes none late."""
    newest = (
        np.maximum.reduceat(ends, firsts).repeat(np.diff(firsts, append=len(ends))) if len(ends) else ends
    )
    return np.where(newest - ends < _MOST_DELAY, newest - ends, 0)


def _text(value: Any) -> str:
    """Returns an attribute's value as a label's. Arrays, maps and bytes have none."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value) if isinstance(value, str | int) else ""


def _count(value: Any) -> int:
    try:
        return int(value)
    except (TypeError, ValueError, OverflowError):
        return 0


def _enum(value: Any, names: tuple[str, ...]) -> int:
    """The spec asks for numbers, but senders also write names such as SPAN_KIND_SERVER."""
    if isinstance(value, str) and (name := value.rpartition("_")[2].lower()) in names:
        return names.index(name)
    return _count(value)
