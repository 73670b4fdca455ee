"""An `otlp` source and its monitor, from the first spans of some files."""

from collections import defaultdict
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import islice

from qadstream.config.labels import split_renaming
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.samples.keys import label_name
from qadstream.offline.guessing.routes import Request, infer_routes, is_health_check
from qadstream.offline.init.draft import Draft, InitOptions
from qadstream.offline.init.labels import has_few_values
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts
from qadstream.offline.traces import FORMAT, holds_traces, span_batches

_BATCHES_OF_A_FILE, _MOST_FILES = 10, 5
_REPLICAS = "k8s.pod.name", "service.instance.id", "host.name"
_LABELS = "span_kind", "service.name", "service.version", "http.route", "url.path", "status_class", *_REPLICAS

_Values = dict[str, list[str]]


def trace_draft(paths: Sequence[str], options: InitOptions) -> Draft:
    """Raises InputError."""
    source = {"type": "otlp", "listen": "127.0.0.1:4318"} | (
        {"grpc": "127.0.0.1:4317"} if find_spec("grpc") else {}
    )
    draft, by_kind = Draft("traces", source, {"unless": {}}, list(paths)), _values_by_kind(paths, options)
    values = by_kind.get("server") or next(iter(by_kind.values()))
    draft.monitor["where"] = ({"span_kind": ["server"]} if "server" in by_kind else {}) | options.where
    route = _choose_route(draft, values, options)
    by = draft.monitor["by"] = list(options.by) or ["service.name", *([route] if route else [])]
    grouped = {label_name(split_renaming(each)[0]) for each in by}
    replicas = [each for each in _REPLICAS if values[label_name(each)]][:1]
    suspects = replicas + ["status_class"] * bool(values["status_class"])
    draft.monitor["suspects"] = [each for each in suspects if label_name(each) not in grouped]
    if values["service_version"] and "service_version" not in grouped:
        draft.monitor["release"] = "service.version"
    draft.monitor["anomalies"] = {"ignore_below": "50ms"}
    return draft


def _values_by_kind(paths: Sequence[str], options: InitOptions) -> dict[str, _Values]:
    """Returns each label's value in each span that has it."""
    found = defaultdict[str, _Values](lambda: defaultdict(list))
    for path in paths[:_MOST_FILES]:
        holds_traces(recording := Recording(path, options.keys.get("encoding")), FORMAT)
        batches = span_batches(recording, OtlpParser(map(label_name, _LABELS)), RowCounts())
        for batch in islice(batches, _BATCHES_OF_A_FILE):
            for key in map(batch.keys.__getitem__, batch.codes.tolist()):
                values = found[dict(key.labels)["span_kind"]]
                for label, value in (("metric", key.name), *key.labels):
                    values[label] += [value] * bool(value)
    return found


def _choose_route(draft: Draft, values: _Values, options: InitOptions) -> str | None:
    """Returns the label that tells a service's requests apart, if one would make few series."""
    services, label = max(len(set(values["service_name"])), 1), None
    if patterns := options.keys.get("routes"):
        draft.source["routes"] = list(patterns)
        return "route"
    if has_few_values(routes := set(values["http_route"]), services):
        label, health_checks = "http.route", sorted(filter(is_health_check, routes))
    elif (inferred := infer_routes(map(Request, values["url_path"] or values["metric"]))).patterns:
        label, health_checks = "route", inferred.health_checks
        draft.source["routes"] = [*health_checks, *inferred.patterns]
    elif has_few_values(set(values["metric"]), services):
        return "metric"
    if label and health_checks:
        draft.monitor["unless"] = {label: health_checks}
    return label
