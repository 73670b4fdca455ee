"""Route patterns from the paths that were requested."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple

from qadstream.inputs.logs.routes import PATH

_MOST_ROUTES, _MOST_HEALTH_CHECKS = 30, 10
_DEEPEST = 8
_ID, _ANYTHING = "{id}", "*"

# Braces and stars would be wildcards in a pattern. An address or a token must not become a label.
_LIKE_AN_ID = re.compile(r"^[0-9]+$|(?:[0-9].*){3}|^(?=.*[0-9])[0-9a-fA-F]{6,}$|[{}*@]|%40|.{33}")
_STATIC = re.compile(r"\.(?:css|m?js|map|png|jpe?g|gif|svg|ico|webp|avif|woff2?|ttf|mp[34]|webm|pdf)$", re.I)
_NAMESPACE = re.compile(r"|api|rest|rpc|admin|app|internal|v[0-9][\w.]*|.*\..*", re.I)
_HEALTH_CHECK = re.compile(
    r"(?:/[\w-]+)*/_*(?:health(?:z|y|[-_]?check)?|livez|readyz|liveness|readiness|(?:lb)?heartbeat__)(?:\.\w+)?"
    r"|(?:/(?:api|v[0-9]+|-|_|q|actuator|internal|healthz?))*"
    r"/(?:ping|up|ready|a?live|metrics|prometheus|nginx_status|stub_status|server-status)",
    re.I,
)
_PROBE = re.compile(
    r"kube-probe|Health[ -/]?Check|GoogleHC|Envoy/HC|Prometheus|Blackbox|UptimeRobot|Pingdom", re.I
)
_NO_SUCH_ROUTE = "301", "308", "400", "403", "404", "405", "444"  # Scanners get these statuses.

_Segments = tuple[str, ...]


class Request(NamedTuple):
    target: str
    status: str = ""
    agent: str = ""


class InferredRoutes(NamedTuple):
    patterns: list[str]
    """They are in the order to try them, after the health checks."""
    health_checks: list[str]
    covered: float
    """The patterns take this share of the other requests."""


def infer_routes(requests: Iterable[Request]) -> InferredRoutes:
    """Returns the busiest routes.

    >>> infer_routes(map(Request, ["/users/7?tab=1", "/users/me", "/static/a.css", "/healthz"]))[:2]
    (['/users/me', '/users/{id}', '/static/*'], ['/healthz'])
    """
    served, refused, probed = Counter[str](), Counter[str](), Counter[str]()
    for target, status, agent in requests:
        if path := _path(target):
            probed[path] += bool(_PROBE.search(agent))
            (refused if status in _NO_SUCH_ROUTE and not _PROBE.search(agent) else served)[path] += 1
    counts = served or refused
    # A balancer may probe "/", which people visit too.
    health_checks = [
        path
        for path, count in counts.most_common()
        if not has_an_id(path) and (is_health_check(path) or (probed[path] > 0.9 * count and path != "/"))
    ][:_MOST_HEALTH_CHECKS]
    for path in health_checks:
        del counts[path]
    least = 3 if counts.total() >= 100 else 1
    routes = _generalised(_shapes(counts))
    busiest = sorted(
        (each for each, count in routes.most_common(_MOST_ROUTES) if count >= least), key=_generality
    )
    covered = sum(routes[each] for each in busiest) / max(routes.total(), 1)
    return InferredRoutes(["/" + "/".join(each) for each in busiest], health_checks, covered)


def probers(requests: Iterable[Request], health_checks: Container[str]) -> list[str]:
    """Returns the user agents that probe paths which people visit too, and would drown those visits."""
    found = Counter(
        agent
        for target, _, agent in requests
        if _PROBE.search(agent) and (path := _path(target)) and path not in health_checks
    )
    return [agent for agent, count in found.most_common(_MOST_HEALTH_CHECKS) if count >= 3]


def is_health_check(path: str) -> bool:
    return _HEALTH_CHECK.fullmatch(path) is not None


def has_an_id(path: str) -> bool:
    return any(map(_is_an_id, path.split("/")))


def _path(target: str) -> str | None:
    found = PATH.match(target)
    return (found[1].removesuffix("/") or "/") if found else None


def _is_an_id(segment: str) -> bool:
    return not segment.isprintable() or _LIKE_AN_ID.search(segment[:40]) is not None


def _generality(pattern: _Segments) -> list[int]:
    """Sorts a pattern before any other that would take its paths."""
    ranks = "".join({_ID: "1", _ANYTHING: "2"}.get(segment, "0") for segment in pattern)
    return list(map(int, ranks.rstrip("0")))


def _shapes(counts: Counter[str]) -> Counter[_Segments]:
    """Returns the paths, with what is plainly an id or a folder of static files as a wildcard."""
    split = {path: path[1:].split("/") for path in counts}
    static = Counter[str]()
    for path, (folder, *rest) in split.items():
        static[folder] += counts[path] * (1 if rest and _STATIC.search(path) else -9)
    shapes = Counter[_Segments]()
    for path, segments in split.items():
        shape = tuple(_ID if _is_an_id(each) else each for each in segments[:_DEEPEST])
        if static[segments[0]] > 0 and len(segments) > 1:
            shape = shape[0], _ANYTHING
        elif len(segments) > _DEEPEST:
            shape = *shape, _ANYTHING
        shapes[shape] += counts[path]
    return shapes


def _generalised(shapes: Counter[_Segments], parent: str = "") -> Counter[_Segments]:
    """Names are ids too where very many stand in one place, as in /products/red-shoes."""
    hits = Counter[str]()
    for shape, count in shapes.items():
        hits.update(dict.fromkeys(shape[:1], count))
    # Below /api stand many endpoints, each worth a route. Below /products, only one such as "search" is.
    most, least_share = (100, 0.01) if _NAMESPACE.fullmatch(parent) else (12, 0.3)
    least = least_share * hits.total() if len(hits) > most else 0
    below: defaultdict[str, Counter[_Segments]] = defaultdict(Counter)
    for shape, count in shapes.items():
        if shape:
            below[shape[0] if hits[shape[0]] >= least or shape[0] == _ANYTHING else _ID][shape[1:]] += count
    found = Counter[_Segments]({(): shapes[()]} if shapes[()] else {})
    for segment, rests in below.items():
        found.update({(segment, *rest): count for rest, count in _generalised(rests, segment).items()})
    return found
