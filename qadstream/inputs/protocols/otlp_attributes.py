"""From a span's attributes to labels. The old and new semantic conventions name the same things."""

from collections.abc import Iterable
from itertools import permutations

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


class SpanLabels:
    """Attributes go by their names as labels, such as `http_route`. A label's exact name always wins."""

    def __init__(self, wanted: frozenset[str]) -> None:
        self._choices = [
            _choices(wanted, _IN_ANY_SPAN + _BY_KIND.get(kind, _WITH_NO_SIDE)) for kind in SPAN_KINDS
        ]
        self._wants_target = bool(wanted & _TARGET)
        self.needed = {name for choices in self._choices for _, name in choices}
        """Only these attributes are worth reading."""
        if self._wants_target:
            self.needed |= _TARGET
        self._are_all_exact = not self._wants_target and all(
            len(each) == len(wanted) for each in self._choices
        )

    def of(self, attributes: dict[str, str], kind: int) -> dict[str, str]:
        if self._are_all_exact:
            return attributes
        if self._wants_target:
            attributes = _both_forms_of_target(attributes) | attributes
        return {label: attributes[name] for label, name in self._choices[kind] if name in attributes}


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
