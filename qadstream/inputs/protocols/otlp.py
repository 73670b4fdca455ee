"""OTLP trace requests, in protobuf and JSON. A span's duration is its sample."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qadstream.base.cache import BoundedCache
from qadstream.base.steps import Steps
from qadstream.columns import Floats
from qadstream.inputs.protocols import otlp_json
from qadstream.inputs.protocols.otlp_attributes import (
    SPAN_KINDS,
    SPAN_STATUSES,
    RawSpan,
    Shape,
    SpanLabels,
    peer_of,
)
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key, check_text, status_class
from qadstream.inputs.samples.outcomes import FailureRule
from qadstream.inputs.samples.rejections import Reason, RejectedError, Rejections
from qadstream.inputs.samples.spans import Site, span_columns
from qadstream.inputs.samples.suspect_labels import suspect_column

_MOST_DELAY = 1700.0
_CLIENT, _ERROR = SPAN_KINDS.index("client"), SPAN_STATUSES.index("error")
_NO_SERVICE = "unknown_service"  # The SDKs give this name too.

_Description = tuple[Key, tuple[str, ...], bool, str]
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
        self._needed = BoundedCache(self._labels.needed_among, _length, 2 << 20)
        self._sites = BoundedCache(_site, _length, 2 << 20)
        # Most spans differ only in their times and ids, and are described once.
        self._descriptions = BoundedCache(self._describe, _length, 2 << 20)

    def parse(self, body: bytes, *, is_json: bool) -> Steps[Batch]:
        request = _Request(self._descriptions)
        try:
            for some in self._spans_in(body, is_json=is_json):
                request.add(some)
                yield 0
        except RecursionError:
            raise RejectedError(Reason.MALFORMED, "the request is nested too deeply") from None
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise RejectedError(
                Reason.MALFORMED, f"not an ExportTraceServiceRequest: {error!s:.200}"
            ) from None
        return request.batch(self._suspect_labels)

    def _spans_in(self, body: bytes, *, is_json: bool) -> Iterator[tuple[Shape, list[RawSpan]] | None]:
        if is_json:
            return otlp_json.spans_in(body, self._needed)
        from qadstream.inputs.protocols import otlp_protobuf  # Files in JSON are read without the extra.

        return otlp_protobuf.spans_in(body, self._needed)

    def _describe(self, shapes: tuple[Shape, Shape]) -> _Description:
        """Takes a resource's shape and a span's. Raises RejectedError."""
        (shared_names, *shared), (names, *values, kind, status, name) = shapes
        attributes = dict(zip(shared_names + names, map(_text, shared + values), strict=True))
        labels, has_failed = self._labels.of(attributes, kind, name), status == _ERROR
        if "span_kind" in self._wanted:
            labels["span_kind"] = SPAN_KINDS[kind]
        if "span_status" in self._wanted:
            labels["span_status"] = SPAN_STATUSES[status if 0 <= status < len(SPAN_STATUSES) else 0]
        if "status_class" in labels:
            labels["status_class"] = status_class(labels["status_class"])
            has_failed |= labels["status_class"] == "5xx"
        suspects = tuple(labels.pop(label, "") for label in self._suspect_labels)
        check_text(name, *labels.values())
        peer = peer_of(attributes) if kind == _CLIENT else ()
        site = self._sites[attributes.get("service_name"), name, kind, peer]
        return Key(name, tuple(labels.items()), nanoseconds=True), suspects, has_failed, site


class _Request:
    """Collects one request's spans."""

    def __init__(self, descriptions: Mapping[tuple[Shape, Shape], _Description]) -> None:
        self._descriptions = descriptions
        self._rejections, self._firsts = Rejections(), set[int]()
        self._code_of: dict[_Description, int] = {}
        self._rows: list[tuple[int, int, float, bytes, bytes, bytes]] = []

    def add(self, some: tuple[Shape, list[RawSpan]] | None) -> None:
        if some is None:
            self._firsts.add(len(self._rows))
            return
        (resource, spans), code_of = some, dict[Shape, int]()
        for shape, start, end, trace_id, span_id, parent_id in spans:
            try:
                if not 0 < start <= end < 2**64:
                    raise RejectedError(
                        Reason.BAD_TIME, "a span needs a start time, and an end time that is no earlier"
                    )
                if (code := code_of.get(shape)) is None:
                    known = self._descriptions[resource, shape]
                    code = code_of[shape] = self._code_of.setdefault(known, len(self._code_of))
            except RejectedError as error:
                self._rejections.note(error.reason, str(error), shape[-1])
            else:
                self._rows.append((code, end - start, end / 1e9, trace_id, span_id, parent_id))

    def batch(self, suspect_labels: list[str]) -> Batch:
        if not self._rows:
            return Batch(rejections=self._rejections)
        (codes, lengths, ends, *ids), which = zip(*self._rows, strict=True), dict[Key, int]()
        keys, suspects, have_failed, sites = zip(*self._code_of, strict=True)
        described, key_codes = np.array(codes), np.array([which.setdefault(key, len(which)) for key in keys])
        batch = Batch(
            list(which), key_codes[described], self._rejections, values=np.array(lengths, np.float64)
        )
        for at, label in enumerate(suspect_labels):
            batch.suspect_labels[label] = suspect_column([each[at] for each in suspects])[described]
        further = np.array(have_failed)[described], np.array(sites, object)[described]
        batch.spans, batch.request_ids = span_columns(*ids, ends, *further)
        batch.delays = _delays(batch.spans["end"], sorted(self._firsts | {len(batch)}))
        return batch


def _text(value: str | bytes) -> str:
    if isinstance(value, str):
        return value
    from qadstream.inputs.protocols import otlp_protobuf

    return otlp_protobuf.text_of(value)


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
