"""Which attribute a label takes, in both encodings and in any order."""

import json
from itertools import permutations

import pytest
from google.protobuf.json_format import ParseDict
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
