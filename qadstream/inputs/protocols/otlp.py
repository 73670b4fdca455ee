"""OTLP trace requests, in protobuf and JSON. A span's duration is its sample."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import Steps
from qadstream.columns import Floats
from qadstream.inputs.protocols import otlp_json
from qadstream.inputs.protocols.otlp_attributes import (
    ABOUT_THE_PEER,
    SPAN_KINDS,
    SPAN_STATUSES,
    RawSpan,
    SpanLabels,
    peer_of,
)
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key, check_text, label_name, status_class
from qadstream.inputs.samples.outcomes import FailureRule
from qadstream.inputs.samples.rejections import Reason, RejectedError
from qadstream.inputs.samples.spans import Site, SpanRow, span_columns
from qadstream.inputs.samples.suspect_labels import suspect_column

_MOST_DELAY = 1700.0
_CLIENT, _ERROR = SPAN_KINDS.index("client"), SPAN_STATUSES.index("error")
_NO_SERVICE = "unknown_service"  # The SDKs give this name too.

_Shape = tuple[Any, ...]
"""It has a span's kind, status and name, then its attributes' names, and then their values."""
_Description = tuple[Key, Sequence[str], bool, str]
"""It has a span's key, its values of the suspect labels, whether it failed, and its site."""


class OtlpParser:
    """Raises RejectedError for a request that cannot be decoded. A bad span costs no other."""

    def __init__(
        self,
        wanted: Iterable[str],
        suspect_labels: Iterable[str] = (),
        failure_rules: Sequence[FailureRule] = (),
        routes: Sequence[str] = (),
    ) -> None:
        in_keys = frozenset(wanted).union(*(each.labels for each in failure_rules))
        self._wanted = in_keys.union(suspect_labels)
        self._suspect_labels = sorted(self._wanted - in_keys)
        self._labels = SpanLabels(self._wanted, routes)
        needed = self._labels.needed | {"service_name"}
        of_any, of_clients = (
            BoundedCache[str, str](partial(_name_if_among, each), len, 1 << 20)
            for each in (needed, needed | ABOUT_THE_PEER)
        )
        self._names = [of_clients if kind == "client" else of_any for kind in SPAN_KINDS]
        self._sites = BoundedCache(_site, _length, 2 << 20)
        # Most spans differ only in their times and ids, and are described once.
        self._descriptions = BoundedCache(self._describe, lambda shape: sum(map(len, shape[2:])), 2 << 20)

    def parse(self, body: bytes, *, is_json: bool) -> Steps[Batch]:
        request = _Request(self._descriptions)
        try:
            for index, span in enumerate(self._spans_in(body, is_json=is_json)):
                request.add(span)
                if index % 100 == 0:
                    yield 0
        except RecursionError:
            raise RejectedError(Reason.MALFORMED, "the request is nested too deeply") from None
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise RejectedError(
                Reason.MALFORMED, f"not an ExportTraceServiceRequest: {error!s:.200}"
            ) from None
        return request.batch(self._suspect_labels)

    def _spans_in(self, body: bytes, *, is_json: bool) -> Iterator[RawSpan | None]:
        if is_json:
            return otlp_json.spans_in(body, self._names)
        from qadstream.inputs.protocols import otlp_protobuf  # Files in JSON are read without the extra.

        return otlp_protobuf.spans_in(body, self._names)

    def _describe(self, shape: _Shape) -> _Description:
        """Raises RejectedError."""
        kind, status, name, *texts = shape
        attributes = dict(zip(texts, texts[len(texts) // 2 :], strict=False))
        labels, has_failed = self._labels.of(attributes, kind, name), status == _ERROR
        if "span_kind" in self._wanted:
            labels["span_kind"] = SPAN_KINDS[kind]
        if "span_status" in self._wanted:
            labels["span_status"] = SPAN_STATUSES[status if 0 <= status < len(SPAN_STATUSES) else 0]
        if "status_class" in labels:
            labels["status_class"] = status_class(labels["status_class"])
            has_failed |= labels["status_class"] == "5xx"
        suspects = [labels.pop(label, "") for label in self._suspect_labels] if self._suspect_labels else ()
        check_text(name, *labels.values())
        peer = peer_of(attributes) if kind == _CLIENT else ()
        site = self._sites[attributes.get("service_name"), name, kind, peer]
        return Key(name, tuple(labels.items()), nanoseconds=True), suspects, has_failed, site


class _Request:
    """Collects one request's spans."""

    def __init__(self, descriptions: Mapping[_Shape, _Description]) -> None:
        self._descriptions = descriptions
        self._builder, self._suspects = BatchBuilder(), list[str]()
        self._rows, self._firsts = list[SpanRow](), set[int]()

    def add(self, span: RawSpan | None) -> None:
        if span is None:
            self._firsts.add(len(self._rows))
            return
        name, start, end, kind, status, attributes, trace_id, span_id, parent_id = span
        try:
            known = self._descriptions[kind, status, name, *attributes, *attributes.values()]
            if not 0 < start <= end < 2**64:
                raise RejectedError(
                    Reason.BAD_TIME, "a span needs a start time, and an end time that is no earlier"
                )
        except RejectedError as error:
            self._builder.rejections.note(error.reason, str(error), name)
            return
        key, suspects, has_failed, site = known
        self._builder.add(key, end - start)
        self._suspects += suspects
        self._rows.append((trace_id, span_id, parent_id, end / 1e9, has_failed, site))

    def batch(self, suspect_labels: list[str]) -> Batch:
        batch, step = self._builder.build(), len(suspect_labels)
        batch.suspect_labels = {
            label: suspect_column(self._suspects[at::step]) for at, label in enumerate(suspect_labels)
        }
        if self._rows:
            batch.spans, batch.request_ids = span_columns(self._rows)
            batch.delays = _delays(batch.spans["end"], sorted(self._firsts | {len(batch)}))
        return batch


def _name_if_among(needed: set[str], attribute: str) -> str:
    return name if (name := label_name(attribute)) in needed else ""


def _site(fields: tuple[Any, ...]) -> str:
    service, operation, kind, peer = fields
    return Site(service or _NO_SERVICE, operation, SPAN_KINDS[kind], *peer).encode()


def _length(fields: tuple[Any, ...]) -> int:
    return len(str(fields))


def _delays(ends: Floats, bounds: list[int]) -> Floats:
    """Takes each resource's newest span to be new, so that a wrong clock makes none late."""
    lengths = [end - start for start, end in pairwise(bounds)]
    delays: Floats = np.maximum.reduceat(ends, bounds[:-1]).repeat(lengths) - ends
    return delays * (delays < _MOST_DELAY)
