"""From a span's attributes to labels. The old and new semantic conventions name the same things."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, permutations
from typing import Any

from qadstream.inputs.logs.routes import Routes
from qadstream.inputs.samples.keys import named_labels

SPAN_KINDS = ("unspecified", "internal", "server", "client", "producer", "consumer")
SPAN_STATUSES = ("unset", "ok", "error")


# Each pair is a label, and an attribute that stands in if the span lacks the label's own. Earlier ones win.
_StandIns = list[tuple[str, str]]


def _same(*names: str) -> _StandIns:
    return list(permutations(names, 2))


_IN_ANY_SPAN = [
    *_same("http_response_status_code", "http_status_code"),
    ("status_class", "http_response_status_code"),
    ("status_class", "http_status_code"),
    *_same("http_request_method", "http_method"),
    *_same("url_scheme", "http_scheme"),
    *_same("url_full", "http_url"),
    *_same("user_agent_original", "http_user_agent"),
    *_same("network_protocol_version", "net_protocol_version", "http_flavor"),
    *_same("deployment_environment_name", "deployment_environment"),
    *_same("client_address", "http_client_ip"),
]
# The old names say `host` for the span's own side and `peer` for the other. The new say who serves.
_HOST_SERVES = [*_same("server_address", "net_host_name"), *_same("server_port", "net_host_port")]
_PEER_SERVES = [*_same("server_address", "net_peer_name"), *_same("server_port", "net_peer_port")]
_PEER_CALLS = [
    *_same("client_address", "net_peer_name"),
    ("client_address", "net_sock_peer_addr"),
    ("client_address", "net_peer_ip"),
    *_same("client_port", "net_peer_port"),
]
_BY_KIND = {
    "server": _HOST_SERVES + _PEER_CALLS,
    "client": _PEER_SERVES,
    "producer": _PEER_SERVES,  # The peer of both is the broker.
    "consumer": _PEER_SERVES,
}
_WITH_NO_SIDE = _HOST_SERVES + _PEER_SERVES

_TARGET = frozenset({"http_target", "url_path", "url_query"})
_PATHS = "url_path", "http_target", "url_full", "http_url", "http_route"
_DATABASES = "db_system_name", "db_system"
_ADDRESSES = ("server_address", "server_port"), ("net_peer_name", "net_peer_port")
_HOST_IN_URL = re.compile(r"\w+://(?:[^/?#]*@)?([^/?#]*)")
_URLS = frozenset({"url_full", "http_url"})
_ABOUT_THE_PEER = frozenset({"peer_service", *_URLS, *_DATABASES, *chain(*_ADDRESSES)})

Shape = tuple[Any, ...]
"""It has the names of a resource's or a span's needed attributes, in a tuple, and then their values.

A value is a text, or else is still in protobuf. A span's shape ends with its kind, its status and its name.
"""
RawSpan = tuple[Shape, int, int, bytes, bytes, bytes]
"""It has a shape, a start, an end, and the ids of its trace, itself and its parent."""
NeededAttributes = Mapping[tuple[Any, ...], tuple[tuple[str, ...], tuple[str, ...]]]
"""It has the answers of `SpanLabels.needed_among`."""


class SpanLabels:
    """Attributes go by their names as labels, such as `http_route`. A label's exact name always wins."""

    def __init__(self, wanted: frozenset[str], routes: Sequence[str] = ()) -> None:
        self._routes = Routes(routes) if routes and "route" in wanted else None
        self._choices = [
            _choices(wanted, _IN_ANY_SPAN + _BY_KIND.get(kind, _WITH_NO_SIDE)) for kind in SPAN_KINDS
        ]
        self._wants_target = bool(wanted & _TARGET)
        self._needed = {"service_name", *(name for choices in self._choices for _, name in choices)}
        if self._wants_target:
            self._needed |= _TARGET
        if self._routes:
            self._needed.update(_PATHS)

    def needed_among(self, kind_and_keys: tuple[Any, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Takes a span's kind and its attributes' keys. Returns the names and keys of those worth reading."""
        kind, *keys = kind_and_keys
        key_of, needed = named_labels((key, key) for key in keys), self._needed
        if SPAN_KINDS[kind] == "client":
            # A URL is seldom the same twice, so it is read only where nothing else names the peer.
            is_named = any(host in key_of for host, _ in _ADDRESSES)
            needed = needed | (_ABOUT_THE_PEER - _URLS if is_named else _ABOUT_THE_PEER)
        names = tuple(filter(needed.__contains__, key_of))
        return names, tuple(map(key_of.__getitem__, names))

    def of(self, attributes: dict[str, str], kind: int, span_name: str) -> dict[str, str]:
        if self._wants_target:
            attributes = _both_forms_of_target(attributes) | attributes
        labels = {label: attributes[name] for label, name in self._choices[kind] if name in attributes}
        if self._routes and (path := next(filter(None, map(attributes.get, _PATHS)), None)):
            labels["route"] = self._routes.of_one(path)
        elif self._routes and (route := self._routes.of_one(span_name)) != "other":
            labels["route"] = route
        return labels


def peer_of(attributes: dict[str, str]) -> tuple[str, bool]:
    """Returns whom a client's span calls, if it says, and whether that is a database.

    >>> peer_of({"http_url": "https://me:secret@pay.example.com?card=1"})
    ('pay.example.com', False)
    >>> peer_of({"db_system": "redis", "server_address": "cache", "server_port": "6379"})
    ('redis at cache:6379', True)
    """
    get = attributes.get
    database, peer = get(_DATABASES[0]) or get(_DATABASES[1]), get("peer_service")
    for host, port in _ADDRESSES:
        if not peer and (peer := get(host)) and get(port):
            peer = f"{peer}:{get(port)}"
    if not peer and (url := _HOST_IN_URL.match(get("url_full") or get("http_url") or "")):
        peer = url[1]
    return f"{database} at {peer}" if database and peer else database or peer or "", bool(database)


def as_text(value: Any) -> str:
    """Returns an attribute's value as a label's. Arrays, maps and bytes have none."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value) if isinstance(value, str | int) else ""


def _choices(wanted: Iterable[str], stand_ins: _StandIns) -> _StandIns:
    """The best comes last, so that it overwrites the others."""
    own = [(label, label) for label in sorted(wanted)]
    return [pair for pair in reversed(stand_ins) if pair[0] in wanted] + own


def _both_forms_of_target(attributes: dict[str, str]) -> dict[str, str]:
    """`http.target` became `url.path` and `url.query`."""
    if "http_target" in attributes:
        path, _, query = attributes["http_target"].partition("?")
        return {"url_path": path, "url_query": query}
    if "url_path" in attributes:
        query = attributes.get("url_query", "")
        return {"http_target": attributes["url_path"] + (query and f"?{query}")}
    return {}
