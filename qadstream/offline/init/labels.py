"""Which of a log's fields should tell series apart, and which may name the cause of an incident."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import median

from qadstream.base.units import Unit
from qadstream.inputs.logs.envelopes import kubernetes
from qadstream.inputs.logs.fields import FieldNames, find_field, fold
from qadstream.inputs.logs.heuristics import most_cells
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.splitter import without_blanks
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.guessing.routes import Request, has_an_id
from qadstream.offline.init.excerpt import Excerpt

ROUTES = "route", "http.route", "label"
"""In these fields, the writer has named the route already."""
SERVICES = "proxy_upstream_name", "backend", "ServiceName", "upstream_cluster", "database", "service", "app"
OPERATIONS = "endpoint", "handler", "operation", "grpc.method", "metric_name", "metric", "name"
_SUSPECTS = (
    *("upstream_addr", "upstream_host", "upstream", "ServiceAddr", "server", "target", "s-ip"),
    *("httpRequest.serverIp", "pod", "container", "dyno", "hostname", "host.name", "instance", "node"),
    *("host", "request.host", "zone", "region"),
)
RELEASES = "service.version", "app_version", "release", "dd.version", "version", "revision", "commit"
_MOST_SUSPECTS = 3
_MOST_VALUES = 100

AGENTS = "http_user_agent", "user_agent", "userAgent", "request.headers.User-Agent", "cs(User-Agent)"
_BACK_ENDS = re.compile(r"(?:(?:[0-9.]{7,15}|\[[0-9a-f:]+\]):[0-9]+|unix:/\S+)(?:(?:, | : ).*)?")
# This reads a line of another layout, such as the stock one from before the log had latencies.
_ANY_REQUEST = re.compile(r'"[A-Z]+ (/[^ "]*) HTTP/[0-9.]+\\?" ([0-9]{3})(?: \S+ \S+ (.*))?')


def has_few_values(values: set[str], services: int = 1) -> bool:
    paths = [each for each in values if each.startswith("/") and "{" not in each and "<" not in each]
    return 0 < len(values) <= services * _MOST_VALUES and not any("?" in x or has_an_id(x) for x in paths)


class FieldProfile:
    """What a log's excerpt has in each field."""

    def __init__(self, excerpt: Excerpt, path: str) -> None:
        self._excerpt = excerpt
        self._layout = layout = excerpt.guess.layout
        self._is_of_a_pod = bool(layout.envelope and kubernetes.fields_in_name(path))
        self.path, self.status = (excerpt.guess.request_fields[key] for key in ("path_field", "status_field"))
        self._names = [name for name in excerpt.guess.fields if fold(name) != fold(layout.value)]

    def has(self, name: str) -> bool:
        return (name == "pod" and self._is_of_a_pod) or find_field((name,), self._names) is not None

    def values(self, name: str) -> set[str]:
        return {cell.strip() for (cell,) in self._rows((name,))} - {"", "-"}

    def first_with_few_values(self, names: Iterable[str]) -> str | None:
        """Returns the first field that is safe in `by`, since it would make few series."""
        return next((name for name in filter(self.has, names) if has_few_values(self.values(name))), None)

    def suspects(self) -> list[str]:
        found = [name for name in _SUSPECTS if self.has(name)][:_MOST_SUSPECTS]
        return found + ["status_class"] * bool(self.status)

    def back_end(self) -> str | None:
        """Returns a field that a guess could not name, and that holds what nginx calls $upstream_addr."""
        names = [] if self.has("upstream_addr") else self._names
        return next((name for name in reversed(names) if self._mostly((name,), _BACK_ENDS.fullmatch)), None)

    @cached_property
    def own_requests(self) -> list[Request]:
        """The requests that are in the log's present layout."""
        return [Request(*row) for row in self._rows(self.path, self.status, AGENTS)]

    def requests(self) -> list[Request]:
        texts = (text for pieces in self._excerpt.files for text in pieces)
        plain = [Request(*row) for text in texts for row in _ANY_REQUEST.findall(text)]
        return max(self.own_requests, plain, key=len)

    def medians(self, label: str, routes: Sequence[str], unit: Unit) -> dict[str, float]:
        """Returns the median, in seconds, for each value of a label most of whose requests succeed."""
        layout, seconds = replace(self._layout, routes=tuple(routes)), defaultdict[str, list[float]](list)
        for pieces in self._excerpt.files:
            for batch in map(LogParser(layout, [label, "status_class"]).parse, pieces):
                labels = [dict(key.labels) for key in batch.keys]
                for code, value in zip(batch.codes.tolist(), batch.values_in(unit).tolist(), strict=True):
                    seconds[labels[code][label]].append(value * (labels[code]["status_class"] == "2xx"))
        return {name: median(values) / unit.per_base for name, values in seconds.items()}

    def first_of(self, names: Iterable[str]) -> str | None:
        return next(filter(self.has, names), None)

    def _mostly(self, names: FieldNames, fits: Callable[[str], object]) -> bool:
        newest = self._rows(names, files=[self._excerpt.files[0][:1] + self._excerpt.files[0][1:][-2:]])
        return most_cells([cell for (cell,) in reversed(newest)], fits)

    def _rows(self, *wanted: FieldNames, files: list[list[str]] | None = None) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for pieces in files or self._excerpt.files:
            splitter = self._layout.splitter(wanted)
            for text in pieces:
                split = splitter.split(without_blanks(text.split("\n")), Rejections())
                rows += zip(*(cells or [""] * len(split.lines) for cells in split.columns[1:]), strict=True)
        return rows
