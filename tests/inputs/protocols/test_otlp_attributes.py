"""Which attribute a label takes, in both encodings and in any order."""

import json
from itertools import permutations

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given
from hypothesis import strategies as st
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from qadstream.base.steps import finish
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS

PEER_AND_HOST = {"net.peer.name": "peer", "net.peer.port": "1", "net.host.name": "host", "net.host.port": "2"}
SIDES = {"server.address": "server", "client.address": "client"}


@pytest.mark.parametrize(
    ("kind", "attributes", "labels"),
    [
        ("server", PEER_AND_HOST, {"server_address": "host", "server_port": "2"}),
        ("server", PEER_AND_HOST, {"client_address": "peer", "client_port": "1"}),
        (
            "server",
            {"net.peer.name": "a", "net.peer.port": "1"},
            {"server_address": None, "server_port": None},
        ),
        ("server", {"net.host.port": "2"}, {"net_peer_port": None}),
        ("server", SIDES, {"net_host_name": "server", "net_peer_name": "client", "http_client_ip": "client"}),
        ("client", PEER_AND_HOST, {"server_address": "peer", "server_port": "1", "client_address": None}),
        ("client", SIDES, {"net_peer_name": "server", "net_host_name": None}),
        ("consumer", PEER_AND_HOST, {"server_address": "peer"}),
        ("internal", {"net.peer.name": "peer"}, {"server_address": "peer"}),
        ("internal", PEER_AND_HOST, {"server_address": "host"}),
        ("server", {"net.host.name": "old", "server.address": "new"}, {"server_address": "new"}),
        ("server", {"net.host.name": "old", "server.address": "new"}, {"net_host_name": "old"}),
        ("server", {"http.method": "PURGE", "http.request.method": "_OTHER"}, {"http_method": "PURGE"}),
        ("server", {"http.client_ip": "user", "net.peer.ip": "proxy"}, {"client_address": "user"}),
        ("server", {"net.peer.ip": "proxy"}, {"client_address": "proxy"}),
        ("server", {"http.target": "/a?b=1?"}, {"url_path": "/a", "url_query": "b=1?"}),
        ("server", {"url.path": "/a", "url.query": "b=1"}, {"http_target": "/a?b=1"}),
        ("server", {"url.path": "/a"}, {"http_target": "/a"}),
        ("server", {"url.path": "/new", "http.target": "/old"}, {"url_path": "/new", "http_target": "/old"}),
        ("server", {"http.status_code": "503"}, {"status_class": "5xx", "http_response_status_code": "503"}),
        ("server", {"a.b": "dot", "a_b": "exact"}, {"a_b": "exact"}),
    ],
)
def test_old_names_map_by_the_kind_of_span_and_an_exact_name_wins(kind, attributes, labels):
    parser = OtlpParser(frozenset(labels))
    for order in permutations(attributes):
        span = {
            "kind": SPAN_KINDS.index(kind),
            "startTimeUnixNano": "1",
            "endTimeUnixNano": "2",
            "attributes": [{"key": key, "value": {"stringValue": attributes[key]}} for key in order],
        }
        request = {"resourceSpans": [{"scopeSpans": [{"spans": [span]}]}]}
        protobuf = ParseDict(request, ExportTraceServiceRequest()).SerializeToString()
        for body, is_json in ((json.dumps(request).encode(), True), (protobuf, False)):
            (key,) = finish(parser.parse(body, is_json=is_json)).keys
            assert dict(key.labels) == {label: value for label, value in labels.items() if value}


_VALUES = st.one_of(
    st.fixed_dictionaries({"stringValue": st.text("aé5 ", max_size=3)}),
    st.fixed_dictionaries({"boolValue": st.booleans()}),
    st.fixed_dictionaries({"intValue": st.integers(-1, 503)}),
    st.fixed_dictionaries({"doubleValue": st.sampled_from([0.0, 1.5, 200.0])}),
    st.sampled_from([{}, {"arrayValue": {"values": [{"intValue": 1}]}}]),
)
_KEYS = "a.b", "a_b", "a-b", "service.name", "http.status_code", "server.address", "url.full", "other", ""
_ATTRIBUTES = st.lists(st.fixed_dictionaries({"key": st.sampled_from(_KEYS), "value": _VALUES}), max_size=4)
_SPANS = st.fixed_dictionaries(
    {
        "name": st.text("ab", max_size=1),
        "endTimeUnixNano": st.integers(0, 9),
        "startTimeUnixNano": st.just(1),
    },
    optional={
        "kind": st.integers(0, 7),
        "status": st.fixed_dictionaries({"code": st.integers(0, 4), "message": st.text(max_size=2)}),
        "attributes": _ATTRIBUTES,
        "events": st.just([{"name": "retry", "attributes": [{"key": "a.b", "value": {"intValue": 7}}]}]),
    },
)
_SCOPES = st.lists(st.fixed_dictionaries({"spans": st.lists(_SPANS, max_size=3)}), max_size=2)
_RESOURCES = st.fixed_dictionaries(
    {"resource": st.fixed_dictionaries({"attributes": _ATTRIBUTES}), "scopeSpans": _SCOPES}
)


@given(st.lists(_RESOURCES, max_size=2))
def test_the_slim_schema_reads_what_the_official_one_writes_as_json_is_read(resources):
    def read(body, *, is_json):
        parser = OtlpParser({"a_b", "status_class", "span_kind", "span_status"}, {"service_name"})
        batch = finish(parser.parse(body, is_json=is_json))
        keys = [batch.keys[code] for code in batch.codes]
        return keys, [each.tolist() for each in batch.arrays()], batch.rejections.total

    request = {"resourceSpans": resources}
    protobuf = ParseDict(request, ExportTraceServiceRequest()).SerializeToString()
    assert read(protobuf, is_json=False) == read(json.dumps(request).encode(), is_json=True)
